"""An observation space as a flat row of numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from envs.arrays import Singles
from envs.catalog.environments.actions import brief
from envs.errors import InputError, require

MASK = "action_mask"
_BESIDE_A_MASK = ("observation", "obs")  # PettingZoo's key and Tianshou's
_STANDS_FOR_INFINITY = 1e30  # many environments declare the largest float as their bound


class Observations:
    def __init__(self, who: str, space: spaces.Space[Any]) -> None:
        self._who = who
        self._keys: list[str] = []  # those of a dict observation, less its mask
        if isinstance(space, spaces.Dict):
            self._keys = [key for key in space if key != MASK] or list(space)
            kept = [(key, space[key]) for key in self._keys]
            space = kept[0][1] if len(kept) == 1 else spaces.Dict(kept)
        require(
            space.is_np_flattenable,
            f"{who} observes {space}, which has no fixed size. Give it a Box, Discrete or Dict space.",
        )
        self._space, self.size = _with_sorted_letters(space), spaces.flatdim(space)
        self.shape = space.shape if isinstance(space, spaces.Box) else (self.size,)

    def flatten(self, observation: Any) -> Singles:
        try:
            shown = self._described_part(observation)
            if not isinstance(self._space, spaces.Box):
                require(_holds(self._space, shown), "it is outside")
                shown = spaces.flatten(self._space, shown)
            row = np.asarray(shown, dtype=np.float32).reshape(self.size)
        except (LookupError, TypeError, ValueError):
            raise InputError(
                f"{self._who} observed {brief(observation)}, which does not fit {self._space}. "
                "Make them agree."
            ) from None
        require(np.isfinite(row).all(), f"{self._who} observed NaN or infinity. Keep observations finite.")
        return row

    def bounds(self) -> Singles:
        """[2, size] the least and the greatest row that the space declares."""
        box: Any = spaces.flatten_space(self._space)
        ends = np.array([box.low, box.high], np.float64)
        return np.where(abs(ends) < _STANDS_FOR_INFINITY, ends, np.copysign(np.inf, ends)).astype(np.float32)

    def describe(self, row: Singles) -> str:
        seen: Any = spaces.unflatten(self._space, row[: self.size])
        is_image = isinstance(seen, np.ndarray) and seen.ndim == 3 and seen.shape[2] < min(seen.shape[:2])
        return str(np.moveaxis(seen, 2, 0) if is_image else seen)

    def _described_part(self, observation: Any) -> Any:
        """An environment may put its observation in a dict with the mask, and leave that out of its space."""
        if isinstance(observation, Mapping) and not (self._keys and observation.keys() >= set(self._keys)):
            observation = next(
                (observation[key] for key in _BESIDE_A_MASK if key in observation), observation
            )
        if len(self._keys) == 1 and isinstance(observation, Mapping):
            return observation.get(self._keys[0], observation)
        return observation


class _SortedText(spaces.Text):
    """An older Gymnasium numbers the letters in the order of a set, which differs between processes."""


@spaces.unflatten.register(_SortedText)
def _unflatten_text(space: _SortedText, row: Singles) -> Any:  # type: ignore[misc]
    return spaces.unflatten.dispatch(spaces.Text)(space, row.astype(int))


def _with_sorted_letters(space: spaces.Space[Any]) -> spaces.Space[Any]:
    if isinstance(space, spaces.Dict):
        return spaces.Dict([(key, _with_sorted_letters(part)) for key, part in space.items()])
    if isinstance(space, spaces.Tuple):
        return spaces.Tuple(map(_with_sorted_letters, space))
    if isinstance(space, spaces.Text):
        return _SortedText(space.max_length, min_length=space.min_length, charset=space.characters)
    return space


def _holds(space: spaces.Space[Any], observation: Any) -> bool:
    """A number outside its range would otherwise set another place in the one-hot code."""
    if isinstance(space, spaces.Dict):
        return all(_holds(part, observation[key]) for key, part in space.items())
    if isinstance(space, spaces.Tuple):
        return all(map(_holds, space, observation))
    if isinstance(space, spaces.Discrete):
        return bool(0 <= observation - space.start < space.n)
    if isinstance(space, spaces.MultiDiscrete):
        return bool(((space.start <= observation) & (observation - space.start < space.nvec)).all())
    return True
