"""Predictive regret matching over a batch of decisions (Farina, Kroer and Sandholm, 2021), and its variants.

    R_t = R_{t−1} + r_t,  r_t = x_t − σ_t·x_t,  σ_{t+1} ∝ (R_t + p_{t+1})⁺

RM, PRM and NPRM differ only in the prediction p. Tensors are [..., decisions, actions].
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import torch
from torch import Tensor


class Seen(NamedTuple):
    """What is known before a step. No gradient flows through it."""

    reward: Tensor  # x_t, zero before the first step
    last_regret: Tensor  # r_t
    regret: Tensor  # R_t
    step: Tensor  # t + 1, shaped to broadcast


Player = Callable[[Seen, Any], tuple[Tensor, Any]]
"""Maps what it has seen and its own memory, at first None, to a strategy and its new memory."""


@dataclass(frozen=True)
class Variant:
    plus: bool = False  # clip the summed regrets at zero, as RM+ does
    hedge: bool = False  # play softmax(η_t (R + p)) with η_t = √(ln(actions) / t), in place of matching

    def add(self, regret: Tensor, last_regret: Tensor) -> Tensor:
        total = regret + last_regret
        return total.clamp_min(0) if self.plus else total

    def strategy(self, seen: Seen, prediction: Tensor | float) -> Tensor:
        scores = seen.regret + prediction
        if self.hedge:
            return torch.softmax(scores * (math.log(scores.shape[-1]) / seen.step).sqrt(), dim=-1)
        positive = scores.clamp_min(0)
        positive = positive + (positive.sum(dim=-1, keepdim=True) == 0)  # uniform where none is positive
        return positive / positive.sum(dim=-1, keepdim=True)


def classic(variant: Variant, *, predictive: bool) -> Player:
    """RM predicts zero, and PRM the last regret."""
    return lambda seen, _: (variant.strategy(seen, seen.last_regret if predictive else 0.0), None)


class Online:
    """A player's way through one sequence of rewards. Regrets are summed in float64."""

    def __init__(self, player: Player, variant: Variant, decisions: int, actions: int) -> None:
        self._player, self._variant = player, variant
        zeros = torch.zeros(decisions, actions, dtype=torch.float64)
        self.seen = Seen(zeros, zeros, zeros, torch.ones(1, 1, dtype=torch.float64))
        self._memory = None
        self._choose()

    def observe(self, reward: Tensor) -> None:
        """End the step; `strategy` is then the next one's."""
        last_regret = reward - (self.strategy * reward).sum(dim=-1, keepdim=True)
        self.seen = Seen(
            reward, last_regret, self._variant.add(self.seen.regret, last_regret), self.seen.step + 1
        )
        self._choose()

    def _choose(self) -> None:
        with torch.no_grad():
            self.strategy, self._memory = self._player(self.seen, self._memory)


def external_regret(strategies: Tensor, rewards: Tensor) -> Tensor:
    """max_a Σ_t x_t[a] − Σ_t σ_t·x_t for each decision, from [steps, decisions, actions]."""
    rewards = rewards.detach()  # the environment is a black box
    return rewards.sum(dim=0).amax(dim=-1) - (strategies * rewards).sum(dim=(0, -1))
