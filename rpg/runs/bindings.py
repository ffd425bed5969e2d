"""Telling apart Python objects of one name, such as partial(bluff, 0.1) and partial(bluff, 0.9)."""

import hashlib
import inspect
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from numbers import Number
from types import CodeType, FunctionType
from typing import Any

_PLAIN = Number | str | bytes | None


def bindings_digest(thing: object) -> str:
    """Of its name and the values bound in it, and the same in every process. Only a lambda's code counts."""
    return _digest(thing, {})[:8]


def _digest(thing: Any, seen: dict[int, tuple[object, str]]) -> str:
    if isinstance(thing, _PLAIN):
        return repr(thing)
    if id(thing) not in seen:
        seen[id(thing)] = thing, "itself"  # for a cycle. Holding the thing keeps its id its own
        parts = [_digest(part, seen) for part in _parts(thing)]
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
        for cell in thing.__closure__ or ():
            with suppress(ValueError):  # it is still empty
                yield cell.cell_contents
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
