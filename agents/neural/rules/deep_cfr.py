"""Deep CFR (Brown et al. 2019), by outcome sampling: regret matching on a network of mean advantages."""

from dataclasses import replace

import numpy as np
from torch import Tensor

from agents.neural.nn.networks import NetworkSpec
from agents.neural.rules.regression import Evidence, Regression, best
from envs.arrays import Floats, Mask

_DEEPEST = -4.0  # without a store. A hopeless action's sum would otherwise take all the network's attention


class DeepCFR(Regression):
    """The paper's loss, Σ t (sampled advantage − output)² over its memory, is least at the samples' mean
    weighted by t. The store keeps that mean for each infostate in place of the samples.
    """

    num_totals = 2  # the weight, and the visits
    floor = -1.0
    needs_steady_values = False
    fading = 1.0  # its memory is a reservoir over the whole run

    def policy_spec(self, spec: NetworkSpec) -> NetworkSpec:
        return replace(spec, link="polynomial")

    def bootstrap(self, outputs: Floats, reach: Floats) -> tuple[Floats | float, Floats | float]:
        """The updates that a starting point counts as, with mean advantages of the size that they leave."""
        if not (start := self.head_start):
            return 0.0, 0.0
        weight = start**2 / 2 * reach
        mean = outputs.clip(self.floor, 1) / start**0.5
        return weight * mean, np.hstack([weight, np.full_like(weight, start)])

    def next_outputs(self, outputs: Tensor, advantage: Tensor, legal: Tensor) -> Tensor:
        """Σ t A over the iterations, divided by the latest t."""
        return (1 - 1 / self.iterations) * outputs.clamp(min=_DEEPEST) + advantage

    def addition(self, evidence: Evidence) -> tuple[Floats, Floats]:
        weight = (self.updates + self.head_start) * evidence.reach
        return weight * evidence.advantage, np.hstack([weight, evidence.visits])

    def targets(self, sums: Floats, totals: Floats, legal: Mask) -> Floats:
        # The means that matter shrink toward 0, below a network's precision. Regret matching ignores a
        # row's scale, so blow each up by its best mean plus its standard error.
        mean = sums / totals[:, :1]
        return mean / (np.maximum(best(mean, legal), 0) + 4 / np.sqrt(totals[:, 1:]))
