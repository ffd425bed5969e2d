"""The policy behind eval/return_vs_cfr. If a path names it, the run keeps a copy, so the source may go."""

import os
from pathlib import Path
from typing import Any

from rpg.policies.loading import load_policy
from rpg.policies.policy import TablePolicy
from rpg.policies.stored import pack
from rpg.runs.checkpoints import FOLDER, Checkpoint, write_checkpoint
from rpg.runs.launch import Launch

_KEY = "against"
_COPY = Path(FOLDER, _KEY, "policy.json")


def rival_source(launch: Launch, name: str) -> Any:
    """What to load as the setting `against`, whose value is `name`."""
    run = launch.resumed
    if run and (run.folder / _COPY).is_file() and name == run.config.get(_KEY):
        return run.folder / _COPY
    if not (os.path.isabs(name) and os.path.exists(name) and launch.game.has_tree):
        return launch.source(_KEY, name)
    return TablePolicy(launch.game, load_policy(name, launch.game).strategy())


def keep_rival(folder: Path, source: object) -> None:
    if isinstance(source, TablePolicy):
        described, arrays = pack({"current": source})
        (folder / _COPY).parent.mkdir(exist_ok=True)
        copy = Checkpoint("train", 0, {}, source.game.record, {}, {}, described, arrays, "current")
        write_checkpoint(folder / _COPY, copy)
