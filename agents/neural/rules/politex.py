"""Politex (Abbasi-Yadkori et al. 2019): π = softmax(η Σ past critics)."""

from torch import Tensor

from agents.neural.rules.regression import Evidence, Regression, below_best, best
from envs.arrays import Floats, Mask


class Politex(Regression):
    """Keeping every critic would take ever more time and memory, so their sum is distilled into one network.

    An entropy bonus α discounts the sum by 1 / (1 + ηα) in each update.
    """

    floor = -8.0
    needs_steady_values = False

    def bootstrap(self, outputs: Floats, reach: Floats) -> tuple[Floats, float]:
        return outputs, 0.0

    def next_outputs(self, outputs: Tensor, advantage: Tensor, legal: Tensor) -> Tensor:
        sums = below_best(outputs, legal).clamp(min=self.floor) + self.step_size * advantage
        return sums / (1 + self.step_size * self.entropy_weight)

    def addition(self, evidence: Evidence) -> tuple[Floats, float]:
        return self.step_size * evidence.advantage, 0.0  # a softmax cannot tell q from the advantage

    def settle(self, sums: Floats) -> Floats:
        return sums / (1 + self.step_size * self.entropy_weight)

    def targets(self, sums: Floats, totals: Floats, legal: Mask) -> Floats:
        return sums - best(sums, legal)
