"""A user's classes and functions, packed for a process that may not be able to import them."""

import copy
import io
import pickle
import sys
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import cloudpickle
import pyspiel
from gymnasium.utils import EzPickle

from envs.catalog.code import references
from envs.catalog.code.importing import search_also, users_folders, users_modules
from envs.catalog.environments.copies import reduced
from envs.catalog.recipes import recipe
from envs.errors import InputError
from envs.game import Game, from_recipe


def by_value(things: object, what: str, fix: str, library: Any, game: Game | None = None) -> bytes:
    """Pickle otherwise sends only a class's name. `library` is cloudpickle, or Ray's own copy of it."""

    class Pickler(library.Pickler):
        def reducer_override(self, thing: Any) -> Any:
            if isinstance(thing, EzPickle):  # it would be sent as its constructor made it
                return reduced(thing)
            if game and thing is game and game.maker:  # it would be loaded again from the user's file
                return from_recipe, (game.definition, recipe(game.original), game.max_nodes)
            return super().reducer_override(thing)

    for module in users_modules():
        library.register_pickle_by_value(module)
    name_metaclass()
    try:
        Pickler(sent := io.BytesIO()).dump(things)
    except (pickle.PicklingError, TypeError, RuntimeError, copy.Error) as error:
        raise InputError(f"{what} cannot be sent to another process: {error}. {fix}") from None
    return sent.getvalue()


def pack(code: Mapping[str, object]) -> bytes:
    """For a run of a sweep. `code` is keyed by record."""
    names = ", ".join(references.split(references.unrecord(record)[0])[1] for record in code)
    return by_value((users_folders(), dict(code)), names, "Make such things inside a function.", cloudpickle)


def unpack(parcel: bytes) -> None:
    """From now on, each reference in it means the object that was sent."""
    name_metaclass()
    folders, code = pickle.loads(parcel)
    search_also(folders)
    for record, sent in code.items():
        references.adopt(record, sent)


def name_metaclass() -> None:
    """pybind11's metaclass claims a module that does not exist, which stops a script's class travelling."""
    metaclass = type(pyspiel.Game)
    home = sys.modules.setdefault(metaclass.__module__, ModuleType(metaclass.__module__))
    setattr(home, metaclass.__name__, metaclass)
