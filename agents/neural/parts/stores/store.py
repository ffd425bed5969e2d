"""Running sums for each infostate that has been met, in bounded memory."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from agents.neural.parts.stores.key_index import KeyIndex
from agents.neural.parts.stores.size import capacity
from envs.arrays import Floats, Mask
from envs.sampling.batch import Batch

Slots = NDArray[np.intp]


class Store:
    """Until it is full, the sums are exact. Then a newcomer challenges a random resident, and wins in
    proportion to its mass; the winner holds the mass of both. So a row's expected mass stays its true one.
    """

    _ARRAYS = ("key", "features", "legal", "sums", "mass")

    def __init__(self, features: int, actions: int, width: int, *, megabytes: float) -> None:
        self.capacity = capacity(features, actions, width, megabytes)
        # Pages of zeros take no memory until they are written.
        self.key = np.zeros(self.capacity, dtype=np.int64)
        self.features = np.zeros((self.capacity, features), dtype=np.float32)
        self.legal = np.zeros((self.capacity, actions), dtype=bool)
        self.sums = np.zeros((self.capacity, width))
        self.mass = np.zeros(self.capacity)  # how much the row matters to a fit
        self._size, self._index = 0, KeyIndex(self.key)
        self.has_overflowed = False

    def __len__(self) -> int:
        return self._size

    def admit(self, batch: Batch, mass: Floats, rng: np.random.Generator) -> tuple[Slots, Slots, Mask]:
        """Add `mass` [U]. Returns the batch's rows that are now held, their slots, and which are new."""
        rows = np.flatnonzero(mass > 0)
        slots = self._index.find(batch.key[rows])
        new = slots < 0
        self.mass[slots[~new]] += mass[rows[~new]]
        if new.any():
            slots[new] = self._make_room(mass[rows[new]], slots[~new], rng)
            rows, slots, new = rows[slots >= 0], slots[slots >= 0], new[slots >= 0]
            self.sums[slots[new]] = 0
            for name in ("key", "features", "legal"):
                getattr(self, name)[slots[new]] = getattr(batch, name)[rows[new]]
            self._index.add(slots[new])
        return rows, slots, new

    def _make_room(self, mass: Floats, in_use: Slots, rng: np.random.Generator) -> Slots:
        """A slot for each newcomer, or −1."""
        size = len(self)
        slots = np.full(len(mass), -1)
        order = rng.permutation(len(mass))
        seated, waiting = np.split(order, [self.capacity - size])
        slots[seated] = size + np.arange(len(seated))
        self.mass[slots[seated]] = mass[seated]
        self._size += len(seated)
        if len(waiting):
            self.has_overflowed = True
            residents = np.delete(np.arange(size), in_use)
            challenged = rng.choice(residents, min(len(waiting), len(residents)), replace=False)
            waiting = waiting[: len(challenged)]
            self.mass[challenged] += mass[waiting]
            wins = rng.random(len(waiting)) * self.mass[challenged] < mass[waiting]
            slots[waiting[wins]] = challenged[wins]
            self._index.remove(challenged[wins])
        return slots

    def minibatches(
        self, count: int, rows: int, power: float, rng: np.random.Generator
    ) -> Iterator[tuple[Slots, Floats]]:
        """Slots and their weights, in proportion to mass^power: all of them if they fit, else a sample."""
        if not (count and len(self)):
            return
        weights = self.mass[: len(self)] ** power
        weights /= weights.sum()
        cumulative = np.cumsum(weights)
        for _ in range(count):
            if len(self) <= rows:
                yield np.arange(len(self)), weights
            else:
                drawn = np.searchsorted(cumulative, (rng.random() + np.arange(rows)) / rows * cumulative[-1])
                slots, times = np.unique(drawn, return_counts=True)
                yield slots, times / rows

    def state_dict(self) -> dict[str, Tensor]:
        return {name: torch.from_numpy(getattr(self, name)[: len(self)]) for name in self._ARRAYS}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        for name in self._ARRAYS:
            getattr(self, name)[: len(state["key"])] = state[name].numpy()
        self._size, self._index = len(state["key"]), KeyIndex(self.key)
        self._index.add(np.arange(self._size))
