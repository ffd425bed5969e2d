"""Regret minimizers over the probability simplex. Each is made from its number of actions."""

import math
from abc import ABC, abstractmethod

import numpy as np

from agents.regret.link_functions import ExponentialLink
from agents.regret.minimizer import checked_count, checked_number, checked_vector
from agents.regret.projection import project_onto_simplex
from envs.arrays import Floats


def proportional(weights: Floats) -> Floats:
    """The distribution in proportion to the positive part of `weights`; uniform if there is none."""
    positive = np.maximum(weights, 0.0)
    total = positive.sum()
    return positive / total if total > 0 else np.full(len(weights), 1 / len(weights))


class SimplexMinimizer(ABC):
    """Starts uniform, checks each utility and counts the rounds. A subclass says what to play next."""

    def __init__(self, actions: int) -> None:
        self.actions, self.rounds = checked_count(actions, "actions", 1), 0
        self.strategy = np.full(self.actions, 1 / self.actions)

    def next_strategy(self) -> Floats:
        return self.strategy.copy()

    def observe_utility(self, utility: Floats) -> None:
        utility = checked_vector(utility, self.actions)
        self.rounds += 1
        self.strategy = self.update(utility - (self.strategy * utility).sum())

    @abstractmethod
    def update(self, regret: Floats) -> Floats:
        """The next strategy, given this round's regret r = u − u·x for each action."""


class RegretMatching(SimplexMinimizer):
    """R ← R + r, and x ∝ R⁺ (Hart and Mas-Colell 2000)."""

    def __init__(self, actions: int) -> None:
        super().__init__(actions)
        self.regrets = np.zeros(self.actions)

    def update(self, regret: Floats) -> Floats:
        self.regrets = self.forget(self.regrets + regret)
        return proportional(self.regrets)

    def forget(self, regrets: Floats) -> Floats:
        """What is carried into the next round."""
        return regrets


class RegretMatchingPlus(RegretMatching):
    """R ← (R + r)⁺, and x ∝ R (Tammelin 2014)."""

    def forget(self, regrets: Floats) -> Floats:
        return np.maximum(regrets, 0.0)


class DiscountedRegretMatching(RegretMatching):
    """After round t, regrets shrink by t^x / (t^x + 1) (Brown and Sandholm 2019).

    x is `positive_discount` (the paper's α) for positive regrets and `negative_discount` (β) for the rest.
    """

    def __init__(self, actions: int, positive_discount: float = 1.5, negative_discount: float = 0.0) -> None:
        super().__init__(actions)
        self.positive_discount = checked_number(positive_discount, "positive_discount")
        self.negative_discount = checked_number(negative_discount, "negative_discount")

    def forget(self, regrets: Floats) -> Floats:
        exponent = np.where(regrets > 0, self.positive_discount, self.negative_discount)
        with np.errstate(over="ignore"):  # an infinite divisor rightly leaves nothing
            return regrets / (1 + float(self.rounds) ** -exponent)


class PredictiveRegretMatching(RegretMatching):
    """x ∝ (R + r)⁺: it expects the last utility to come again (Farina, Kroer and Sandholm 2021)."""

    def update(self, regret: Floats) -> Floats:
        super().update(regret)
        return proportional(self.regrets + regret)


class PredictiveRegretMatchingPlus(PredictiveRegretMatching, RegretMatchingPlus):
    """Predictive regret matching on the regrets of regret matching+."""


class Hedge(SimplexMinimizer):
    """x ∝ exp(R / τ) (Freund and Schapire 1997).

    Without a `temperature`, τ = √(Σ_t spread(u_t)² / (4 ln actions)), which needs neither the horizon nor
    the scale of the utilities.
    """

    def __init__(self, actions: int, temperature: float | None = None) -> None:
        super().__init__(actions)
        self.link = None if temperature is None else ExponentialLink(temperature)
        self.regrets, self.variation = np.zeros(self.actions), 0.0

    def update(self, regret: Floats) -> Floats:
        self.regrets = self.regrets + regret
        self.variation = math.hypot(self.variation, np.ptp(regret))
        if self.variation == 0:
            return self.strategy
        link = self.link or ExponentialLink(self.variation / math.sqrt(4 * math.log(self.actions)))
        return link(self.regrets)


class ProjectedGradientDescent(SimplexMinimizer):
    """x ← the projection of x + η_t u, which descends the loss −u (Zinkevich 2003).

    η_t is `step_size` / √t. Without a `step_size` it is 1 / √(Σ_t ‖u_t − mean(u_t)‖²), which fits any scale.
    """

    def __init__(self, actions: int, step_size: float | None = None) -> None:
        super().__init__(actions)
        self.step_size = None if step_size is None else checked_number(step_size, "step_size", 0)
        self.variation = 0.0

    def update(self, regret: Floats) -> Floats:
        gradient = regret - regret.mean()  # the projection ignores a constant
        self.variation = math.hypot(self.variation, *gradient)
        if self.step_size is None:
            return project_onto_simplex(self.strategy + gradient / (self.variation or 1.0))
        return project_onto_simplex(self.strategy + self.step_size / math.sqrt(self.rounds) * gradient)
