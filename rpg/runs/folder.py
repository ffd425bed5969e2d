"""Making a run folder, and reading what says which run it is."""

import json
import os
import platform
import re
import shlex
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import tomli_w
from filelock import BaseFileLock, FileLock, Timeout

from envs.catalog.references import unrecord
from envs.errors import InputError
from envs.game import GameDefinition
from envs.storage import half_written, write_atomically
from rpg._version import __version__
from rpg.runs import checkpoints, metrics

CONFIG = "config.toml"
VERSIONS = "versions.json"
_GAME = "game"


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


def refuse_used(folder: str | os.PathLike[str], command: str) -> None:
    ours = (CONFIG, VERSIONS, metrics.FILE, checkpoints.FOLDER, _GAME)
    if any(os.path.exists(Path(folder, name)) for name in ours):
        raise InputError(
            f"{folder} already holds a run, or files that one would overwrite. "
            f"Choose another --out, or continue it with `rpg {command} --resume {shlex.quote(str(folder))}`."
        )


def lock(folder: Path) -> BaseFileLock:
    """The operating system frees it when the process dies, so a kill leaves no stale lock."""
    held = FileLock(folder / ".lock", timeout=0)
    try:
        held.acquire()
    except Timeout:
        raise InputError(f"Another process is writing {folder}. Wait for it, or use another --out.") from None
    return held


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


def first_format(folder: Path) -> object:
    """The format version in which the run began. Resuming does not change it."""
    return json.loads((folder / VERSIONS).read_bytes()).get("format_version")


def write_config(folder: Path, config: Mapping[str, Any], game: GameDefinition | None) -> None:
    """A game file is copied in, so that the folder alone repeats the run."""
    if game is not None and game.text:
        (folder / _GAME).mkdir(exist_ok=True)
        write_atomically(folder / _GAME / Path(game.name).name, game.text.encode())
        config = {**config, "game": f"{_GAME}/{Path(game.name).name}"}
    elif game is not None and game.code:
        config = {**config, "game": unrecord(game.code)[0]}
    write_atomically(folder / CONFIG, tomli_w.dumps(config).encode())
