"""The average policy with no store: a network that holds it, and is moved a little toward each new policy."""

from collections.abc import Callable

import numpy as np
import torch

from agents.neural.nn.copies import follow
from agents.neural.nn.networks import PolicyNetwork
from agents.neural.nn.schedules import anneal
from agents.neural.nn.tensors import as_tensor
from agents.neural.parts.average import AveragePolicy
from agents.neural.parts.estimates import relative_reach, shares
from agents.neural.parts.workshop import Workshop
from envs.arrays import Floats, Singles
from envs.sampling.batch import Batch

_LEAST_SHARE = 0.2  # β. A smaller one would leave the fit too faint a signal
_FASTEST = 0.05  # τ. It averages out the fit's noise, so β grows before τ passes this
_FINAL = 0.1  # of the learning rate, at the end
_MOST_WEIGHT = 10.0  # of one step, so that an unlikely episode cannot fill a batch


class BootstrappedAverage(AveragePolicy):
    """`memory` plays the average so far, σ. `network` is fitted to its mixture with the current policy π,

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

    def _rows(self, batch: Batch, policy: Singles, share: float) -> tuple[torch.Tensor, ...]:
        """The features, the mixture times the row's weight in the fit, and the masks."""
        features, legal = (as_tensor(array, self.device) for array in (batch.features, batch.legal))
        with torch.no_grad():
            average = self.memory(features, legal).cpu().numpy()
        reaches = (1 - share) * relative_reach(batch, average), share * relative_reach(batch, policy)
        cap = _MOST_WEIGHT / np.maximum(sum(reaches), _MOST_WEIGHT)
        old, new = (np.asarray(np.bincount(batch.row, x * cap, len(batch.key)), np.float64) for x in reaches)
        weight = shares(old + new, self.settings.visit_power) / np.maximum(old + new, 1e-300)
        target = (weight * old)[:, None] * average + (weight * new)[:, None] * policy
        return features, as_tensor(target, self.device), legal
