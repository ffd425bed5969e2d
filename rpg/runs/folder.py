"""Making a run folder, and reading what says which run it is."""

import json
import os
import platform
import re
import shlex
import shutil
import time
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout

from envs.catalog.code.references import unrecord
from envs.errors import InputError
from envs.game import GameDefinition
from envs.storage import half_written, write_atomically
from rpg._version import __version__
from rpg.runs.checkpoints import format as checkpoints
from rpg.runs.reporting import metrics
from rpg.runs.settings.values import as_toml

CONFIG = "config.toml"
VERSIONS = "versions.json"
_GAME = "game"
_INIT = ("copy_of_init/policy.json", "copy_of_init/policy.safetensors")


def new_folder(name_parts: Sequence[object]) -> Path:
    """logs/<game>__<agent>__<seed>__<time>, made here so that two runs in one second cannot share it."""
    parts = [re.sub(r"[^\w.+=-]+", "_", str(part)).strip("_.")[:80] for part in name_parts]
    name = "__".join([*parts, time.strftime("%Y%m%d-%H%M%S")])
    copies = 1
    while True:
        folder = Path("logs", name if copies == 1 else f"{name}-{copies}")
        folder.parent.mkdir(exist_ok=True)
        with suppress(FileExistsError):
            folder.mkdir()
            return folder
        copies += 1


def is_run(folder: Path) -> bool:
    """By any of the files that only a run writes, since the others may be missing or damaged."""
    signs = (metrics.EVENTS, f"{checkpoints.FOLDER}/{'[0-9]' * 6}.safetensors")
    return _is_claimed(folder) or any(any(folder.glob(sign)) for sign in signs)


def _is_claimed(folder: Path) -> bool:
    with suppress(OSError):
        return b'"format_version"' in (folder / VERSIONS).read_bytes()
    return False


def refuse_used(folder: str | os.PathLike[str], command: str) -> None:
    """A run that was killed before it wrote config.toml has nothing to resume, so its folder is free."""
    ours = [CONFIG, metrics.FILE, checkpoints.FOLDER, *_INIT]
    ours += [] if _is_claimed(Path(folder)) else [VERSIONS, _GAME]
    if any(os.path.exists(Path(folder, name)) for name in ours):
        raise InputError(
            f"{folder} already holds a run, or files that one would overwrite. "
            f"Choose another --out, or continue it with `rpg {command} --resume {shlex.quote(str(folder))}`."
        )


def lock(folder: Path) -> AbstractContextManager[object]:
    """Taken at once. The operating system frees it when the process dies, so a kill leaves no stale lock."""
    try:
        return FileLock(folder / ".lock", timeout=0).acquire()
    except Timeout:
        raise InputError(f"Another process is writing {folder}. Wait for it, or use another --out.") from None


def clear(folder: Path) -> None:
    """Takes back what a run has written, last things first. A user's files stay."""
    for path in (*folder.glob(metrics.EVENTS), *(folder / name for name in (*_INIT, metrics.FILE))):
        path.unlink(missing_ok=True)
    for name in (checkpoints.FOLDER, CONFIG, _GAME, VERSIONS):
        if (folder / name).is_dir():
            shutil.rmtree(folder / name)
        (folder / name).unlink(missing_ok=True)


def remove_half_written(folder: Path) -> None:
    """Only what a run itself writes, since the folder may hold a user's files too."""
    for path, name in half_written(folder).items():
        if name in (CONFIG, VERSIONS, metrics.FILE):
            path.unlink()
    for path in [*half_written(folder / checkpoints.FOLDER), *half_written(folder / _GAME)]:
        path.unlink()


def write_versions(folder: Path, command: str) -> None:
    versions = {"regret-pg": __version__, "python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in ("torch", "open_spiel", "numpy", "numba")}
    record = {"format_version": checkpoints.FORMAT_VERSION, "command": command, "versions": versions}
    write_atomically(folder / VERSIONS, json.dumps(record, indent=1).encode())


def read_command(folder: Path) -> str:
    """The command that made the run."""
    try:
        record = json.loads((folder / VERSIONS).read_bytes())
        checkpoints.refuse_newer(record["format_version"], folder / VERSIONS)
        return str(record["command"])
    except (OSError, json.JSONDecodeError, UnicodeError, KeyError, TypeError):
        cause = f"has no readable {VERSIONS}, so it is not a run" if folder.exists() else "does not exist"
        raise InputError(f"{folder} {cause}. Give the folder that a run printed.") from None


class Peek(NamedTuple):
    rules: str = ""  # the digest of a game that its name does not identify
    code: Mapping[str, str] = {}  # the records of the user's code, by setting


def peek(folder: Path) -> Peek:
    """What the newest checkpoint says that its run was made with. It reads no arrays."""
    for path in reversed(checkpoints.checkpoint_paths(folder)):
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):  # it is damaged
            record = json.loads(path.read_bytes())
            game = record["game"] or {}
            return Peek(game.get("rules") or "", {**record.get("code", {}), "game": game.get("code", "")})
    return Peek()


def first_format(folder: Path) -> object:
    """The format version in which the run began. Resuming does not change it."""
    return json.loads((folder / VERSIONS).read_bytes()).get("format_version")


def write_config(
    folder: Path, config: Mapping[str, Any], game: GameDefinition | None, remarks: Mapping[str, str]
) -> None:
    """A game file is copied in, so that the folder alone repeats the run."""
    if game is not None and game.text:
        (folder / _GAME).mkdir(exist_ok=True)
        write_atomically(folder / _GAME / Path(game.name).name, game.text.encode())
        config = {**config, "game": f"{_GAME}/{Path(game.name).name}"}
    elif game is not None and game.code:
        config = {**config, "game": unrecord(game.code)[0]}
    write_atomically(folder / CONFIG, as_toml(config, remarks))
