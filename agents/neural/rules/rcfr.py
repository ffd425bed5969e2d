"""Neural f-RCFR (D'Orazio et al. 2020): π ∝ f(R̂), where R̂ is a regression of the cumulative regrets."""

from dataclasses import replace
from typing import Any

import numpy as np
from torch import Tensor

from agents.neural.nn.networks import NetworkSpec
from agents.neural.parts.critic import Values
from agents.neural.published import Chosen, constant
from agents.neural.rules.regression import Evidence, Regression, below_best, best
from envs.arrays import Floats, Mask
from envs.errors import require

_TINY, _SLIVER = 1e-30, 1e-9
_MARGIN = 0.05  # an action without regret is fitted this far below 0, so that errors do not revive it
_LOWEST_LOGIT = -8.0
_PRIOR = 4.0  # a new row starts from the network's outputs, held as firmly as this many payoff scales


class RCFR(Regression):
    """Regrets differ by orders of magnitude between infostates, so each row is rescaled for the regression.

    The polynomial link ignores a row's scale: its sums are clipped from below, and divided by their largest.
    The exponential link gets plain sums over the root of the summed squares, which is Hedge's adaptive step.
    As published, the network is fitted to the plain sums.
    """

    num_totals = 1

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        if not self.settings.published:
            self.floor = -_MARGIN if self._polynomial else _LOWEST_LOGIT * self.settings.temperature

    @property
    def _polynomial(self) -> bool:
        return self.settings.link == "polynomial"

    @property
    def needs_steady_values(self) -> bool:  # type: ignore[override]
        return self._polynomial and self.settings.regret_memory == "store"

    def policy_spec(self, spec: NetworkSpec) -> NetworkSpec:
        settings = self.settings
        return replace(spec, link=settings.link, power=settings.power, temperature=settings.temperature)

    def bootstrap(self, outputs: Floats, reach: Floats) -> tuple[Floats, Floats]:
        prior = 0.0 if self.settings.published else _PRIOR
        prior += self.head_start**0.5  # regrets grow as the root of the updates
        return self.settle(outputs) * prior * reach, (prior * reach) ** 2

    def action_values(self, values: Values) -> Tensor:
        """Clipping keeps a sum's lucky returns and forgets its unlucky ones, so noise alone builds regret.

        Where a row has few visits, its values therefore lean on the critic, which pools many rows.
        """
        return values.steady if self._polynomial else values.q

    def next_outputs(self, outputs: Tensor, advantage: Tensor, legal: Tensor) -> Tensor:
        if self._polynomial:
            return _within(outputs, legal, self.settings.least_regret, self.settings.most_regret) + advantage
        kept, step = (1 - 1 / self.iterations) ** 0.5, self.iterations**-0.5
        return kept * below_best(outputs, legal).clamp(min=self.floor) + step * advantage

    def addition(self, evidence: Evidence) -> tuple[Floats, Floats]:
        regret = evidence.reach * evidence.advantage
        return regret, np.square(regret).max(axis=1, keepdims=True)

    def settle(self, sums: Floats) -> Floats:
        """Room below 0 lets a batch's error be undone by the next. Any floor keeps the bound on regret."""
        if self.settings.published or not self._polynomial:
            return sums
        return np.maximum(sums, -self.settings.regret_floor * sums.max(axis=1, keepdims=True, initial=0))

    def reweigh(self, weights: Floats, sums: Floats) -> Floats:
        # Rescaling hides a regret that keeps growing where the network errs. This draws its attention back.
        regret, share = np.maximum(sums.max(axis=1), 0), self.settings.regret_weighting
        return (1 - share) * weights + share * regret / (regret.sum() + _TINY)

    def targets(self, sums: Floats, totals: Floats, legal: Mask) -> Floats:
        if self.settings.published:
            return sums
        if self._polynomial:
            return np.where(sums > 0, sums / np.maximum(best(sums, legal), _TINY), self.floor)
        return (sums - best(sums, legal)) / np.sqrt(totals + _TINY)


def _within(outputs: Tensor, legal: Tensor, least: float, most: float | None) -> Tensor:
    """The positive regrets, scaled to a total from `least` to `most`. If there is none, the largest gets all.

    Near 0 the network's error would decide the policy. Far from 0 that error grows with the outputs, and
    clipping turns it into more regret, until new advantages no longer count.
    """
    positive = outputs.relu() * legal + _SLIVER * (below_best(outputs, legal) == 0) * legal
    total = positive.sum(-1, keepdim=True)
    return positive * (total.clamp(least, most) / total)


def recipe(given: Chosen) -> Chosen:
    """D'Orazio et al. 2020, with sampled regrets in place of a walk of the tree.

    The paper's regression is linear, so the network and its steps are ours.
    """
    require(
        given.get("regret_memory", "store") == "store",
        "As published, rcfr keeps its regrets as sums. Drop --regret-memory network, or drop --published.",
    )
    return constant(learning_rate=1e-3) | {
        "steps": 50_000_000,
        "hidden": (128, 128),
        "batch_steps": 16_384,
        "regret_memory": "store",
        "average_memory": "store",
        "final": "average",
        "averaging": 0.0,
        "average_steps": 2.0,
        "policy_steps": 8,
        "visit_power": 0.0,
        "regret_weighting": 0.0,
        "exploration": 0.6,  # with the next, it makes the sampled regrets unbiased
        "control_variate": True,
        "critic_learning_rate": 1e-3,
    }
