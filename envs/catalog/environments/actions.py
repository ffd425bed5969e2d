"""An action space of discrete parts, numbered as a whole, and the ways in which a mask over it is written."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from itertools import accumulate, islice, product
from operator import mul
from typing import Any

import numpy as np
from gymnasium import spaces

from envs.arrays import Mask
from envs.errors import InputError, require

_MOST_ACTIONS = 100_000
_JOINT, _BY_PART = "one mask over all actions", "a mask for each part"
_FREE_BIT = 2  # in Gymnasium's mask of a MultiBinary space, where 0 and 1 force the bit

Readings = list[tuple[str, Mask]]  # what a mask could be, each with the actions that it then allows


class Actions:
    """The last part counts fastest."""

    def __init__(self, who: str, space: spaces.Space[Any]) -> None:
        self._who, self._space = who, space
        try:
            self._sizes = _sizes(space)
        except InputError as error:
            fix = "Wrap it so that its action space is Discrete."
            raise InputError(f"{who} has {error}, and only discrete actions are supported. {fix}") from None
        self.count = math.prod(self._sizes)
        require(
            self.count <= _MOST_ACTIONS,
            f"{who} has more than {_MOST_ACTIONS:,} actions. Let it choose their parts in separate steps.",
        )

    def __getitem__(self, number: int) -> Any:
        """As the environment takes it."""
        if isinstance(self._space, spaces.Discrete):
            return number + int(self._space.start)
        return _assemble(self._space, map(int, np.unravel_index(number, self._sizes)))

    def fits(self, mask: Any) -> bool:
        return bool(_readings(self._space, mask))

    def allowed(self, mask: Any, *, joins_parts: bool) -> list[int]:
        """`joins_parts` says that the mask follows Stable-Baselines3, which lays the parts' end to end."""
        readings = _readings(self._space, mask)
        if not readings:
            size = f"of {len(mask)} " if isinstance(mask, Sequence) or np.ndim(mask) else ""
            raise InputError(
                f"{self._who} has {self.count} actions, {self._space}, but a mask {size}that does not fit "
                f"them: {brief(mask)}. Give a 0 or a 1 for each action, or a tuple with a mask for each part."
            )
        if joins_parts:
            readings = [each for each in readings if each[0] == _BY_PART] or readings
        possible = [(name, legal) for name, legal in readings if legal.any()]
        if not possible:
            raise InputError(
                f"{self._who} must act, but its mask allows nothing. Give it an action to pass with."
            )
        name, legal = possible[0]
        for other_name, other in possible[1:]:
            if not np.array_equal(legal, other):
                raise InputError(
                    f"{self._who} has the mask {brief(mask)}, which could be {name} or {other_name}. Give a "
                    f"tuple with a mask for each part, or make the action space Discrete({self.count})."
                )
        numbers: list[int] = np.flatnonzero(legal).tolist()
        return numbers


def brief(value: Any) -> str:
    return " ".join(repr(value).split())[:80]


def _sizes(space: spaces.Space[Any]) -> list[int]:
    if isinstance(space, spaces.Discrete):
        return [int(space.n)]
    if isinstance(space, spaces.MultiDiscrete):
        return list(space.nvec.ravel().tolist())
    if isinstance(space, spaces.MultiBinary):
        return [2] * spaces.flatdim(space)
    if isinstance(space, spaces.Dict | spaces.Tuple):
        return [size for part in _parts(space) for size in _sizes(part)]
    kind = "continuous actions" if isinstance(space, spaces.Box) else "actions that cannot be numbered"
    raise InputError(f"{kind}, {space}")


def _parts(space: spaces.Space[Any]) -> list[spaces.Space[Any]]:
    """One level down."""
    if isinstance(space, spaces.Dict):
        return list(space.values())
    if isinstance(space, spaces.MultiDiscrete | spaces.MultiBinary):
        rows = np.reshape(_sizes(space), space.shape)
        return [spaces.MultiDiscrete(row) if row.ndim else spaces.Discrete(row) for row in rows]
    return list(space) if isinstance(space, spaces.Tuple) else []


def _assemble(space: spaces.Space[Any], digits: Iterator[int]) -> Any:
    if isinstance(space, spaces.Dict):
        return {key: _assemble(part, digits) for key, part in space.items()}
    if isinstance(space, spaces.Tuple):
        return tuple(_assemble(part, digits) for part in space)
    if isinstance(space, spaces.Discrete):
        return next(digits) + int(space.start)
    shape = space.shape or ()
    own = np.reshape(list(islice(digits, math.prod(shape))), shape)
    return (own + getattr(space, "start", 0)).astype(space.dtype)


def _readings(space: spaces.Space[Any], mask: Any) -> Readings:
    """Every way to take the mask. A dict, tuple or list of the parts' masks says by its form what it is."""
    if mask is None:
        return [(_JOINT, np.ones(math.prod(_sizes(space)), bool))]
    if isinstance(mask, Mapping):
        named = isinstance(space, spaces.Dict) and mask.keys() <= space.keys()
        return _by_part(_parts(space), [mask.get(key) for key in space]) if named else []  # type: ignore[attr-defined]
    if isinstance(mask, list | tuple) and (found := _by_part(_parts(space), mask)):
        return found
    try:
        array = np.asarray(mask)
    except ValueError:  # its rows differ in length
        array = np.fromiter(mask, object)
    if array.dtype == object and array.ndim == 1 and any(x is None or np.iterable(x) for x in array):
        return _by_part(_parts(space), array) or _by_part(list(map(spaces.Discrete, _sizes(space))), array)
    if array.dtype.kind not in "biufO" or not array.ndim or not (array >= 0).all():  # such as logits
        return []
    return _array_readings(space, array)


def _array_readings(space: spaces.Space[Any], array: Any) -> Readings:
    sizes, flat, found = _sizes(space), array.ravel(), []
    if len(flat) == math.prod(sizes) and len(flat) > 2 and flat.max() == len(flat) - 1 == len(set(flat)) - 1:
        return []  # the numbers of the actions, and no mask
    axes_follow_parts = set(accumulate(array.shape, mul)) <= {1, *accumulate(sizes, mul)}
    if len(flat) == math.prod(sizes) and (len(sizes) == 1 or axes_follow_parts):
        found.append((_JOINT, flat != 0))
    if len(sizes) == 1 and not isinstance(space, spaces.MultiBinary):
        return found
    if len(flat) == sum(sizes) and (array.squeeze().ndim == 1 or {array.shape[-1]} == set(sizes)):
        found.append((_BY_PART, _joined(np.split(flat != 0, np.cumsum(sizes[:-1])))))
    elif isinstance(space, spaces.MultiBinary) and array.shape == space.shape and flat.max() <= _FREE_BIT:
        forced = _joined([np.array([bit != 1, bit != 0]) for bit in flat])
        found.append(("the value that each bit must take", forced))
        if flat.max() < _FREE_BIT:
            found.append(("the bits that may be set", _joined([np.array([True, bit == 1]) for bit in flat])))
    elif array.ndim > 1:
        found += _by_part(_parts(space), array)
    return found


def _by_part(parts: list[spaces.Space[Any]], masks: Any) -> Readings:
    if not parts or len(parts) != len(masks):
        return []
    each = [_readings(part, mask) for part, mask in zip(parts, masks, strict=True)]
    doubtful = next((i for i, readings in enumerate(each) if len(readings) > 1), None)
    return [
        (
            _BY_PART if doubtful is None else f"{one[doubtful][0]} of part {doubtful}",
            _joined([x[1] for x in one]),
        )
        for one in product(*each)
    ]


def _joined(masks: Sequence[Mask]) -> Mask:
    return np.ravel(reduce(np.logical_and.outer, masks))
