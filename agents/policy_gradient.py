"""The actor-critic step that QPG, RPG, RMPG, A2C, NeuRD and MMD share. Each adds only its loss."""

import copy
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from agents import losses
from agents.agent import Agent
from agents.critic import Values
from agents.optimizers import follow
from envs.batch import Batch


@dataclass(frozen=True)
class Rows:
    """What stays fixed through the steps on one batch. Each [U, A]."""

    legal: Tensor
    old_logits: Tensor  # of the policy that was sampled
    magnet_logits: Tensor  # of the policy that the bonus pulls toward: uniform, unless the magnet moves
    values: Values


class PolicyGradient(Agent):
    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.magnet = copy.deepcopy(self.ema) if self.settings.magnet_rate else None

    @abstractmethod
    def loss(self, logits: Tensor, rows: Rows) -> Tensor:
        """[U], without the entropy bonus."""

    def regularized_loss(self, logits: Tensor, rows: Rows) -> Tensor:
        penalty = losses.divergence(logits, rows.magnet_logits, rows.legal)  # a constant less the entropy
        return self.loss(logits, rows) + self.entropy_weight * penalty

    def learn(self, batch: Batch) -> dict[str, float]:
        settings = self.settings
        features, legal = self.tensor(batch.features), self.tensor(batch.legal)
        logits = self.network.body(features)
        old_logits = logits.detach()
        magnet_logits = torch.zeros_like(old_logits) if self.magnet is None else self.magnet.body(features)
        bonus = None
        if paid := settings.entropy_reward * self.entropy_weight:
            bonus = -paid * losses.divergence(old_logits, magnet_logits, legal)
        values = self.critic.learn(batch, bonus=bonus)
        metrics = {**values.metrics, "entropy": float(values.weight @ losses.entropy(old_logits, legal))}
        if self.updates % settings.critic_batches:
            return metrics

        rows = Rows(legal, old_logits, magnet_logits, values)
        for step in range(settings.policy_steps):
            logits = self.network.body(features) if step else logits
            metrics["policy_loss"] = self.step(values.weight @ self.regularized_loss(logits, rows))
        if self.magnet is not None:
            follow(self.magnet, self.network, settings.magnet_rate)
        return metrics
