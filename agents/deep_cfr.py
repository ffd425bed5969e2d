"""Deep CFR (Brown et al. 2019), by outcome sampling: regret matching on a network of mean advantages."""

from dataclasses import replace

import numpy as np

from agents.networks import NetworkSpec
from agents.regression import Evidence, Regression
from envs.batch import Mask
from envs.tree import Floats


class DeepCFR(Regression):
    """The paper's loss, Σ t (sampled advantage − output)² over its memory, is least at the samples' mean
    weighted by t. The store keeps that mean for each infostate in place of the samples.
    """

    fading = 1.0  # its memory is a reservoir over the whole run

    def policy_spec(self, spec: NetworkSpec) -> NetworkSpec:
        return replace(spec, link="polynomial")

    def accumulate(self, sums: Floats, total: Floats, evidence: Evidence) -> tuple[Floats, Floats]:
        weight = self.updates * evidence.reach
        return sums + weight * evidence.advantage, total + weight

    def targets(self, sums: Floats, total: Floats, legal: Mask) -> Floats:
        if self.settings.x1:
            self.floor = -1.0
            return np.maximum(
                sums
                / (np.maximum(sums.max(axis=1, keepdims=True), 0) + total / self.updates**self.settings.x1),
                -1,
            )
        return sums / total
