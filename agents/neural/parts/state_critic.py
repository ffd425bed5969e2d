"""A critic that also sees what is hidden from the player, as in DREAM (Steinberger et al. 2020).

Most of a return's noise is the opponent's hand. The players meet the histories of an infostate in the
proportions that its action values call for, so the mean over those that were met is unbiased.
"""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from agents.neural.nn.networks import build_body
from agents.neural.nn.optimizer import Optimizer
from agents.neural.nn.spec import NetworkSpec
from agents.neural.nn.tensors import as_tensor
from agents.neural.parts.critic import Critic, Values
from agents.neural.parts.estimates import Estimates, shares
from agents.neural.settings import Settings
from envs.arrays import Floats, Indices, Singles
from envs.sampling.batch import Batch, is_learners


class StateCritic(Critic):
    """With `steady`, a second network pools the values over the states of each infostate.

    A rule that asks which action is better needs that, since one state's answer depends on the hidden hand.
    """

    def __init__(
        self, spec: NetworkSpec, settings: Settings, device: torch.device, *, per_action: bool, steady: bool
    ) -> None:
        wide = replace(spec, inputs=spec.inputs + spec.overview, scales=spec.scales + (1.0,) * spec.overview)
        super().__init__(wide, settings, device, per_action=per_action, steady=steady)
        self.pooled = None
        if steady:
            self.pooled = build_body(replace(spec, role="critic", network="mlp", factory=None)).to(device)
            self.pooled_optimizer = Optimizer(
                self.pooled, settings.optimizer, weight_decay=settings.weight_decay
            )

    def learn(self, batch: Batch, policy: Singles | None = None, *, bonus: Tensor | None = None) -> Values:
        kept, steps_before = is_learners(batch), self.optimizer.steps
        row = batch.row[kept]
        index = torch.from_numpy(row.astype(np.int64)).to(self.device)
        apart = super().learn(
            _step_by_step(batch, kept),
            None if policy is None else policy[row],
            bonus=None if bonus is None else bonus[index],
        )
        found = _pool(apart.found, row, len(batch.key))
        share = as_tensor(1 / np.maximum(found.visits, 1), self.device)[:, None]
        q, predicted, corrected = (
            share * values.new_zeros(batch.legal.shape).index_add_(0, index, values)
            for values in (apart.q, apart.predicted, apart.corrected)
        )
        weight = as_tensor(shares(found.visits, self.settings.visit_power), self.device)
        own = self._pooled(batch, predicted, weight, learns=self.optimizer.steps > steps_before)
        steady = self.steadied(own, q, found.visits)
        return Values(q, steady, predicted, corrected, weight, apart.metrics, batch, found)

    def _pooled(self, batch: Batch, predicted: Tensor, weight: Tensor, *, learns: bool) -> Tensor:
        """Only the differences between a row's actions are wanted, so their mean is left to `predicted`."""
        if self.pooled is None:
            return predicted
        legal = as_tensor(batch.legal, self.device)
        with torch.set_grad_enabled(learns):
            miss = (self.pooled(as_tensor(batch.features, self.device)) - predicted) * legal
            miss = (miss - miss.sum(-1, keepdim=True) / legal.sum(-1, keepdim=True)) * legal
        if learns:
            self.pooled_optimizer.descend(weight @ miss.square().sum(-1), self.settings.critic_learning_rate)
        return predicted + miss.detach()


def _step_by_step(batch: Batch, kept: np.ndarray) -> Batch:
    """The kept steps, each with a row of its own that holds its overview too."""
    row = batch.row[kept]
    features = batch.features.take(row, axis=0)
    return replace(
        batch,
        features=features if batch.overview is None else np.hstack([features, batch.overview[kept]]),
        **{name: getattr(batch, name).take(row, axis=0) for name in ("legal", "player", "key", "policy")},
        **{name: getattr(batch, name)[kept] for name in ("action", "behaviour", "reward")},
        row=np.arange(len(row), dtype=np.int32),
        starts=np.append(np.int32(0), np.cumsum(kept, dtype=np.int32))[batch.starts],
        overview=None,
    )


def _pool(found: Estimates, row: Indices, rows: int) -> Estimates:
    """From a row for each step to one for each infostate."""
    steps, actions = found.steps, found.taken.shape[1]
    cell = row[steps.row] * actions + steps.action

    def total(each: Floats) -> Floats:
        sums = np.bincount(cell, each[steps.row, steps.action], rows * actions)
        return np.asarray(sums, np.float64).reshape(rows, actions)

    taken, pooled = total(found.taken), steps._replace(row=row[steps.row].astype(np.uint32))
    sums = total(found.error), total(found.correction)
    return Estimates(pooled, taken.sum(axis=1), taken, *sums, found.explained_variance)
