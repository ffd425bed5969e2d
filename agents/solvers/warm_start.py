"""A strategy as the state of a CFR run that could have arrived at it (after Brown and Sandholm 2016).

The strategy counts as T iterations of the average, and the regrets are in proportion to it, at the size
that T iterations give them. So play starts at the strategy and leaves it no faster than a real run would.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from agents.solvers.matching import PREDICTIVE_PLUS, Matching
from envs.arrays import Floats
from envs.forms.evaluation import measure
from envs.forms.form import Form, Section, Vector
from envs.forms.passes import Play, at_roots, back_up, played
from envs.forms.strategies import Strategy, Visit, uniform

_MOST_ITERATIONS = 10_000
_REGRET = 0.1  # at an infostate, over √T × the payoff range × the others' reach
_UNREACHED = 1e-20  # stands in for a reach of 0, so that the regrets still spell the strategy


class SectionStart(NamedTuple):
    number: int
    play: Play
    regrets: Vector


def firmness(rule: Matching) -> float:
    """A prediction counts each new regret twice, so the start's must be twice as large to hold as well."""
    return 2.0 if rule.variant == PREDICTIVE_PLUS else 1.0


class WarmStart:
    """T is (NashConv of uniform play / the strategy's)^⅔, so a poor start is soon forgotten."""

    def __init__(self, form: Form, strategy: Strategy, payoff_range: float) -> None:
        self._form, self._strategy = form, strategy
        cold, warm = (measure(form, [each]).nash_conv(0) for each in (uniform, strategy))
        worth = (cold / warm) ** (2 / 3) if warm > 0 else math.inf
        self.iterations = round(min(max(worth, 1), _MOST_ITERATIONS))
        self._regret = _REGRET * math.sqrt(self.iterations) * (payoff_range or 1.0)

    def weight(self, averaging: float) -> float:
        """Its weight in the average, in units of iteration T's."""
        return float(((np.arange(1, self.iterations + 1) / self.iterations) ** averaging).sum())

    def sections(self) -> Iterator[SectionStart]:
        """One at a time, and the trunk last."""
        trunk = self._form.section(0)
        top, below = played(trunk, self._strategy(Visit(0, trunk)), None), np.zeros(trunk.num_slots)
        for number in range(1, self._form.num_sections):
            section = self._form.section(number)
            play = played(section, self._strategy(Visit(number, section)), top)
            reach = self._others_reach(section, play, 0.0)
            np.add.at(below, *at_roots(section, reach))
            yield SectionStart(number, play, self._regrets(play, reach))
        yield SectionStart(0, top, self._regrets(top, self._others_reach(trunk, top, below)))

    def _others_reach(self, section: Section, play: Play, below: Floats | float) -> Vector:
        """The counterfactual values of a game that always pays 1."""
        reach = np.zeros_like(play.reach)
        for player in range(self._form.num_players):
            section.arrivals(player, play.reach, reach)
        reach += below
        for player in range(self._form.num_players):
            back_up(section.blocks, player, play.strategy, reach, 0.0)
        return reach

    def _regrets(self, play: Play, others_reach: Vector) -> Vector:
        return self._regret * np.maximum(others_reach, _UNREACHED) * play.strategy
