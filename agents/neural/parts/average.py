"""The reach-weighted average of the policies played, Σ tᵏ reach π / Σ tᵏ reach, fitted into a network."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from agents.neural.nn import losses
from agents.neural.nn.copies import follow
from agents.neural.nn.inputs import Inputs
from agents.neural.nn.networks import PolicyNetwork
from agents.neural.nn.schedules import anneal
from agents.neural.nn.state import Stateful
from agents.neural.nn.tensors import as_tensor
from agents.neural.parts import blunders
from agents.neural.parts.estimates import relative_reach, shares
from agents.neural.parts.stores.store import Slots, Store
from agents.neural.parts.workshop import Workshop
from envs.arrays import Floats, Singles
from envs.sampling.batch import Batch, Query

HEAD_START = 500  # the updates that a starting point counts as
WARM_UP = 100  # steps. A new optimizer moves every weight by the full rate, which would undo the start
_LAST_STRETCH, _LAST_STRETCH_EFFORT = 0.9, 8
_SETTLED_SHARE = 0.15  # of the learning rate
_RARE = 1e-3  # below this, a cross-entropy hardly tells one probability from another

_LEAST_SHARE = 0.2  # β. A smaller one would leave the fit too faint a signal
_FASTEST = 0.05  # τ. It averages out the fit's noise, so β grows before τ passes this
_FINAL = 0.1  # of the learning rate, at the end
_MOST_WEIGHT = 10.0  # of one step, so that an unlikely episode cannot fill a batch


class AveragePolicy(Stateful):
    """A store keeps the sums at each infostate, and `network` is fitted to them."""

    unsaved = ("_workshop",)

    def __init__(self, workshop: Workshop) -> None:
        spec, settings = workshop.spec, workshop.settings
        self.settings, self.device, self._workshop = settings, workshop.device, workshop
        self.network, self.optimizer = workshop.policy(replace(spec, role="average"))
        self.store = Store(spec.inputs, spec.actions, spec.actions, megabytes=settings.store_megabytes)
        self.steps_owed, self.head_start = 0.0, 0
        self.shrinkage = 1.0  # of the players' units. What was played in coarser ones counts for less

    @property
    def answer(self) -> PolicyNetwork:
        """The network that plays the average."""
        return self.network

    def start_from(self, teach: Callable[[PolicyNetwork], None]) -> None:
        """As if the policy that `teach` gives had been played for HEAD_START updates."""
        teach(self.network)
        self.head_start, self.optimizer.warm_up = HEAD_START, WARM_UP

    def _weight(self, update: int, reach: Any = 1.0) -> Any:
        """Of that update's policy in the average."""
        return reach * float(update + self.head_start) ** self.settings.averaging / self.shrinkage

    @property
    def _start_weight(self) -> float:
        """Of all the updates that the starting point counts as."""
        return float((np.arange(1.0, self.head_start + 1) ** self.settings.averaging).sum())

    def _steps_due(self, effort: int = 1) -> int:
        steps, self.steps_owed = divmod(self.steps_owed + self.settings.average_steps * effort, 1)
        return int(steps)

    def add(
        self, batch: Batch, policy: Singles, reach: Floats, update: int, rng: np.random.Generator
    ) -> None:
        weight = self._weight(update, reach)
        rows, slots, new = self.store.admit(batch, weight, rng)
        self.store.sums[slots] += weight[rows, None] * policy[rows]
        if self.head_start and new.any():
            self._add_start(batch, rows[new], slots[new], reach)

    def _add_start(self, batch: Batch, rows: Slots, slots: Slots, reach: Floats) -> None:
        """The network still plays the start at a row that it has never been fitted to."""
        weight = reach[rows] * self._start_weight
        self.store.sums[slots] += weight[:, None] * batch.query.only(rows).put_to(self.network.table)
        self.store.mass[slots] += weight

    def fit(self, progress: float, rng: np.random.Generator, *, is_settled: bool = False) -> None:
        """The target barely moves near the end, so most of the effort goes there, with a vanishing step.

        A network that `is_settled`, in a finished run that goes on, takes small steps from the start.
        """
        steps = self._steps_due(_LAST_STRETCH_EFFORT if progress > _LAST_STRETCH else 1)
        largest = _SETTLED_SHARE if is_settled else 1.0
        rate = self.settings.average_learning_rate * min(largest, 0.01 + (1 - progress) / (1 - _LAST_STRETCH))
        for rows in self.minibatches(steps, rng):
            self.optimizer.descend(self.loss(self.network, *rows), rate)

    def minibatches(self, count: int, rng: np.random.Generator) -> Iterator[tuple[Inputs, Tensor]]:
        """Stored rows, and their average policy times their weight in a fit."""
        settings, store = self.settings, self.store
        for slots, weights in store.minibatches(count, settings.fit_rows, settings.visit_power, rng):
            sums = store.sums[slots]
            target = as_tensor(sums * (weights / sums.sum(axis=1))[:, None], self.device)
            yield self._workshop.inputs(Query(store.features[slots], store.legal[slots])), target

    def loss(self, network: PolicyNetwork, inputs: Inputs, target: Tensor) -> Tensor:
        logits, legal = inputs.outputs(network.body), inputs.legal
        loss = losses.cross_entropy(logits, target, legal).sum()
        if self.shrinkage == 1:
            return loss
        weight = target.sum(-1)
        wanted = target / weight[:, None].clamp(min=1e-30)
        return loss + weight @ blunders.pressure(logits, torch.where(wanted < _RARE, 2 * wanted, 1), legal)


class BootstrappedAverage(AveragePolicy):
    """The average with no store. `memory` plays the average so far, σ, and `network` is fitted to its mixture
    with the current policy π,

        ((1 − β) x_σ σ + β x_π π) / ((1 − β) x_σ + β x_π),

    where x is the player's own reach, and `memory` follows its weights at a rate τ. So the average takes in
    the share βτ of each policy. Both reaches are known exactly along an episode, so a row's weight in the
    fit is free to follow its visits, and the opening counts for as much as it is played.
    """

    unsaved = ("_latest",)

    def __init__(self, workshop: Workshop) -> None:
        super().__init__(workshop)
        self.memory = workshop.frozen(self.network)
        self.total = self.pending = 0.0  # the weights of all the policies, and of those since the last step
        self._latest: tuple[Batch, Singles] | None = None

    @property
    def answer(self) -> PolicyNetwork:
        return self.memory

    def start_from(self, teach: Callable[[PolicyNetwork], None]) -> None:
        super().start_from(teach)
        self.memory.load_state_dict(self.network.state_dict())
        self.total = (self.settings.epochs + self.settings.replay) * self._start_weight

    def add(
        self, batch: Batch, policy: Singles, reach: Floats, update: int, rng: np.random.Generator
    ) -> None:
        weight = self._weight(update)
        self.total, self.pending, self._latest = self.total + weight, self.pending + weight, (batch, policy)

    def fit(self, progress: float, rng: np.random.Generator, *, is_settled: bool = False) -> None:
        steps = self._steps_due()
        if not (steps and self._latest and self._latest[0].steps):
            return
        wanted, self.pending = self.pending / self.total / steps, 0.0
        share = min(max(wanted / _FASTEST, _LEAST_SHARE), 1.0)
        rate = self.settings.average_learning_rate * anneal(1, _FINAL, 1 if is_settled else progress)
        rows = self._rows(*self._latest, share)
        for _ in range(steps):
            self.optimizer.descend(self.loss(self.network, *rows), rate)
            follow(self.memory, self.network, wanted / share)

    def _rows(self, batch: Batch, policy: Singles, share: float) -> tuple[Inputs, Tensor]:
        """The batch's rows, and the mixture times each one's weight in the fit."""
        inputs = self._workshop.upload(batch)
        with torch.no_grad():
            average = inputs.policy(self.memory).cpu().numpy()
        reaches = (1 - share) * relative_reach(batch, average), share * relative_reach(batch, policy)
        cap = _MOST_WEIGHT / np.maximum(sum(reaches), _MOST_WEIGHT)
        old, new = (np.asarray(np.bincount(batch.row, x * cap, len(batch.key)), np.float64) for x in reaches)
        weight = shares(old + new, self.settings.visit_power) / np.maximum(old + new, 1e-300)
        target = (weight * old)[:, None] * average + (weight * new)[:, None] * policy
        return inputs, as_tensor(target, self.device)
