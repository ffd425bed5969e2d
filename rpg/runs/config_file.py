"""The file that --config names. One in a run folder is the run's word, so its code needs leave."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from envs.catalog.code import trust
from envs.storage import PathLike, expand_home
from rpg.runs.command import Command
from rpg.runs.compound_names import vetted
from rpg.runs.folder import is_run
from rpg.runs.settings.values import read_config


def read_given_config(config: PathLike | None, command: Command, flags: Mapping[str, Any]) -> dict[str, Any]:
    """A key that `flags` override is never imported, so it needs no leave."""
    values = read_config(config, command.policies)
    if config is None or (run := _run_that_holds(Path(expand_home(config)))) is None:
        return values
    with trust.allowing(run=run):
        for key in ("game", *command.code, *command.policies):
            if key in values and flags.get(key) is None:
                values[key] = vetted(values[key], key, is_policy=key in command.policies)
    return values


def _run_that_holds(file: Path) -> Path | None:
    """Each link on the way counts, since one may lead into a run and another out of it."""
    if is_run(file.parent):
        return file.parent
    return _run_that_holds(file.parent / file.readlink()) if file.is_symlink() else None
