"""Sending a game to a worker. No other process knows a user's game, so its class goes along."""

import pickle
import sys
from collections.abc import Callable
from functools import partial
from types import ModuleType

import pyspiel

from envs.catalog.recipes import recipe
from envs.game import Game, from_recipe


def game_maker(game: Game) -> Callable[[], Game]:
    """A function that rebuilds the game in another process, which may not have the user's files."""
    from ray import cloudpickle

    name_metaclass()
    if game.maker is None:
        return partial(_rebuild, cloudpickle.dumps(game.__reduce__()))
    parts = (game.definition, recipe(game.original), game.max_nodes)
    return partial(_rebuild, cloudpickle.dumps((from_recipe, parts)))


def _rebuild(sent: bytes) -> Game:
    name_metaclass()
    make, arguments = pickle.loads(sent)
    game: Game = make(*arguments)
    return game


def name_metaclass() -> None:
    """pybind11's metaclass claims a module that does not exist, which stops a script's class travelling."""
    metaclass = type(pyspiel.Game)
    home = sys.modules.setdefault(metaclass.__module__, ModuleType(metaclass.__module__))
    setattr(home, metaclass.__name__, metaclass)
