"""A user's classes and functions, packed for a process that may not be able to import them."""

import copy
import io
import pickle
from collections.abc import Mapping
from typing import Any

import cloudpickle
from gymnasium.utils import EzPickle

from envs.catalog.code import references
from envs.catalog.code.importing import search_also, users_folders, users_modules
from envs.catalog.environments.copies import reduced
from envs.errors import InputError
from envs.game import Game
from rpg.cluster.shipping import name_metaclass


def send_users_code_by_value(pickler: Any = cloudpickle) -> None:
    """Pickle otherwise sends only a class's name. Ray has a `pickler` of its own."""
    for module in users_modules():
        pickler.register_pickle_by_value(module)


def beside_users_code(worker: type) -> type:
    """The class, made to look for the user's late imports where this process does."""
    folders = users_folders()

    def start(self: object, *arguments: object) -> None:
        search_also(folders)
        worker.__init__(self, *arguments)  # type: ignore[misc]

    return type(worker.__name__, (worker,), {"__init__": start})


class _KeepsChanges(cloudpickle.Pickler):
    """A function may hold an environment, and `EzPickle` would send that as its constructor made it."""

    def reducer_override(self, thing: Any) -> Any:
        return reduced(thing) if isinstance(thing, EzPickle) else super().reducer_override(thing)


def pack(code: Mapping[str, object]) -> bytes:
    """`code` is keyed by record."""
    send_users_code_by_value()
    name_metaclass()
    try:
        _KeepsChanges(sent := io.BytesIO()).dump((users_folders(), dict(code)))
        return sent.getvalue()
    except (pickle.PicklingError, TypeError, copy.Error) as error:
        names = ", ".join(references.split(references.unrecord(record)[0])[1] for record in code)
        raise InputError(
            f"{names} cannot be sent to another process: {error}. Make such things inside a function."
        ) from None


def unpack(parcel: bytes) -> None:
    """From now on, each reference in it means the object that was sent."""
    name_metaclass()
    folders, code = pickle.loads(parcel)
    search_also(folders)
    for record, sent in code.items():
        references.adopt(record, sent)


def pack_beside(game: Game, opponent: object) -> bytes:
    """Without the game, which the other process has already made for itself."""

    class Pickler(cloudpickle.Pickler):
        def persistent_id(self, thing: object) -> str | None:
            return "game" if thing is game else None

    send_users_code_by_value()
    name_metaclass()
    try:
        Pickler(sent := io.BytesIO()).dump(opponent)
    except (pickle.PicklingError, TypeError, RuntimeError) as error:
        raise InputError(
            f"The opponent cannot be sent to the workers: {error}. Give a function that makes the bot of a "
            "seat, or drop --workers."
        ) from None
    return sent.getvalue()


def unpack_beside(game: Game, parcel: bytes) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, name: str) -> Game:
            return game

    return Unpickler(io.BytesIO(parcel)).load()
