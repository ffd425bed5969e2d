"""Digests of what a sweep's names stand for, since a file, a function or a run may change under its name."""

import hashlib
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from envs.catalog.code import references
from envs.errors import require
from rpg.players.loading import is_stored, names_code
from rpg.runs.checkpoints.format import FOLDER, Checkpoint, Damaged, load_checkpoint, read_checkpoint
from rpg.runs.compound_names import innermost, is_past
from rpg.runs.settings.bindings import reach_digest


def pin(code: Mapping[str, str], policies: Mapping[str, str]) -> None:
    """In a run's own process: refuses what has changed since the sweep began, and holds on to the code.

    `code` has records by setting, and `policies` has digests by path.
    """
    fix = "has changed since the sweep began. Undo the change, or use another --out."
    for key, record in code.items():
        reference, hashed = references.unrecord(record)
        loaded = references.load(reference, key)
        require(references.unrecord(references.record(loaded))[1] == hashed, f"The {key} {reference} {fix}")
        references.adopt(record, loaded)
    for source, hashed in policies.items():
        require(policy_digest(source) in ("", hashed), f"{source} {fix}")


def policy_digest(source: str) -> str:
    """Of a run, a checkpoint, a policy CSV, a pool or a search. Empty for a bot's name."""
    if (inner := innermost(source)) != [source]:
        fixed = [each for each in inner if not is_past(each)]
        return _hash(
            *(code_digest(references.load(x, "policy")) if names_code(x) else policy_digest(x) for x in fixed)
        )
    if source in ("uniform", "none") or not os.path.exists(source):
        return ""
    if is_stored(source):
        return _played(load_checkpoint(source))
    return _hash(Path(source).read_bytes().replace(b"\r\n", b"\n"))


def copy_digests(run: Path) -> dict[str, str]:
    """By setting, of the policies that a run keeps copies of."""
    digests = {}
    for path in (*run.glob("copy_of_init/policy.json"), *sorted(run.glob(f"{FOLDER}/*/policy.json"))):
        with suppress(Damaged):
            copy = read_checkpoint(path)
            digests[path.parent.name.removeprefix("copy_of_")] = (
                _played(copy) if copy.policies else _made_of(copy.info)
            )
    return digests


def _made_of(info: Mapping[str, Any]) -> str:
    """A bot's code and bound values, but not its recorded moves, which may be random."""
    traits = [info.get("fingerprint", {}).get(key) for key in ("source", "bots")]
    code = info.get("code") or references.UNIMPORTABLE
    return _hash(*traits) if code.startswith(references.UNIMPORTABLE) else references.unrecord(code)[1]


def _played(saved: Checkpoint) -> str:
    """Of its policies alone, and rounded, since two machines' mathematics can differ in the last digits."""
    arrays = sorted((name, x) for name, x in saved.policy_arrays.items() if "<probe>" not in name)
    rounded = ((x.astype(float).round(5) + 0.0).data.tobytes() for _, x in arrays)
    return _hash(saved.final, *(hashlib.sha256(data).digest() for data in rounded))


def code_digest(loaded: object) -> str:
    """Of its file and those that it imports. A script also holds the call to the sweep, which may change, so
    there only the code that the object can reach counts.
    """
    reference, hashed = references.unrecord(references.record(loaded))
    return reach_digest(loaded) if reference.startswith(references.UNIMPORTABLE) else hashed


def _hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
