"""The critic: a network of values that serves as a control variate for a batch's returns."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import torch
from torch import Tensor, nn

from agents.neural.nn.copies import early_rate, follow
from agents.neural.nn.inputs import Inputs
from agents.neural.nn.state import Stateful
from agents.neural.nn.tensors import as_tensor
from agents.neural.parts import blunders
from agents.neural.parts.estimates import Estimates, counterfactual_reach, estimate, shares
from agents.neural.parts.minibatches import fit_in_parts
from agents.neural.parts.units import Units
from agents.neural.parts.workshop import Workshop
from envs.arrays import Floats, Integers, Mask, Singles
from envs.sampling.batch import NO_ROW, Batch, is_learners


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
    def gains(self) -> Tensor:
        # [U, A] the part of `corrected` − `predicted` that comes from returns above the prediction.
        return as_tensor(self.found.mean_gain, self.q.device)

    @cached_property
    def counterfactual_reach(self) -> Floats:
        """[U]"""
        return counterfactual_reach(self.batch, self.found.steps)


class Critic(Stateful):
    """Its network reads a row or, with `critic = "state"`, a step with what was hidden from the player.

    The second is DREAM's (Steinberger et al. 2020). Most of a return's noise is the opponent's hand. The
    players meet the histories of an infostate in the proportions that its action values call for, so the mean
    over those that were met is unbiased. But a rule that asks which action is better needs `steady` values,
    which do not depend on the hidden hand, so for such a rule a second network pools them over the states.

    With `critic_ema_rate`, a moving average of the weights gives the values. Stratified draws make up for
    one batch's luck in the next ones, which works only if the values hold still.
    """

    unsaved = ("_workshop",)

    def __init__(self, workshop: Workshop, *, per_action: bool, steady: bool) -> None:
        spec, settings = workshop.spec, workshop.settings
        self.settings, self.device, self._workshop = settings, workshop.device, workshop
        wide = replace(spec, inputs=spec.inputs + spec.overview, scales=spec.scales + (1.0,) * spec.overview)
        read = wide if self._reads_steps else spec
        self.network, self.optimizer = workshop.critic(replace(read, per_action=per_action))
        self.ema = workshop.frozen(self.network) if settings.critic_ema_rate < 1 else None
        self.pooled = None
        if steady and self._reads_steps:
            plain = "gru" if spec.memory else "mlp"
            self.pooled, self.pooled_optimizer = workshop.critic(replace(spec, network=plain, factory=None))
        # Payoffs far from 0 would take a network long to reach, so each seat's first mean is added to it.
        self.offset = np.zeros(0, dtype=np.float32)
        self.units = Units(settings)
        self.steps_owed = 0.0
        self._prior_visits = settings.critic_visits if steady else 0.0

    @property
    def _reads_steps(self) -> bool:
        return self.settings.critic == "state"

    def learn(self, batch: Batch, policy: Singles | None = None, *, bonus: Tensor | None = None) -> Values:
        """Estimate the values of the batch's policy, or of another, and fit the network to them.

        `bonus` [U] is an extra reward for arriving at a row.
        """
        steps, self.steps_owed = divmod(self.steps_owed + self.settings.critic_steps, 1)
        policy = batch.policy if policy is None else policy
        paid = None if bonus is None else bonus.cpu().numpy()
        if self._reads_steps:
            values = self._fit_steps(batch, policy, paid, int(steps))
        else:
            values = self._fit_rows(batch, self._workshop.upload(batch), policy, paid, int(steps))
        if self.pooled is not None:
            return self._steadied(values, self._fit_pooled(self.pooled, values, learns=steps > 0))
        return self._steadied(values, values.predicted) if self.settings.control_variate else values

    def among(self, values: Values, chosen: Integers) -> tuple[Integers, Values]:
        """The rows that some of the learners' steps met, and what those steps alone say about them."""
        met, row = np.unique(values.found.steps.row[chosen].astype(np.int64), return_inverse=True)
        found, index = values.found.regrouped(row, len(met), chosen), as_tensor(met, self.device)
        predicted = values.predicted[index]
        corrected = predicted + as_tensor(found.mean_correction, self.device)
        q = corrected if self.settings.control_variate else values.q[index]
        steady = values.steady[index] if self._prior_visits else q
        weight = as_tensor(shares(found.visits, self.settings.visit_power), self.device)
        return met, Values(q, steady, predicted, corrected, weight, values.metrics, values.batch, found)

    def _steadied(self, values: Values, own: Tensor) -> Values:
        """`steady` is the critic's `own` [U, A] where a row has few visits, and q where it has many."""
        if not (prior := self._prior_visits):
            return values
        trust = as_tensor(values.visits / (values.visits + prior), self.device)[:, None]
        return replace(values, steady=own.lerp(values.q, trust))

    def _fit_rows(
        self, batch: Batch, inputs: Inputs, policy: Singles, bonus: Singles | None, steps: int
    ) -> Values:
        settings, units, tensor = self.settings, self.units, partial(as_tensor, device=self.device)
        played = units.steps_of(batch, policy)
        if not len(self.offset):
            mean = batch.returns.mean(axis=0) / units.scale
            self.offset = np.where(units.origin, 0, mean).astype(np.float32)
        offset = tensor(self.offset[batch.player, None])
        valuer = self.network if self.ema is None else self.ema
        with torch.set_grad_enabled(steps > 0 and settings.minibatches == 1):
            q = (inputs.outputs(valuer) + offset).expand(batch.legal.shape)
        predicted = q.detach()
        values = predicted.contiguous().cpu().numpy()
        found = estimate(
            played,
            policy,
            values,
            bonus=bonus,
            discount=settings.discount,
            gae_lambda=settings.gae_lambda,
            is_plain=settings.published,
        )
        error, share = self.errors(found, values, policy), shares(found.taken, settings.visit_power)
        metrics = {"value_loss": float(np.vdot(share * error, error)), **found.metrics}
        if settings.minibatches > 1:
            row, action = found.steps.row, found.steps.action
            returns = values[row, action] + found.surprise - self.offset[batch.player[row]]
            fit_in_parts(
                self._workshop, self.network, self.optimizer, inputs.query, found.steps, returns, steps
            )
        else:
            target, weights = predicted + tensor(error), tensor(share)
            for step in range(steps):
                q = inputs.outputs(self.network) + offset if step or valuer is self.ema else q
                self.optimizer.descend((weights * (q - target).square()).sum(), settings.critic_learning_rate)
        if self.ema is not None:
            follow(self.ema, self.network, early_rate(settings.critic_ema_rate, units.batches))

        used = corrected = predicted + tensor(found.mean_correction)
        if not settings.control_variate:
            with torch.no_grad():
                used = (inputs.outputs(valuer) + offset).expand(batch.legal.shape)
        weight = tensor(shares(found.visits, settings.visit_power))
        return Values(used, used, predicted, corrected, weight, metrics, batch, found)

    def _fit_steps(self, batch: Batch, policy: Singles, bonus: Singles | None, steps: int) -> Values:
        """Each step is fitted as a row of its own, and a row gets the mean over its steps."""
        kept = is_learners(batch)
        row = batch.row[kept]
        paid = None if bonus is None else bonus[row]
        each = _step_by_step(batch, kept)
        inputs = self._workshop.inputs(each.query)
        apart = self._fit_rows(each, inputs, policy.take(row, axis=0), paid, steps)
        found = apart.found.regrouped(row[apart.found.steps.row], len(batch.key))
        index = as_tensor(row.astype(np.int64), self.device)
        share = as_tensor(1 / np.maximum(found.visits, 1), self.device)[:, None]
        q, predicted, corrected = (
            share * values.new_zeros(batch.legal.shape).index_add_(0, index, values)
            for values in (apart.q, apart.predicted, apart.corrected)
        )
        weight = as_tensor(shares(found.visits, self.settings.visit_power), self.device)
        return Values(q, q, predicted, corrected, weight, apart.metrics, batch, found)

    def _fit_pooled(self, pooled: nn.Module, values: Values, *, learns: bool) -> Tensor:
        """Only the differences between a row's actions are wanted, so their mean is left to `predicted`."""
        inputs, predicted, weight = self._workshop.upload(values.batch), values.predicted, values.weight
        legal = inputs.legal
        with torch.set_grad_enabled(learns):
            miss = (inputs.outputs(pooled) - predicted) * legal
            miss = (miss - miss.sum(-1, keepdim=True) / legal.sum(-1, keepdim=True)) * legal
        if learns:
            self.pooled_optimizer.descend(weight @ miss.square().sum(-1), self.settings.critic_learning_rate)
        return predicted + miss.detach()

    def errors(self, found: Estimates, q: Singles, policy: Singles) -> Floats:
        """[U, A] how far a network's q should move."""
        error = found.mean_error
        return blunders.worth_learning(error, q, policy) if self.units.shrinkage < 1 else error


def _step_by_step(batch: Batch, kept: Mask) -> Batch:
    """The kept steps, each with a row of its own that holds its overview too."""
    row, starts = batch.row[kept], np.append(np.int32(0), np.cumsum(kept, dtype=np.int32))[batch.starts]
    names = ("features", "legal", "player", "key", "policy", *batch.query.context)
    rows = {name: getattr(batch, name).take(row, axis=0) for name in names}
    if batch.overview is not None:
        hidden = batch.overview if kept.all() else batch.overview.compress(kept, axis=0)
        rows["features"] = np.hstack([rows["features"], hidden])
    if batch.parent is not None:
        order = np.argsort(rows["player"], kind="stable")  # then a step follows its player's previous one
        rows["parent"][order] = np.where(rows["parent"][order] == NO_ROW, NO_ROW, np.roll(order, 1))
    steps = {name: getattr(batch, name)[kept] for name in ("action", "behaviour", "reward")}
    return replace(
        batch, **rows, **steps, row=np.arange(len(row), dtype=np.int32), starts=starts, overview=None
    )
