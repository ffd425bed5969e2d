"""Deep CFR (Brown et al. 2019), by outcome sampling: regret matching on a network of mean advantages."""

from dataclasses import replace

import numpy as np

from agents.neural.nn.networks import NetworkSpec
from agents.neural.value_based.regression import Evidence, Regression, best
from envs.arrays import Floats, Mask


class DeepCFR(Regression):
    """The paper's loss, Σ t (sampled advantage − output)² over its memory, is least at the samples' mean
    weighted by t. The store keeps that mean for each infostate in place of the samples.
    """

    num_totals = 2  # the weight, and the visits
    floor = -1.0
    fading = 1.0  # its memory is a reservoir over the whole run

    def policy_spec(self, spec: NetworkSpec) -> NetworkSpec:
        return replace(spec, link="polynomial")

    def addition(self, evidence: Evidence) -> tuple[Floats, Floats]:
        weight = self.updates * evidence.reach
        return weight * evidence.advantage, np.hstack([weight, evidence.visits])

    def targets(self, sums: Floats, totals: Floats, legal: Mask) -> Floats:
        # The means that matter shrink toward 0, below a network's precision. Regret matching ignores a
        # row's scale, so blow each up by its best mean plus its standard error.
        mean = sums / totals[:, :1]
        return mean / (np.maximum(best(mean, legal), 0) + 4 / np.sqrt(totals[:, 1:]))
