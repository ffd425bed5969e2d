"""A strategy as the state of a CFR run that could have arrived at it (after Brown and Sandholm 2016).

The strategy counts as T iterations of the average, and the regrets are in proportion to it, at the size
that T iterations give them. So play starts at the strategy and leaves it no faster than a real run would.
"""

import math
from collections.abc import Iterator

import numpy as np

from agents.solvers.matching import PREDICTIVE_PLUS, Matching
from envs.forms.evaluation import OthersReach, measure
from envs.forms.form import Form, Vector
from envs.forms.passes import Play, played
from envs.forms.strategies import Strategy, Visit, uniform

_MOST_ITERATIONS = 10_000
_REGRET = 0.1  # at an infostate, over √T × the payoff range × the others' reach
_UNREACHED = 1e-20  # stands in for a reach of 0, so that the regrets still spell the strategy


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

    def sections(self) -> Iterator[tuple[int, Play, Vector]]:
        """Each one's number, play and regrets: one at a time, and the trunk last."""
        form, others_reach = self._form, OthersReach(self._form)
        top = played(form.section(0), self._strategy(Visit(0, form.section(0))), None)
        for number in (*range(1, form.num_sections), 0):
            visit = Visit(number, form.section(number))
            play = played(visit.section, self._strategy(visit), top) if number else top
            reach = np.maximum(others_reach(visit, play), _UNREACHED)
            yield number, play, self._regret * reach * play.strategy
