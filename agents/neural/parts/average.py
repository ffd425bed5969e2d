"""The reach-weighted average of the policies played, Σ tᵏ reach π / Σ tᵏ reach, fitted into a network."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from agents.neural.nn import losses
from agents.neural.nn.networks import PolicyNetwork
from agents.neural.nn.state import Stateful
from agents.neural.nn.tensors import as_tensor
from agents.neural.parts import blunders
from agents.neural.parts.stores.store import Slots, Store
from agents.neural.parts.workshop import Workshop
from envs.arrays import Floats, Singles
from envs.sampling.batch import Batch

HEAD_START = 500  # the updates that a starting point counts as
WARM_UP = 100  # steps. A new optimizer moves every weight by the full rate, which would undo the start
_LAST_STRETCH, _LAST_STRETCH_EFFORT = 0.9, 8
_SETTLED_SHARE = 0.15  # of the learning rate
_RARE = 1e-3  # below this, a cross-entropy hardly tells one probability from another


class AveragePolicy(Stateful):
    def __init__(self, workshop: Workshop) -> None:
        spec, settings = workshop.spec, workshop.settings
        self.settings, self.device = settings, workshop.device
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
        self.store.sums[slots] += weight[:, None] * self.network.table(
            batch.features[rows], batch.legal[rows]
        )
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

    def minibatches(self, count: int, rng: np.random.Generator) -> Iterator[tuple[Tensor, ...]]:
        """Stored rows' features, their average policy times their weight in a fit, and their masks."""
        settings, store = self.settings, self.store
        for slots, weights in store.minibatches(count, settings.fit_rows, settings.visit_power, rng):
            sums = store.sums[slots]
            arrays = store.features[slots], sums * (weights / sums.sum(axis=1))[:, None], store.legal[slots]
            yield tuple(as_tensor(array, self.device) for array in arrays)

    def loss(self, network: PolicyNetwork, features: Tensor, target: Tensor, legal: Tensor) -> Tensor:
        logits = network.body(features)
        loss = losses.cross_entropy(logits, target, legal).sum()
        if self.shrinkage == 1:
            return loss
        weight = target.sum(-1)
        wanted = target / weight[:, None].clamp(min=1e-30)
        return loss + weight @ blunders.pressure(logits, torch.where(wanted < _RARE, 2 * wanted, 1), legal)
