"""Digests of what a sweep's names stand for, since a file, a function or a run may change under its name."""

import dis
import hashlib
import inspect
import os
import sys
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from functools import partial
from numbers import Number
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

from envs.catalog import importing, references, sources
from envs.errors import require
from rpg.players.loading import is_stored
from rpg.runs.checkpoints.format import FOLDER, Checkpoint, Damaged, load_checkpoint, read_checkpoint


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
    """Of a run, a checkpoint or a policy CSV. Empty for a bot's name."""
    if source in ("uniform", "none") or not os.path.exists(source):
        return ""
    if is_stored(source):
        return _played(load_checkpoint(source))
    return _hash(Path(source).read_bytes().replace(b"\r\n", b"\n"))


def copy_digests(run: Path) -> dict[str, str]:
    """By setting, of the policies that a run keeps copies of."""
    digests = {}
    for path in (*run.glob("init/policy.json"), *sorted(run.glob(f"{FOLDER}/*/policy.json"))):
        with suppress(Damaged):
            copy = read_checkpoint(path)
            digests[path.parent.name] = _played(copy) if copy.policies else _made_of(copy.info)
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
    return _hash(*_reached(loaded, {})) if reference.startswith(references.UNIMPORTABLE) else hashed


def _reached(thing: Any, seen: dict[int, object]) -> Iterator[object]:
    if isinstance(thing, Number | str | bytes | None):
        yield thing
    elif isinstance(thing, Set):  # its order differs from process to process
        yield sorted(_hash(*_reached(each, {})) for each in thing)
    elif id(thing) not in seen:
        seen[id(thing)] = thing  # holding the thing keeps its id its own
        for part in _parts(thing):
            yield from _reached(part, seen)


def _parts(thing: Any) -> Iterator[object]:
    file = importing.file_of(module := inspect.getmodule(thing))
    is_users = not sources.is_installed(file) if file else module in (None, sys.modules["__main__"])
    if inspect.ismodule(thing):
        yield sources.digest(file) if file and is_users else thing.__name__
    elif isinstance(thing, list | tuple | dict):
        yield from thing.items() if isinstance(thing, dict) else thing
    elif isinstance(thing, partial):
        yield from (thing.func, thing.args, thing.keywords)
    elif isinstance(thing, CodeType):
        yield from (thing.co_code, thing.co_names, thing.co_consts)
    elif isinstance(thing, FunctionType) and is_users:
        yield from (thing.__code__, thing.__defaults__, thing.__kwdefaults__)
        yield from map(thing.__globals__.get, _globals_read(thing.__code__))
        for cell in thing.__closure__ or ():
            with suppress(ValueError):  # it is still empty
                yield cell.cell_contents
    elif isinstance(thing, type):
        yield thing.__name__
        if is_users:
            yield from thing.__bases__
            yield from (
                x for name, x in vars(thing).items() if callable(x) or not name.startswith(("__", "_abc"))
            )
    elif hasattr(thing, "tolist"):
        yield thing.tolist()
    else:  # a method, a property or a decorator stands for what it holds
        yield from (getattr(thing, name, None) for name in ("__name__", "__func__", "__wrapped__", "fget"))
        yield from (type(thing), getattr(thing, "__dict__", None) if is_users else None)


def _globals_read(code: CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _globals_read(constant)


def _hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
