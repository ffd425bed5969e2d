"""The critic: a network of values that serves as a control variate for a batch's returns."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import torch
from torch import Tensor

from agents.neural.nn.copies import early_rate, follow, frozen
from agents.neural.nn.networks import build_body
from agents.neural.nn.optimizer import Optimizer
from agents.neural.nn.spec import NetworkSpec
from agents.neural.nn.state import Stateful
from agents.neural.nn.tensors import as_tensor
from agents.neural.parts import blunders, reaches
from agents.neural.parts.estimates import Estimates, estimate, shares
from agents.neural.parts.units import Units
from agents.neural.settings import Settings
from envs.arrays import Floats, Singles
from envs.sampling.batch import Batch


@dataclass(frozen=True)
class Values:
    """What a batch says about each of its rows, in units of the payoff scale."""

    q: Tensor  # [U, A] the action values to learn from: `corrected`, unless `control_variate` is off
    steady: Tensor  # [U, A] the same with little of single returns' noise, for asking which are better
    predicted: Tensor  # [U, A] the critic's own, before it learned from this batch
    corrected: Tensor  # [U, A] those, corrected by the returns: unbiased, but noisy where visits are few
    weight: Tensor  # [U] the row's share of a loss; 0 if the batch says nothing about it
    metrics: dict[str, float]
    batch: Batch
    found: Estimates

    @property
    def visits(self) -> Floats:
        """[U]"""
        return self.found.visits

    @cached_property
    def counterfactual_reach(self) -> Floats:
        """[U]"""
        return reaches.counterfactual_reach(self.batch, self.found.steps)


class Critic(Stateful):
    """With `critic_ema_rate`, a moving average of the weights gives the values.

    Stratified draws make up for one batch's luck in the next ones, which works only if the values hold still.
    """

    def __init__(
        self,
        spec: NetworkSpec,
        settings: Settings,
        device: torch.device,
        *,
        per_action: bool,
        steady: bool = True,
    ) -> None:
        self.settings, self.device = settings, device
        self.network = build_body(replace(spec, role="critic", per_action=per_action)).to(device)
        self.optimizer = Optimizer(self.network, settings.optimizer, weight_decay=settings.weight_decay)
        self.ema = frozen(self.network) if settings.critic_ema_rate < 1 else None
        # Payoffs far from 0 would take a network long to reach, so each seat's first mean is added to it.
        self.offset = np.zeros(0, dtype=np.float32)
        self.units = Units(settings)
        self.steps_owed = 0.0
        self._prior_visits = settings.critic_visits if steady else 0.0

    @property
    def copies(self) -> tuple[str, ...]:
        """The attributes that hold a frozen copy of `network`."""
        return () if self.ema is None else ("ema",)

    def learn(self, batch: Batch, policy: Singles | None = None, *, bonus: Tensor | None = None) -> Values:
        """Estimate the values of the batch's policy, or of another, and fit the network to them.

        `bonus` [U] is an extra reward for arriving at a row.
        """
        settings, units = self.settings, self.units
        policy = batch.policy if policy is None else policy
        played = units.steps_of(batch, policy)
        tensor = partial(as_tensor, device=self.device)
        if not len(self.offset):
            mean = batch.returns.mean(axis=0) / units.scale
            self.offset = np.where(units.origin, 0, mean).astype(np.float32)
        features, offset = tensor(batch.features), tensor(self.offset[batch.player, None])
        steps, self.steps_owed = divmod(self.steps_owed + settings.critic_steps, 1)
        valuer = self.network if self.ema is None else self.ema
        with torch.set_grad_enabled(steps > 0):
            q = (valuer(features) + offset).expand(batch.legal.shape)
        predicted = q.detach()
        values = predicted.contiguous().cpu().numpy()
        found = estimate(
            played,
            policy,
            values,
            bonus=None if bonus is None else bonus.cpu().numpy(),
            discount=settings.discount,
            gae_lambda=settings.gae_lambda,
        )
        error = tensor(self.errors(found, values, policy))
        share = tensor(shares(found.taken, settings.visit_power))
        for step in range(int(steps)):
            q = self.network(features) + offset if step or valuer is self.ema else q
            loss = (share * (q - (predicted + error)).square()).sum()
            self.optimizer.descend(loss, settings.critic_learning_rate)
        if self.ema is not None:
            follow(self.ema, self.network, early_rate(settings.critic_ema_rate, units.batches))

        corrected = predicted + tensor(found.mean_correction)
        used, steady = corrected, self.steadied(predicted, corrected, found.visits)
        if not settings.control_variate:
            used = steady = (valuer(features) + offset).expand(batch.legal.shape).detach()
        metrics = {
            "value_loss": float((share * error.square()).sum()),
            "explained_variance": found.explained_variance,
        }
        weight = tensor(shares(found.visits, settings.visit_power))
        return Values(used, steady, predicted, corrected, weight, metrics, batch, found)

    def steadied(self, own: Tensor, corrected: Tensor, visits: Floats) -> Tensor:
        """[U, A] the critic's own values where a row has few visits, and the corrected where it has many."""
        if not (prior := self._prior_visits):
            return corrected
        return own.lerp(corrected, as_tensor(visits / (visits + prior), self.device)[:, None])

    def errors(self, found: Estimates, q: Singles, policy: Singles) -> Floats:
        """[U, A] how far a network's q should move."""
        return (
            blunders.worth_learning(found.mean_error, q, policy)
            if self.units.shrinkage < 1
            else found.mean_error
        )
