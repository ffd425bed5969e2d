"""A user's classes and functions, packed for a process that may not be able to import them."""

import pickle
from collections.abc import Mapping
from typing import Any

import cloudpickle

from envs.catalog import references
from envs.catalog.importing import users_modules
from envs.errors import InputError
from rpg.cluster.shipping import name_metaclass


def send_users_code_by_value(pickler: Any = cloudpickle) -> None:
    """Pickle otherwise sends only a class's name. Ray has a `pickler` of its own."""
    for module in users_modules():
        pickler.register_pickle_by_value(module)


def pack(code: Mapping[str, object]) -> bytes:
    """`code` is keyed by record."""
    send_users_code_by_value()
    name_metaclass()
    try:
        return bytes(cloudpickle.dumps(dict(code)))
    except (pickle.PicklingError, TypeError) as error:
        names = ", ".join(references.split(references.unrecord(record)[0])[1] for record in code)
        raise InputError(
            f"{names} cannot be sent to another process: {error}. Make such things inside a function."
        ) from None


def unpack(parcel: bytes) -> None:
    """From now on, each reference in it means the object that was sent."""
    name_metaclass()
    for record, sent in pickle.loads(parcel).items():
        references.adopt(record, sent)
