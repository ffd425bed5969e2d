"""The kinds of value that a checkpoint tells apart."""

import dataclasses
import inspect
import io
import logging
import re
import threading
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import partial
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
import torch
from torch import nn

LITERALS = (type(None), bool, int, float, str)
SPELLED = (complex, Fraction, Decimal, type(Path()), torch.device)  # `str` says all about them
COLLECTIONS = (list, tuple, set, frozenset, deque)
COMMON_CLASSES = (
    *(*LITERALS, *SPELLED, *COLLECTIONS, torch.Size),
    *(dict, Counter, OrderedDict, defaultdict, SimpleNamespace),
)

_STATELESS = (
    *(type, ModuleType, partial, np.ufunc, np.dtype, torch.dtype, torch.device),
    *(PurePath, range, slice, re.Pattern, logging.Logger),
    *(io.IOBase, threading.Thread, type(threading.Lock()), type(threading.RLock())),
)
# By package and name, so that none of them is imported.
_FINISHED = {"rpg.Policy", "envs.Game", "pyspiel.Game", "torch.SummaryWriter"}


def is_stateless(value: object) -> bool:
    """Code, a log, or what only describes something. `__init__` makes it again."""
    lineage = {f"{kind.__module__.partition('.')[0]}.{kind.__name__}" for kind in type(value).__mro__}
    if isinstance(value, _STATELESS) or inspect.isroutine(value) or lineage & _FINISHED:
        return True
    with suppress(TypeError):  # it holds a list or an array
        return is_frozen(value) and hash(value) is not None
    return False


def is_frozen(value: Any) -> bool:
    return dataclasses.is_dataclass(value) and bool(type(value).__dataclass_params__.frozen)  # type: ignore[union-attr]


def is_ours(value: object) -> bool:
    """Whether it is a `Stateful`."""
    return hasattr(type(value), "note_built")


def attributes(value: object) -> dict[str, Any] | None:
    """Those that are saved. None if they are not all that it holds, as in a file or an iterator."""
    kind = type(value)
    if kind is not SimpleNamespace and kind.__new__ is not object.__new__:
        return None
    if not (hasattr(value, "__dict__") or hasattr(value, "__slots__")):
        return None
    state: Any = object.__getstate__(value)
    plain, slots = state if isinstance(state, tuple) else (state, None)
    unsaved = {name for each in kind.__mro__ for name in vars(each).get("unsaved", ())}
    return {name: x for name, x in {**(plain or {}), **(slots or {})}.items() if name not in unsaved}


def outline(module: nn.Module) -> tuple[object, ...]:
    """Equal for a module and its copies."""
    return type(module), str(module), getattr(module, "spec", None), list(module.state_dict())


def is_users(kind: type) -> bool:
    return kind.__module__.partition(".")[0] not in ("agents", "envs", "rpg", "torch", "abc", "builtins")


def names_in_code(kind: type) -> set[str]:
    """The attributes, among other names, that the user's part of a class mentions."""

    def names(code: CodeType) -> Iterator[str]:
        yield from code.co_names
        for constant in code.co_consts:
            if isinstance(constant, CodeType):
                yield from names(constant)
            elif isinstance(constant, str):
                yield constant

    users = filter(is_users, kind.__mro__)
    return {name for each in users for method in _methods(each) for name in names(method.__code__)}


def classes_in_sight(kind: type) -> Iterator[type]:
    """Those that a class's methods can name, so that a checkpoint imports nothing. Of ours, only records."""
    for each in kind.__mro__:
        seen = [*vars(each).values()]
        for method in _methods(each):
            seen += method.__globals__.values()
            for cell in method.__closure__ or ():
                with suppress(ValueError):  # it is still empty
                    seen.append(cell.cell_contents)
        for found in filter(inspect.isclass, seen):
            if is_users(each) or dataclasses.is_dataclass(found) or issubclass(found, tuple):
                yield found


def _methods(kind: type) -> Iterator[FunctionType]:
    members = (inspect.unwrap(x) if isinstance(x, FunctionType) else x for x in vars(kind).values())
    return (member for member in members if isinstance(member, FunctionType))
