"""Copies of an environment as it is now, in this process or another.

`EzPickle` copies by calling the constructor again, and so loses every later change. We call the constructor
too, since it makes the parts that cannot be copied, and then carry over all that differs from what it made.
"""

import copy
import gc
import inspect
import io
import pickle
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial, reduce
from numbers import Number
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle
from gymnasium.utils import EzPickle

from envs.errors import InputError

_Route = tuple[Any, ...]  # the keys that lead from an environment to a part of it
_Counterparts = dict[int, tuple[_Route, Any]]  # by id: a part that a copy has its own of, and where


def copier(env: Any) -> Callable[[], Any]:
    """A function that gives a new copy at each call, and that pickles."""
    try:
        model = copy.deepcopy(env, {id(each): _Remake(each) for each in _ez_pickled(env)})
        copy.deepcopy(model)
    except (
        AttributeError,
        LookupError,
        TypeError,
        RecursionError,
        copy.Error,
        pickle.PicklingError,
    ) as error:
        raise InputError(
            f"Episodes are played side by side, and {env} cannot be copied: {error}. "
            "Give a function that makes a new environment each time."
        ) from None
    return partial(copy.deepcopy, model)


def reduced(env: EzPickle) -> tuple[Any, ...]:
    """For a pickler's `reducer_override`, in place of what `EzPickle` would give."""
    return _Remake.make, (_Remake(env),)


class _Remake:
    """It stands in a model for an `EzPickle` object, and each copy of it is a copy of that object."""

    def __init__(self, original: Any) -> None:
        self._class, self._resets = type(original), False
        self._arguments = copy.deepcopy((original._ezpickle_args, original._ezpickle_kwargs))
        try:
            self._changes = _Changes(original, self._construct(), self._construct())
        except copy.Error:  # what is in the way may belong to an episode, and be made again by `reset`
            self._resets = hasattr(original, "reset")
            self._changes = _Changes(original, self._construct(), self._construct())

    def __deepcopy__(self, memo: object) -> Any:
        return self.make()

    def make(self) -> Any:
        made = self._construct()
        self._changes.apply(made)
        return made

    def _construct(self) -> Any:
        arguments, keywords = copy.deepcopy(self._arguments)
        made = self._class(*arguments, **keywords)
        if self._resets:
            made.reset(seed=0)
        return made


class _Changes:
    """What turns a newly made object into the original. `twin` shows what differs between any two."""

    def __init__(self, original: Any, made: Any, twin: Any) -> None:
        self._classes: list[type] = []
        self._removed: list[_Route] = []
        changed: dict[_Route, Any] = {}
        kept: _Counterparts = {}
        compared: dict[tuple[int, int], object] = {}  # it holds them, so that their ids stay their own

        def compare(route: _Route, *holders: Any) -> None:
            ours, new, other = map(_contents, holders)
            kept[id(holders[0])] = route, holders[0]
            compared[id(holders[0]), id(holders[1])] = holders
            self._removed += [(*route, key) for key in new if key not in ours]
            for key, value in ours.items():
                where, theirs = (*route, key), new.get(key, _Changes)
                if value is theirs or (id(value), id(theirs)) in compared:
                    continue
                three = value, theirs, other.get(key)
                if all(isinstance(each, int | str) for each in three) and len(set(three)) == 3:  # a handle?
                    raise copy.Error(f"its {_spelled(where)} is different in each one that is made")
                data = self._pickled(value, {id(original): ((), original)})
                if data is None and type(value) is type(theirs) and _length(value) == _length(theirs):
                    compare(where, *three)
                elif data is not None and data == self._pickled(theirs, {id(made): ((), made)}):
                    kept.setdefault(id(value), (where, value))
                elif isinstance(holders[0], tuple) or _has_objects_as_keys(holders[0]):
                    raise copy.Error(f"its {_spelled(route)} was changed after it was made")
                else:
                    changed[where] = value

        compare((), original, made, twin)
        # A number that the constructor draws may have come out the same by luck.
        changed |= {(key,): value for key, value in vars(original).items() if isinstance(value, Number | str)}
        kept = {key: each for key, each in kept.items() if not isinstance(each[1], Number | str)}
        data = self._pickled(changed, kept)
        if data is None:
            route = next(route for route, value in changed.items() if self._pickled(value, kept) is None)
            raise copy.Error(f"its {_spelled(route)} was changed after it was made, and does not pickle")
        self._changed = data

    def apply(self, made: Any) -> None:
        for route, value in _Unpickler(self._changed, made, self._classes).load().items():
            holder = _follow(made, route[:-1])
            if isinstance(holder, dict | list):
                holder[route[-1]] = value
            else:
                object.__setattr__(holder, route[-1], value)
        for route in self._removed:
            holder = _follow(made, route[:-1])
            del (holder if isinstance(holder, dict) else vars(holder))[route[-1]]

    def _pickled(self, value: Any, kept: _Counterparts) -> bytes | None:
        file = io.BytesIO()
        try:
            _Pickler(file, kept, self._classes).dump(value)
        except Exception:  # each library refuses in its own way
            return None
        return file.getvalue()


class _Pickler(cloudpickle.Pickler):
    """It names classes and the `kept` parts, so that a function of the original becomes one of the copy."""

    def __init__(self, file: io.BytesIO, kept: _Counterparts, classes: list[type]) -> None:
        super().__init__(file)
        self._kept, self._classes = kept, classes

    def persistent_id(self, value: Any) -> int | bytes | None:
        if isinstance(value, type):
            if value not in self._classes:
                self._classes.append(value)
            return self._classes.index(value)
        return pickle.dumps(self._kept[id(value)][0]) if id(value) in self._kept else None

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, EzPickle):
            return reduced(value)
        if hasattr(type(value), "__del__"):
            raise copy.Error("two objects would free one resource")
        return super().reducer_override(value)


class _Unpickler(pickle.Unpickler):
    def __init__(self, data: bytes, made: Any, classes: list[type]) -> None:
        super().__init__(io.BytesIO(data))
        self._made, self._classes = made, classes

    def persistent_load(self, name: Any) -> Any:
        return self._classes[name] if isinstance(name, int) else _follow(self._made, pickle.loads(name))


def _ez_pickled(env: Any) -> Iterator[EzPickle]:
    """Under any wrappers, and inside any environment that holds another."""
    waiting, seen = [env], set()
    while waiting:
        each = waiting.pop()
        if id(each) in seen or isinstance(each, type | ModuleType | FunctionType):
            continue
        seen.add(id(each))
        if isinstance(each, EzPickle):
            yield each
        else:
            waiting += gc.get_referents(each)


def _contents(holder: Any) -> dict[Any, Any]:
    """All that can be changed in an object by assigning to it."""
    if _has_objects_as_keys(holder):  # a copy has other keys, so only their order can match them
        return dict(enumerate((*holder, *holder.values())))
    if isinstance(holder, dict | list | tuple):
        return dict(holder.items() if isinstance(holder, dict) else enumerate(holder))
    found = dict(getattr(holder, "__dict__", {}))
    for name, member in () if isinstance(holder, EzPickle) else inspect.getmembers(type(holder)):
        is_slot = inspect.ismemberdescriptor(member) or (isinstance(member, property) and member.fset)
        if is_slot or name in ("__code__", "__defaults__", "cell_contents"):
            with suppress(Exception):  # it may be unset
                found[name] = getattr(holder, name)
    return found


def _has_objects_as_keys(holder: Any) -> bool:
    return isinstance(holder, dict) and not all(isinstance(key, Number | str | tuple) for key in holder)


def _follow(made: Any, route: _Route) -> Any:
    return reduce(lambda holder, key: _contents(holder)[key], route, made)


def _length(value: Any) -> int | None:
    return len(value) if isinstance(value, list | tuple | set) or _has_objects_as_keys(value) else None


def _spelled(route: _Route) -> str:
    return ".".join(map(str, route))
