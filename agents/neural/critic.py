"""The critic: a network of values that serves as a control variate for a batch's returns."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from agents.neural.estimates import estimate
from agents.neural.nn.networks import NetworkSpec, perceptron
from agents.neural.nn.optimizer import Optimizer
from agents.neural.nn.state import Stateful
from agents.neural.settings import Settings
from envs.arrays import Floats, Singles
from envs.sampling.batch import Batch


@dataclass(frozen=True)
class Values:
    """What a batch says about each of its rows, in units of the payoff scale."""

    q: Tensor  # [U, A] action values: the critic's, corrected by the returns
    predicted: Tensor  # [U, A] the critic's own, before it learned from this batch
    weight: Tensor  # [U] the row's share of a loss; 0 if the batch says nothing about it
    visits: Floats  # [U]
    counterfactual_reach: Floats  # [U]
    metrics: dict[str, float]


class Critic(Stateful):
    def __init__(
        self, spec: NetworkSpec, settings: Settings, device: torch.device, *, per_action: bool
    ) -> None:
        self.settings, self.device = settings, device
        outputs = spec.actions if per_action else 1
        self.network = perceptron(spec.inputs, spec.hidden, outputs, layer_norm=spec.layer_norm).to(device)
        self.optimizer = Optimizer(self.network, settings.optimizer)
        # Payoffs far from 0 would take a network long to reach, so each seat's first mean is added to it.
        self.offset = np.zeros(0, dtype=np.float32)
        self.steps_owed = 0.0

    def learn(self, batch: Batch, policy: Singles | None = None, *, bonus: Tensor | None = None) -> Values:
        """Estimate the values of the batch's policy, or of another, and fit the network to them.

        `bonus` [U] is an extra reward for arriving at a row.
        """
        settings, scale = self.settings, self.settings.payoff_scale or 1.0
        if not len(self.offset):
            self.offset = (batch.returns.mean(axis=0) / scale).astype(np.float32)
        features, offset = self._tensor(batch.features), self._tensor(self.offset[batch.player, None])
        steps, self.steps_owed = divmod(self.steps_owed + settings.critic_steps, 1)
        with torch.set_grad_enabled(steps > 0):
            q = (self.network(features) + offset).expand(batch.legal.shape)
        predicted = q.detach()
        found = estimate(
            batch,
            batch.policy if policy is None else policy,
            predicted.contiguous().cpu().numpy(),
            bonus=None if bonus is None else bonus.cpu().numpy(),
            scale=scale,
            discount=settings.discount,
            gae_lambda=settings.gae_lambda,
        )
        error, shares = self._tensor(found.error / np.maximum(found.taken, 1)), self._shares(found.taken)
        for step in range(int(steps)):
            q = self.network(features) + offset if step else q
            loss = (shares * (q - (predicted + error)).square()).sum()
            self.optimizer.descend(loss, settings.critic_learning_rate)

        if settings.control_variate:
            corrected = predicted + self._tensor(found.correction / np.maximum(found.visits, 1)[:, None])
        else:
            corrected = (self.network(features) + offset).expand(batch.legal.shape).detach()
        metrics = {
            "value_loss": float((shares * error.square()).sum()),
            "explained_variance": found.explained_variance,
        }
        weight = self._shares(found.visits)
        return Values(corrected, predicted, weight, found.visits, found.counterfactual_reach, metrics)

    def _shares(self, counts: Floats) -> Tensor:
        weights = (counts > 0) * counts**self.settings.visit_power
        return self._tensor(weights / max(weights.sum(), 1))

    def _tensor(self, array: Floats | Singles) -> Tensor:
        return torch.as_tensor(array, dtype=torch.float32, device=self.device)
