"""Telling apart Python objects of one name, such as partial(bluff, 0.1) and partial(bluff, 0.9)."""

import dis
import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator, Mapping, Set
from contextlib import suppress
from functools import partial
from itertools import islice
from numbers import Number
from types import CodeType, FunctionType
from typing import Any

from envs.catalog.code import importing, sources

_PLAIN = Number | str | bytes | None
_MOST_ITEMS = 32
_NOT_TRAITS = ("game", "seed", "verbose")


def bindings_digest(thing: object) -> str:
    """Of its name and the values bound in it, and the same in every process. Only a lambda's code counts."""
    return _digest(thing, _parts, {})[:8]


def reach_digest(thing: object) -> str:
    """Of all the user's code and values that it can reach, and of nothing else in their file."""
    return _digest(thing, _reached, {})[:16]


def _digest(
    thing: Any, parts_of: Callable[[Any], Iterator[object]], seen: dict[int, tuple[object, str]]
) -> str:
    if isinstance(thing, _PLAIN):
        return repr(thing)
    if id(thing) not in seen:
        seen[id(thing)] = thing, "itself"  # for a cycle. Holding the thing keeps its id its own
        parts = [_digest(part, parts_of, seen) for part in parts_of(thing)]
        text = repr(sorted(parts) if isinstance(thing, Set) else parts)
        seen[id(thing)] = thing, hashlib.sha256(text.encode()).hexdigest()
    return seen[id(thing)][1]


def _parts(thing: Any) -> Iterator[object]:
    yield getattr(thing, "__qualname__", type(thing).__qualname__)
    if isinstance(thing, FunctionType):
        yield from (thing.__defaults__, thing.__kwdefaults__, thing.__name__ == "<lambda>" and thing.__code__)
        # A script's loop variable is a global.
        yield [
            x
            for name in thing.__code__.co_names
            if isinstance(x := thing.__globals__.get(name), _PLAIN) and x is not None
        ]
        yield from _enclosed(thing)
    elif isinstance(thing, CodeType):
        yield from (thing.co_code, thing.co_consts, thing.co_names)
    elif inspect.ismethod(thing):
        yield from (thing.__func__, thing.__self__)
    elif inspect.isclass(thing):
        if "<locals>" in thing.__qualname__:
            yield [x for name, x in vars(thing).items() if callable(x) or not name.startswith("_")]
    elif inspect.ismodule(thing):
        yield thing.__name__
    elif isinstance(thing, list | tuple | Set | Mapping):
        yield from thing.items() if isinstance(thing, Mapping) else thing
    elif hasattr(thing, "tolist"):  # a tensor's pickle holds its address
        yield thing.tolist()
    else:
        with suppress(Exception):  # what cannot be pickled is known by its class alone
            reduced = thing.__reduce_ex__(4)
            yield [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _reached(thing: Any) -> Iterator[object]:
    file = importing.file_of(module := inspect.getmodule(thing))
    is_users = not sources.is_installed(file) if file else module in (None, sys.modules["__main__"])
    if inspect.ismodule(thing):
        yield sources.digest(file) if file and is_users else thing.__name__
    elif isinstance(thing, FunctionType) and is_users:
        yield from (thing.__code__, thing.__defaults__, thing.__kwdefaults__, *_enclosed(thing))
        yield from map(thing.__globals__.get, _globals_read(thing.__code__))
    elif isinstance(thing, type):
        yield thing.__name__
        if is_users:
            yield from thing.__bases__
            yield [x for name, x in vars(thing).items() if callable(x) or not name.startswith(("__", "_abc"))]
    elif isinstance(thing, list | tuple | dict | Set | partial | CodeType) or hasattr(thing, "tolist"):
        yield from _parts(thing)
    else:  # a method, a property or a decorator stands for what it holds
        yield from (getattr(thing, name, None) for name in ("__name__", "__func__", "__wrapped__", "fget"))
        yield from (type(thing), getattr(thing, "__dict__", None) if is_users else None)


def _enclosed(function: FunctionType) -> Iterator[object]:
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # it is still empty
            yield cell.cell_contents


def _globals_read(code: CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _globals_read(constant)


def traits(thing: Any, path: str = "", depth: int = 4) -> dict[str, str]:
    """By path: its code, and the plain values that it was made with. A digest would also hold what use has
    changed since, such as a bot's generator or its last move. Comments and names of variables do not count.
    """
    if isinstance(thing, _PLAIN):
        return {} if thing is None else {path: repr(thing)[:100]}
    if hasattr(thing, "tolist"):
        return {path: bindings_digest(thing)}
    found: dict[str, str] = {}
    parts: dict[Any, Any] = {}
    if isinstance(thing, FunctionType):
        code, python = thing.__code__, sys.implementation.cache_tag
        found = {f"{path} code for {python}": bindings_digest(_instructions(code))}
        parts = {name: x.default for name, x in inspect.signature(thing).parameters.items()}
        with suppress(ValueError):  # a cell is still empty
            bound = inspect.getclosurevars(thing)
            parts |= {**bound.globals, **bound.nonlocals}
    elif isinstance(thing, partial):
        parts = {"func": thing.func, "args": thing.args, **thing.keywords}
    elif inspect.ismethod(thing):
        parts = {"func": thing.__func__, "self": thing.__self__}
    elif isinstance(thing, list | tuple | Mapping):
        parts = dict(islice(thing.items() if isinstance(thing, Mapping) else enumerate(thing), _MOST_ITEMS))
    elif not (inspect.ismodule(thing) or inspect.isclass(thing)):
        found, kind = {f"{path} class": type(thing).__name__}, type(thing)
        taken = {name for x in kind.__mro__ for name in _parameters(vars(x).get("__init__"))}
        parts = {name: x for name, x in getattr(thing, "__dict__", {}).items() if name.lstrip("_") in taken}
    for name, part in parts.items() if depth else ():
        if isinstance(name, str | int) and str(name).lstrip("_") not in _NOT_TRAITS:
            found |= traits(part, f"{path}.{name}", depth - 1)
    return found


def _parameters(function: object) -> list[str]:
    return list(inspect.signature(function).parameters) if isinstance(function, FunctionType) else []


def _instructions(code: CodeType) -> list[object]:
    steps = ((x.opname, x.arg if x.opcode in dis.haslocal else x.argval) for x in dis.get_instructions(code))
    return [(name, _instructions(x) if isinstance(x, CodeType) else x) for name, x in steps if name != "NOP"]
