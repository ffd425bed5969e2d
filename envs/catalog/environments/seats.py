"""One agent's spaces, and where its mask is found."""

from collections.abc import Mapping
from typing import Any

from gymnasium import spaces

from envs.catalog.environments.actions import Actions
from envs.catalog.environments.observations import MASK, Observations
from envs.catalog.environments.turns import MASKS_METHOD

IN_OBSERVATION, IN_INFO, FROM_METHOD = "the observation", "the info", f"{MASKS_METHOD}()"
_TIANSHOU_MASK, _TIANSHOU_OBSERVATION = "mask", "obs"


class Seat:
    def __init__(self, who: str, observations: spaces.Space[Any], actions: spaces.Space[Any]) -> None:
        """`who` names the agent and its environment in messages."""
        self.who = who
        self.actions, self.observations = Actions(who, actions), Observations(who, observations)
        self.mask_places: set[str] = set()  # where play has found its masks

    def legal(self, observation: Any, info: Any, asked: Any) -> list[int]:
        """`asked` is what the environment's `action_masks` gave. Without a mask, every action is legal."""
        place, mask = self.find_mask(observation, info, asked)
        if mask is None:
            return list(range(self.actions.count))
        self.mask_places.add(place)
        return self.actions.allowed(mask, joins_parts=place == FROM_METHOD)

    def find_mask(self, observation: Any, info: Any, asked: Any) -> tuple[str, Any]:
        """The place of the mask that counts, and that mask, which is None if there is none."""
        shown, told = (each if isinstance(each, Mapping) else {} for each in (observation, info))
        named = (
            (IN_OBSERVATION, shown.get(MASK)),
            (FROM_METHOD, asked),
            (IN_INFO, told.get(MASK)),
            (FROM_METHOD, told.get(MASKS_METHOD)),
            (IN_OBSERVATION, shown.get(MASKS_METHOD)),
        )
        for place, mask in named:
            if mask is not None:
                return place, mask
        for place, holder in ((IN_OBSERVATION, shown), (IN_INFO, told)):
            mask = holder.get(_TIANSHOU_MASK)  # a common word, which may also name a part of a picture
            if mask is not None and (_TIANSHOU_OBSERVATION in holder or self.actions.fits(mask)):
                return place, mask
        return "", None
