"""The kinds of value that a checkpoint tells apart, and those that `__init__` made."""

import inspect
import io
import logging
import re
import threading
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import is_dataclass
from functools import cache, cached_property, partial
from pathlib import PurePath
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
import torch

LITERALS = (type(None), bool, int, float, str)
COLLECTIONS = (list, tuple, set, frozenset, deque)
_OTHERS = (torch.Size, dict, Counter, OrderedDict, defaultdict, SimpleNamespace)
_STATELESS = (
    *(type, ModuleType, partial, np.ufunc, np.dtype, torch.dtype, torch.device),
    *(PurePath, range, slice, re.Pattern, logging.Logger),
    *(io.IOBase, threading.Thread, type(threading.Lock()), type(threading.RLock())),
)
# By package and name, so that none of them is imported.
_FINISHED = {"rpg.Policy", "envs.Game", "pyspiel.Game", "torch.SummaryWriter"}


class Built:
    """What `__init__` made. A resumed run makes it again, and the saved state is put into that."""

    def __init__(self, holder: object) -> None:
        self.values: dict[str, Any] = {}  # by path, such as `critic.network` or `recent[0]`
        self.paths: dict[int, str] = {}  # by id
        self.names: set[str] = set()  # the paths of attributes, and of a dict's string keys
        self._visit("", holder)

    def _visit(self, path: str, value: Any) -> None:
        if type(value) in LITERALS or id(value) in self.paths:
            return
        self.values[path], self.paths[id(value)] = value, path
        parts: dict[str, Any] = {}
        if is_stateless(value):
            parts = {f"{path}.__self__": owner_of(value)}
        elif isinstance(value, torch.nn.Module):
            parts = module_parts(path, value)
        elif isinstance(value, dict):
            parts = {f"{path}[{key!r}]": x for key, x in value.items()}
            parts[f"{path}.default_factory"] = getattr(value, "default_factory", None)
            self.names.update(f"{path}[{key!r}]" for key in value if isinstance(key, str))
        elif isinstance(value, COLLECTIONS):
            parts = {f"{path}[{index}]": x for index, x in enumerate(value)}
        elif not has_own_state_dict(value):
            parts = {attribute_path(path, name): x for name, x in (attributes(value) or {}).items()}
            self.names.update(parts)
        for place, part in parts.items():
            self._visit(place, part)

    def at(self, path: str, kind: type) -> Any:
        """The value there, if it is of that class."""
        return found if type(found := self.values.get(path)) is kind else None

    def class_named(self, name: str, path: str) -> Any:
        there = type(self.values.get(path))
        return there if there.__name__ == name else self._classes.get(name)

    @cached_property
    def _classes(self) -> dict[str, type]:
        held = dict.fromkeys(map(type, reversed(self.values.values())))  # so the holder's own come last
        in_sight = (found for kind in held for found in _classes_in_sight(kind))
        return {kind.__name__: kind for kind in (*in_sight, *held, *LITERALS, *COLLECTIONS, *_OTHERS)}


def is_stateless(value: Any) -> bool:
    """Code, a log, or what only describes something. `__init__` makes it again."""
    lineage = {f"{kind.__module__.partition('.')[0]}.{kind.__name__}" for kind in type(value).__mro__}
    if isinstance(value, _STATELESS) or inspect.isroutine(value) or lineage & _FINISHED:
        return True
    with suppress(AttributeError, TypeError):  # it is no dataclass, or it holds a list or an array
        return bool(type(value).__dataclass_params__.frozen) and hash(value) is not None
    return False


def has_own_state_dict(value: object) -> bool:
    """That of a `Stateful` does not count, since it is only its attributes."""
    return hasattr(value, "state_dict") and not hasattr(type(value), "note_built")


def attributes(value: object) -> dict[str, Any] | None:
    """Those that are saved. None if they are not all that it holds, as in a file or an iterator."""
    kind = type(value)
    is_plain = kind is SimpleNamespace or kind.__new__ is object.__new__
    if not (is_plain and (hasattr(value, "__dict__") or hasattr(value, "__slots__"))):
        return None
    state: Any = object.__getstate__(value)
    plain, slots = state if isinstance(state, tuple) else (state, None)
    unsaved = {name for each in kind.__mro__ for name in vars(each).get("unsaved", ())}
    return {name: x for name, x in {**(plain or {}), **(slots or {})}.items() if name not in unsaved}


def attribute_path(path: str, name: str) -> str:
    return f"{path}.{name}" if path else name


def module_parts(path: str, module: torch.nn.Module) -> dict[str, Any]:
    """By path, what another attribute may hold as well."""
    parts = (*module.named_modules(), *module.named_parameters(), *module.named_buffers())
    return {f"{path}.{name}": part for name, part in parts if name}


def owner_of(method: object) -> object:
    """The object of a bound method, which may have state of its own."""
    owner = getattr(method, "__self__", None)
    return None if is_stateless(owner) else owner


def is_users(kind: type) -> bool:
    return kind.__module__.partition(".")[0] not in ("agents", "envs", "rpg", "torch", "abc", "builtins")


def names_in_code(kind: type) -> set[str]:
    """The attributes, among other names, that the user's part of a class mentions."""
    codes = [method.__code__ for each in filter(is_users, kind.__mro__) for method in _methods(each)]
    for code in codes:
        codes += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
    return {name for code in codes for name in (*code.co_names, *code.co_consts) if isinstance(name, str)}


def _methods(kind: type) -> Iterator[FunctionType]:
    members = (inspect.unwrap(x) for x in vars(kind).values() if isinstance(x, FunctionType))
    return (member for member in members if isinstance(member, FunctionType))


def _classes_in_sight(kind: type) -> Iterator[type]:
    """Those that a class's methods can name, so that a checkpoint imports nothing. Of ours, only records."""
    for each in kind.__mro__:
        yield from _named_by(each) if is_users(each) else _records_named_by(each)


@cache
def _records_named_by(kind: type) -> list[type]:
    return [found for found in _named_by(kind) if is_dataclass(found) or issubclass(found, tuple)]


def _named_by(kind: type) -> Iterator[type]:
    seen = [*vars(kind).values()]
    for method in _methods(kind):
        seen += method.__globals__.values()
        for cell in method.__closure__ or ():
            with suppress(ValueError):  # it is still empty
                seen.append(cell.cell_contents)
    return filter(inspect.isclass, seen)
