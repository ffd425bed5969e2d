"""Link functions, which turn regrets into weights (D'Orazio, Morrill, Wright and Bowling 2020).

Calling a link gives g, the gradient of its potential. It is a positive multiple of the link f, so it gives
the same strategy, and it is the scale on which the paper measures estimation error. A link works along the
first axis, and gives a regret of −∞ no weight.
"""

from dataclasses import dataclass

import numpy as np

from agents.regret.minimizer import checked_number
from envs.arrays import Floats
from envs.errors import InputError


@dataclass(frozen=True)
class PolynomialLink:
    """f(x) = (x⁺)^(p − 1). With p = 2 this is regret matching."""

    power: float = 2.0

    def __post_init__(self) -> None:
        checked_number(self.power, "The polynomial link's power", 1)

    def __call__(self, regrets: Floats) -> Floats:
        p, positive = self.power, np.maximum(regrets, 0.0)
        if p <= 2:
            return p * positive ** (p - 1)
        # 2 x^(p − 1) / ‖x‖_p^(p − 2), in units of the largest regret so that no power overflows.
        largest = positive.max(axis=0)
        scaled = positive / np.where(largest > 0, largest, 1.0)
        weights = scaled ** (p - 1)
        return 2 * largest * weights / np.maximum((weights * scaled).sum(axis=0), 1.0) ** (1 - 2 / p)


@dataclass(frozen=True)
class ExponentialLink:
    """f(x) = exp(x / τ). This is Hedge."""

    temperature: float

    def __post_init__(self) -> None:
        checked_number(self.temperature, "The exponential link's temperature", 0)

    def __call__(self, regrets: Floats) -> Floats:
        weights = np.exp((regrets - regrets.max(axis=0)) / self.temperature)
        return weights / weights.sum(axis=0)


Link = PolynomialLink | ExponentialLink


def checked_link(link: object) -> Link:
    if not isinstance(link, Link):
        raise InputError(
            f"{link!r} is not a link. Give PolynomialLink(power) or ExponentialLink(temperature)."
        )
    return link
