"""The figures by which runs are compared, and their statistics over seeds."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from envs.arrays import Floats
from rpg.runs.compound_names import is_past, members_of

FIGURES = {
    "nash_conv": "NashConv",
    "nash_conv_estimate": "NashConv, estimated",
    "nash_conv_lower_bound": "NashConv, lower bound",
    "return_vs_opponent": "Return against the opponent",
    "return_vs_cfr": "Return against the reference",
    "return_vs_uniform": "Return against uniform play",
    "self_play_return": "Return in self-play",
}
"""With their titles. The earlier ones say more of a policy."""


def title_of(figure: str) -> str:
    return FIGURES.get(figure, figure[:1].upper() + figure[1:].replace("_", " "))


def telling_figures(opponents: Sequence[Any], *, has_one_aim: bool) -> list[str]:
    """In the order in which to judge runs that had these opponents, where None is self-play.

    Runs against one fixed opponent do not aim at an equilibrium. Where all share one aim, a poor equilibrium
    has as low a NashConv as the best.
    """
    first, *others = opponents
    is_fixed = first is not None and not any(is_past(each) for each, _ in members_of(first) or ())
    if is_fixed and all(each == first for each in others):
        return ["return_vs_opponent", *FIGURES]
    return ["self_play_return"] * has_one_aim + [name for name in FIGURES if name != "return_vs_opponent"]


def better_sign(figure: str) -> int:
    """1 if more is better, −1 if less is, and 0 if we cannot tell."""
    if figure.endswith("ci95"):
        return 0
    return -1 if figure.startswith(("nash_conv", "exploitability", "seconds")) else int("return" in figure)


class Interval(NamedTuple):
    mean: Floats
    low: Floats
    high: Floats


def over_seeds(values: ArrayLike) -> Interval:
    """The mean along the first axis, and Student's 95% interval for it. One seed gives NaN for that."""
    values = np.asarray(values, np.float64)
    count, mean = len(values), values.mean(axis=0)
    half = stdtrit(count - 1, 0.975) * values.std(axis=0, ddof=1) / count**0.5 if count > 1 else np.nan
    return Interval(mean, mean - half, mean + half)


def row_of(game: str, agent: str, metric: str, by_run: Mapping[str, float]) -> dict[str, Any]:
    """Of a table, from a run for each seed."""
    values = list(by_run.values())
    named = {"game": game, "agent": agent, "metric": metric, "seeds": len(values)}
    return named | summary(values) | {"values": values, "runs": list(by_run)}


def summary(values: Sequence[float]) -> dict[str, float | None]:
    return {key: None if np.isnan(x) else float(x) for key, x in over_seeds(values)._asdict().items()}
