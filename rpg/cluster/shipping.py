"""Sending a game to a worker. No other process knows a user's game, so its class goes along."""

import sys
from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any

import pyspiel

from envs.game import Game, GameDefinition

_INSTALLED = ("pyspiel", "open_spiel", "envs")


def game_maker(game: Game) -> Callable[[], Game]:
    """A function that rebuilds the game in another process."""
    kind = type(game.original)
    if kind.__module__.partition(".")[0] in _INSTALLED:
        return partial(Game, game.definition, game.original if game.definition.format == "object" else None)
    from ray import cloudpickle

    name_metaclass()
    parts = (kind, game.original.get_parameters(), vars(game.original))
    return partial(_rebuild, game.definition, cloudpickle.dumps(parts))


def _rebuild(definition: GameDefinition, sent: bytes) -> Game:
    from ray import cloudpickle

    name_metaclass()
    kind, parameters, attributes = cloudpickle.loads(sent)
    original: Any = kind(parameters) if parameters else kind()
    vars(original).update(attributes)  # whatever else its maker was given
    return Game(definition, original)


def name_metaclass() -> None:
    """pybind11's metaclass claims a module that does not exist, which stops a script's class travelling."""
    metaclass = type(pyspiel.Game)
    home = sys.modules.setdefault(metaclass.__module__, ModuleType(metaclass.__module__))
    setattr(home, metaclass.__name__, metaclass)
