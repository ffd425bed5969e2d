"""The two ends of a schedule, such as `entropy` and `final_entropy`, where they come from different layers.

A schedule rises only if the user asked for that.
"""

from collections.abc import Mapping
from typing import Any

from agents.neural.settings import Settings
from rpg.runs.settings.values import convert, keys_of

SCHEDULES = {end.removeprefix("final_"): end for end in keys_of(Settings) if end.startswith("final_")}


def missing_ends(usual: Settings, given: Mapping[str, Any]) -> dict[str, float]:
    """The other end of each schedule of which one was given. `usual` is what the plan would choose."""
    ends = {}
    for start, end in SCHEDULES.items():
        first, last = getattr(usual, start), getattr(usual, end)
        if start in given and end not in given:
            ends[end] = _in_proportion(_number(given, start), first, last)
        elif end in given and start not in given:
            ends[start] = max(first, _number(given, end))
    return ends


def giving_way(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Of the user's own layers, such as a file and then flags, what a later one changes without naming it.

    That is the other end of a schedule that would come to rise, and the controller of a setting.
    """
    moved: dict[str, Any] = {}
    below: dict[str, Any] = {}
    for layer in layers:
        moved = {key: value for key, value in moved.items() if key not in layer}
        for start, end in SCHEDULES.items():
            if start in below and end in below and (start in layer) != (end in layer):
                first, last = _number(below, start), _number(below, end)
                if start in layer and _number(layer, start) < last <= first:
                    moved[end] = _in_proportion(_number(layer, start), first, last)
                elif end in layer and last <= first < _number(layer, end):
                    moved[start] = _number(layer, end)
        if isinstance(steer := below.get("steer"), list | tuple) and "steer" not in layer:
            moved["steer"] = [key for key in steer if not layer.keys() & {key, f"final_{key}"}]
        below = {**below, **layer, **moved}
    return moved


def _in_proportion(start: float, first: float, last: float) -> float:
    """The end of a schedule from `start` that falls as one from `first` to `last` does."""
    if start == first:
        return last
    return start if last >= first else min(float(f"{start * last / first:.3g}"), start)


def _number(values: Mapping[str, Any], key: str) -> float:
    return float(convert(key, values[key], float))
