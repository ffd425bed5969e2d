"""Training that a repeated script picks up where it stopped."""

from pathlib import Path
from typing import Any

import rpg


def train_or_resume(game: str, agent: str, seed: int, folder: Path, **settings: Any) -> dict[str, Any]:
    if (folder / "config.toml").exists():
        return rpg.train(resume=folder, progress=False)
    return rpg.train(game, agent, seed=seed, out=folder, progress=False, **settings)
