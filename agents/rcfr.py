"""Neural f-RCFR (Waugh et al. 2015; D'Orazio et al. 2020): π ∝ f(R̂), R̂ a regression of cumulative regrets."""

from dataclasses import replace

import numpy as np

from agents.networks import NetworkSpec
from agents.regression import Evidence, Regression, below_best
from envs.batch import Mask
from envs.tree import Floats

_TINY = 1e-30
_LOWEST_LOGIT = -8.0
_PRIOR = 4.0  # a new row starts from the network's outputs, held as firmly as this many payoff scales


class RCFR(Regression):
    """Regrets differ by orders of magnitude between infostates, so each row is rescaled for the regression.

    The polynomial link ignores a row's scale: its sums are RM+'s, over their largest. The exponential link
    gets plain sums over the root of the summed squares, which is Hedge's adaptive step.
    """

    def policy_spec(self, spec: NetworkSpec) -> NetworkSpec:
        settings = self.settings
        self.floor = 0.0 if settings.link == "polynomial" else _LOWEST_LOGIT * settings.temperature
        return replace(spec, link=settings.link, power=settings.power, temperature=settings.temperature)

    def bootstrap(self, outputs: Floats, reach: Floats) -> tuple[Floats, Floats]:
        return outputs * _PRIOR * reach, (_PRIOR * reach) ** 2

    def accumulate(self, sums: Floats, total: Floats, evidence: Evidence) -> tuple[Floats, Floats]:
        regret = evidence.reach * evidence.advantage * self.updates**self.settings.x1
        sums, total = sums + regret, total + np.square(regret).max(axis=1, keepdims=True)
        if self.settings.x2:
            return np.maximum(sums, -self.settings.x2 * np.sqrt(total)), total
        return np.maximum(sums, 0) if self.settings.link == "polynomial" else sums, total

    def targets(self, sums: Floats, total: Floats, legal: Mask) -> Floats:
        if self.settings.link == "polynomial":
            sums = np.maximum(sums, 0)
            return sums / (sums.max(axis=1, keepdims=True) + _TINY)
        return np.maximum(below_best(sums, legal) / np.sqrt(total + _TINY), self.floor or 0.0)
