"""Politex (Abbasi-Yadkori et al. 2019): π = softmax(η Σ past critics)."""

import numpy as np

from agents.regression import Evidence, Regression, below_best
from envs.batch import Mask
from envs.tree import Floats


class Politex(Regression):
    """Keeping every critic would take ever more time and memory, so their sum is distilled into one network.

    An entropy bonus α discounts the sum by 1 / (1 + ηα) in each update.
    """

    floor = -8.0

    def bootstrap(self, outputs: Floats, reach: Floats) -> tuple[Floats, Floats]:
        return outputs, np.zeros_like(reach)

    def accumulate(self, sums: Floats, total: Floats, evidence: Evidence) -> tuple[Floats, Floats]:
        step = self.settings.step_size * (self.entropy_weight / self.settings.entropy) ** self.settings.x1
        return (sums + step * evidence.advantage) / (1 + step * self.entropy_weight), total

    def targets(self, sums: Floats, total: Floats, legal: Mask) -> Floats:
        return np.maximum(below_best(sums, legal), self.floor)
