"""A hash of what numba compiles into a kernel: the functions, constants and named tuples that it reaches."""

import hashlib
import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core import types
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic

_PACKAGES = ("rpg", "agents", "envs")
_ADDRESS = re.compile(r" at 0x\w+")


def is_ours(value: FunctionType | ModuleType) -> bool:
    module = value.__name__ if isinstance(value, ModuleType) else value.__module__
    return str(module).partition(".")[0] in _PACKAGES


def fingerprint(*roots: Any) -> bytes:
    """It is the same in every process that would compile the same code."""
    digest, pending = hashlib.sha256(), [np.__version__, *roots]
    order: dict[FunctionType, int] = {}  # a function that is met again stands for its number
    while pending:
        value = pending.pop()
        if isinstance(value, FunctionType):
            if value in order:
                value = order[value]
            else:
                order[value] = len(order)
        if (parts := _parts(value)) is None:
            digest.update(value if isinstance(value, bytes) else _ADDRESS.sub("", repr(value)).encode())
        else:
            pending += [*parts, len(parts)]
        digest.update(b"\0")
    return digest.digest()


def _parts(value: Any) -> list[Any] | None:
    """None if the value's repr says it all."""
    match value:
        case FunctionType() if is_ours(value):
            code, cells = value.__code__, [cell.cell_contents for cell in value.__closure__ or ()]
            named = _look_up(_names(code), value.__globals__)
            return [_source(code.co_filename), code, named, cells, value.__defaults__, value.__kwdefaults__]
        case CodeType():  # the file may have changed since it was imported
            return [value.co_code, value.co_names, value.co_consts]
        case np.ndarray():
            return [value.dtype, value.shape, value.strides, value.tobytes()]
        case tuple() | list():
            return [type(value), *value]
        case set() | frozenset():
            return sorted(value, key=repr)
        case dict():
            return list(value.items())
        case types.BaseTuple():  # an argument's type, whose name leaves out the fields' names
            return [getattr(value, "fields", None), *value.types]
        case type() if issubclass(value, tuple):
            return [value.__name__, getattr(value, "_fields", None), getattr(value, "_field_defaults", None)]
        case ModuleType():
            return [value.__name__]
        case Dispatcher():  # a kernel
            return [value.py_func, value.targetoptions, value.locals]
        case _Intrinsic():
            return [value._defn]
    return None


def _names(code: CodeType) -> set[str]:
    """Of globals and of attributes, in inner functions too."""
    return set(code.co_names).union(*(_names(inner) for inner in code.co_consts if type(inner) is CodeType))


def _look_up(names: set[str], namespace: dict[str, Any]) -> dict[str, Any]:
    """What the names stand for, there and in those of our modules that they name."""
    found = {name: namespace[name] for name in sorted(names & namespace.keys())}
    for name, value in found.items():
        if isinstance(value, ModuleType) and is_ours(value):
            found[name] = _look_up(names - {name}, vars(value))
    return found


@cache
def _source(path: str) -> bytes:
    """A function's file also holds what no name leads to, such as the operators that it overloads."""
    with suppress(OSError):
        return hashlib.sha256(Path(path).read_bytes()).digest()
    return b""
