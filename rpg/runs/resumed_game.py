"""The game of a resumed run, which its checkpoint, its config.toml and the caller must agree on."""

import os
from pathlib import Path
from typing import Any

from envs.catalog.code import references, trust
from envs.errors import InputError
from envs.files.text import read_text
from envs.game import FILE_SUFFIXES, Game, GameLike, load_game
from rpg.runs.checkpoints.format import Checkpoint
from rpg.runs.checkpoints.stored_game import game_of


def resumed_game(config: Path, named: Any, saved: Checkpoint | None, given: GameLike | None) -> Game | None:
    """`named` is the game in the file `config`. None for a run that has no game."""
    if saved is None:
        if given is None and references.is_reference(named):
            given = trust.reopen(named, "game")
        return None if named is None else load_game(named if given is None else given)
    if saved.game is None:
        return None
    game = game_of(saved.game, given)
    if named not in (None, saved.config.get("game")) and not _still_names(named, saved):
        raise InputError(
            f"{config.parent} was started with game {game.name}, and {config.name} now names {named}, "
            "which is not the same. Undo the change, or start a new run."
        )
    return game


def _still_names(named: Any, saved: Checkpoint) -> bool:
    assert saved.game is not None
    if saved.game.code or references.is_reference(named):
        return bool(saved.game.code) and trust.is_same(saved.game.code, named)
    if saved.game.text and str(named).lower().endswith(FILE_SUFFIXES) and not os.path.exists(named):
        return Path(named).name == Path(saved.game.name).name  # the copy is written again
    if saved.game.text and os.path.isfile(named) and read_text(Path(named)) == saved.game.text:
        return True
    try:
        game_of(saved.game, named)
    except InputError:
        return False
    return True
