"""What `rpg tune` searches: ranges around the plan's own choices, and those that a user gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from agents.neural.settings import settings_read
from envs.errors import require

# Each is searched from the plan's value divided by the factor to that value times it, and at most the limit.
_FACTORS = {
    "learning_rate": (4, 1),
    "critic_learning_rate": (4, 1),
    "entropy": (4, 100),
    "magnet": (4, 100),
    "step_size": (3, 100),
    "anticipation": (3, 1),
}
_RANGES = {"exploration": (0.0, 0.9), "gae_lambda": (0.5, 1.0)}  # these would depart from a paper


@dataclass(frozen=True)
class Dimension:
    """A range of numbers, or if there are `choices`, of their places."""

    low: float
    high: float
    is_log: bool = False
    is_whole: bool = False
    choices: tuple[Any, ...] = ()

    @property
    def examples(self) -> list[Any]:
        """If the agent takes these values, it takes them all."""
        return list(self.choices) or [self.setting(self.low), self.setting(self.high)]

    def setting(self, drawn: float) -> Any:
        if self.choices:
            return self.choices[int(drawn)]
        return int(drawn) if self.is_whole else min(max(float(f"{drawn:.3g}"), self.low), self.high)

    def drawn(self, setting: Any) -> float | None:
        """The reverse, or None for a value outside."""
        if self.choices:
            setting = list(setting) if isinstance(setting, tuple) else setting
            return self.choices.index(setting) if setting in self.choices else None
        return setting if setting is not None and self.low <= setting <= self.high else None


def default_space(rule: str, planned: Mapping[str, Any]) -> dict[str, Dimension]:
    """`rule` is a stock agent's name. Any other agent gets the settings that all of them read."""
    read = {*settings_read(rule), *planned["steer"]}
    space = {key: Dimension(*ends) for key, ends in _RANGES.items() if not planned["published"]}
    for key, (factor, limit) in _FACTORS.items():
        if key in read and 0 < (usual := planned[key]) <= limit:
            space[key] = Dimension(usual / factor, min(usual * factor, limit), is_log=True)
    return space


def dimension(key: str, given: Any, *, is_whole: bool) -> Dimension:
    """From a list of choices, or from (low, high) or (low, high, "log")."""
    mend = f"Give a range, as in {key}=0.01:0.3 or {key}=0.01:0.3:log, or choices, as in {key}=1,2."
    require(isinstance(given, list | tuple) and given, f"The space of {key} is {given!r}. {mend}")
    if isinstance(given, list):
        choices = tuple(list(each) if isinstance(each, tuple) else each for each in given)
        return Dimension(0, len(choices) - 1, choices=choices)
    ends, scale = given[:2], given[2:]
    are_numbers = len(ends) == 2 and all(type(end) in (int, float) for end in ends)
    require(are_numbers and scale in ((), ("log",)), f"The space of {key} is {given!r}. {mend}")
    require(
        ends[0] < ends[1], f"The range of {key} goes from {ends[0]} to {ends[1]}. Put the lower end first."
    )
    require(not scale or ends[0] > 0, f"The log range of {key} starts at {ends[0]}. Start it above 0.")
    return Dimension(ends[0], ends[1], is_log=bool(scale), is_whole=is_whole)
