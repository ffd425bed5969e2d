"""A checkpoint on disk: NNNNNN.safetensors for arrays and NNNNNN.json for the rest. Reading runs no code.

The JSON is written last and holds a hash of both, so a checkpoint is whole or is known not to be.
"""

import hashlib
import json
from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy
from numpy.typing import NDArray

from envs.errors import InputError
from envs.forms.memory import require_memory
from envs.game import GameDefinition
from envs.storage import PathLike, expand_home, write_atomically
from rpg.runs.checkpoints.migrations import migrate
from rpg.runs.reporting.progress import notify

FORMAT_VERSION = 3
FOLDER = "checkpoints"
_FORMAT = "regret-pg checkpoint"
_PLAIN_FIELDS = ("command", "step", "config", "info", "policies", "final", "code")  # in the JSON as they are

Arrays = dict[str, NDArray[Any]]
PackedPolicies = tuple[dict[str, dict[str, Any]], Arrays]  # a checkpoint's `policies` and `policy_arrays`


class Damaged(InputError):
    """The checkpoint's bytes are not those that were written."""


@dataclass(frozen=True)
class Checkpoint:
    command: str  # the command that wrote it, and that resumes it
    step: int  # the run's x axis: environment steps, iterations or updates
    config: dict[str, Any]
    game: GameDefinition | None
    info: dict[str, Any] = field(default_factory=dict)  # counters and other small state
    state: Arrays = field(default_factory=dict)  # what else resuming needs
    policies: dict[str, dict[str, Any]] = field(default_factory=dict)  # name -> how to read its arrays
    policy_arrays: Arrays = field(default_factory=dict)  # keyed "<name>/<array>"
    final: str | None = None  # the name of the policy that is the run's answer
    code: dict[str, str] = field(default_factory=dict)  # setting -> the record of the user's code in it


def write_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    """`path` is the JSON file's."""
    groups = {"state": checkpoint.state, "policy": checkpoint.policy_arrays}
    arrays = {
        f"{group}/{name}": np.asarray(array, array.dtype.newbyteorder("<"), order="C")
        for group, members in groups.items()
        for name, array in members.items()
    }
    tensors = _in_pieces(arrays)
    record: dict[str, Any] = {"format": _FORMAT, "format_version": FORMAT_VERSION}
    record |= {name: getattr(checkpoint, name) for name in _PLAIN_FIELDS}
    record["game"] = checkpoint.game and asdict(checkpoint.game)
    record = json.loads(json.dumps(record))  # hash what a reader will see
    record["sha256"] = _digest(record, *tensors)
    try:
        write_atomically(path.with_suffix(".safetensors"), *tensors)
        write_atomically(path, json.dumps(record, indent=1).encode())
    except OSError:
        path.with_suffix(".safetensors").unlink(missing_ok=True)
        raise


def read_checkpoint(path: Path) -> Checkpoint:
    """`path` is either file of the pair."""
    described = path.with_suffix(".json")
    fix = "Give a run folder, or an earlier checkpoint with its .json and .safetensors files side by side."
    try:
        record = json.loads(described.read_bytes())
    except (OSError, ValueError, RecursionError):
        raise Damaged(f"{path} is damaged or no checkpoint: {described.name} is unreadable. {fix}") from None
    if not isinstance(record, dict) or record.get("format") != _FORMAT:
        raise Damaged(f"{path} is damaged, or is not a regret-pg checkpoint. {fix}")
    refuse_newer(record.get("format_version"), described)
    try:
        size = path.with_suffix(".safetensors").stat().st_size
        require_memory(2 * size, f"Opening {path}", "Use a machine with more.")  # its bytes, and its arrays
        tensors = path.with_suffix(".safetensors").read_bytes()
    except OSError:
        raise Damaged(f"{path} is damaged: its .safetensors file is missing. {fix}") from None
    if record.pop("sha256", None) != _digest(record, tensors):
        raise Damaged(f"{path} is damaged: its contents do not match their hash. {fix}")
    arrays = safetensors.numpy.load(tensors)
    migrate(record)
    return Checkpoint(
        **{name: record[name] for name in _PLAIN_FIELDS if name in record},
        game=record["game"] and GameDefinition(**record["game"]),
        state=within("state", arrays),
        policy_arrays=within("policy", arrays),
    )


def refuse_newer(version: object, path: Path) -> None:
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this release reads up to {FORMAT_VERSION}. "
            "Upgrade regret-pg to open it."
        )


def checkpoint_paths(run: Path) -> list[Path]:
    """A run's JSON files, oldest first."""
    paths = (path for path in (run / FOLDER).glob("*.json") if path.stem.isdecimal())
    return sorted(paths, key=lambda path: int(path.stem))


def latest_checkpoint(run: Path) -> tuple[Path, Checkpoint] | None:
    """The newest whole checkpoint, saying so if a newer one is damaged. None if the run has saved none."""
    damaged: list[Path] = []
    for path in reversed(checkpoint_paths(run)):
        try:
            checkpoint = read_checkpoint(path)
        except Damaged:
            damaged.append(path)
            continue
        if damaged:
            notify(f"Checkpoint {damaged[0]} is damaged. Falling back to the earlier {path.name}.")
        return path, checkpoint
    if damaged:
        raise Damaged(f"Every checkpoint in {run} is damaged. Restore a copy, or rerun its config.toml.")
    return None


def load_checkpoint(source: PathLike) -> Checkpoint:
    """From a run folder, its checkpoints folder, or either file of a checkpoint."""
    path = Path(expand_home(source))
    if not path.exists():
        raise InputError(f"{path} does not exist. Give a run folder or a checkpoint.")
    if not path.is_dir():
        return read_checkpoint(path)
    latest = latest_checkpoint(path.parent if path.name == FOLDER and not (path / FOLDER).is_dir() else path)
    if latest is None:
        raise InputError(f"{path} holds no checkpoint. Give the folder of a run that has saved one.")
    return latest[1]


def within(prefix: str, arrays: Arrays) -> Arrays:
    """The arrays keyed "<prefix>/<name>", by name."""
    start = f"{prefix}/"
    return {key.removeprefix(start): array for key, array in arrays.items() if key.startswith(start)}


def _in_pieces(arrays: Arrays) -> list[bytes | memoryview]:
    """A safetensors file. The library would first copy it twice, at a third of a large run's memory."""
    aligned, header, end = sorted(arrays.items(), key=lambda item: -item[1].itemsize), {}, 0
    for name, x in aligned:
        header[name] = {"dtype": _type_name(x.dtype), "shape": x.shape, "data_offsets": [end, end + x.nbytes]}
        end += x.nbytes
    text = json.dumps(header).encode()
    text += b" " * (-len(text) % 8)
    return [len(text).to_bytes(8, "little"), text, *(x.reshape(-1).view(np.uint8).data for _, x in aligned)]


@cache
def _type_name(dtype: np.dtype[Any]) -> str:
    ((_, described),) = safetensors.deserialize(safetensors.numpy.save({"x": np.zeros(1, dtype)}))
    return str(described["dtype"])


def _digest(record: dict[str, Any], *tensors: bytes | memoryview) -> str:
    digest = hashlib.sha256(json.dumps(record, sort_keys=True).encode())
    for piece in tensors:
        digest.update(piece)
    return digest.hexdigest()
