"""One agent's spaces, as numbered actions and a flat observation."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np
from gymnasium import spaces

from envs.arrays import Singles
from envs.catalog.environments.turns import MASKS_METHOD
from envs.errors import InputError, require

_MASK = "action_mask"
_MOST_ACTIONS = 100_000


class Seat:
    def __init__(self, who: str, observations: spaces.Space[Any], actions: spaces.Space[Any]) -> None:
        """`who` names the agent and its environment in messages."""
        self._who, self._actions = who, actions
        self._sizes = _sizes(who, actions)
        self.num_actions = int(np.prod(self._sizes))
        self._keys: list[str] | None = None  # those of a dict observation, less its mask
        if isinstance(observations, spaces.Dict):
            self._keys = [key for key in observations if key != _MASK] or list(observations)
            kept = [(key, observations[key]) for key in self._keys]
            observations = kept[0][1] if len(kept) == 1 else spaces.Dict(kept)
        require(
            observations.is_np_flattenable,
            f"{who} observes {observations}, which has no fixed size. Give it a Box, Discrete or Dict space.",
        )
        self._observations, self.size = observations, spaces.flatdim(observations)
        self.shape = observations.shape if isinstance(observations, spaces.Box) else (self.size,)

    def flatten(self, observation: Any) -> Singles:
        try:
            if self._keys is not None and len(self._keys) == 1:
                observation = observation[self._keys[0]]
            if not isinstance(self._observations, spaces.Box):
                require(_holds(self._observations, observation), "it is outside")
                observation = spaces.flatten(self._observations, observation)
            row = np.asarray(observation, dtype=np.float32).reshape(self.size)
        except (LookupError, TypeError, ValueError):
            shown = " ".join(repr(observation).split())[:80]
            raise InputError(
                f"{self._who} observed {shown}, which does not fit {self._observations}. Make them agree."
            ) from None
        require(np.isfinite(row).all(), f"{self._who} observed NaN or infinity. Keep observations finite.")
        return row

    def describe(self, row: Singles) -> str:
        seen: Any = spaces.unflatten(self._observations, row[: self.size])
        is_image = isinstance(seen, np.ndarray) and seen.ndim == 3 and seen.shape[2] < min(seen.shape[:2])
        return str(np.moveaxis(seen, 2, 0) if is_image else seen)

    def legal(self, observation: Any, info: Any) -> list[int]:
        """By the mask in the observation or in the info. Without one, every action is legal."""
        places = (observation, _MASK), (info, _MASK), (info, MASKS_METHOD)
        masks = ((key, each[key]) for each, key in places if isinstance(each, Mapping) and key in each)
        source, given = next(masks, (None, None))
        if given is None:
            return list(range(self.num_actions))
        require(
            not isinstance(given, tuple) or np.ndim(given[0]) == 0,
            f"{self._who} has a mask for each part of its action. Give one mask over all {self.num_actions}.",
        )
        mask = np.ravel(given)
        # Stable-Baselines3 joins a mask for each part, and the result can be as long as a mask over all.
        if source == MASKS_METHOD and len(self._sizes) > 1 and len(mask) == sum(self._sizes):
            mask = reduce(np.logical_and.outer, np.split(mask, np.cumsum(self._sizes[:-1]))).ravel()
        if len(mask) != self.num_actions:
            raise InputError(
                f"{self._who} has {self.num_actions} actions, but a mask of {len(mask)}. Match them."
            )
        require(
            mask.any(), f"{self._who} must act, but its mask allows nothing. Give it an action to pass with."
        )
        legal: list[int] = np.flatnonzero(mask).tolist()
        return legal

    def action(self, number: int) -> Any:
        """As the environment takes it."""
        space = self._actions
        if isinstance(space, spaces.Discrete):
            return number + int(space.start)
        parts = np.reshape(np.unravel_index(number, self._sizes), space.shape or ())
        return (parts + getattr(space, "start", 0)).astype(space.dtype)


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


def _sizes(who: str, actions: spaces.Space[Any]) -> tuple[int, ...]:
    """An action of several parts is numbered as a whole, its last part counting fastest."""
    if isinstance(actions, spaces.Discrete):
        sizes = [int(actions.n)]
    elif isinstance(actions, spaces.MultiDiscrete):
        sizes = actions.nvec.ravel().tolist()
    elif isinstance(actions, spaces.MultiBinary):
        sizes = [2] * spaces.flatdim(actions)
    else:
        kind = "continuous actions" if isinstance(actions, spaces.Box) else "actions that cannot be numbered"
        raise InputError(
            f"{who} has {kind}, {actions}, and only discrete actions are supported. "
            "Wrap it so that its action space is Discrete."
        )
    require(
        np.prod(sizes, dtype=float) <= _MOST_ACTIONS,
        f"{who} has more than {_MOST_ACTIONS:,} actions. Let it choose their parts in separate steps.",
    )
    return tuple(sizes)
