"""What a network reads. A checkpoint records its encoding, so it always gets the inputs it learned on."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyspiel

from envs.arrays import Singles
from envs.inputs.features import Features

TENSOR = "tensor"
SEATED = "seated"
OBSERVER_TENSOR = "observer tensor"  # what runs of checkpoint format 1 read
GUESSED_SEAT = "guessed seat"  # a key of the records from format 2. See `Features.once_omitted`

EncodingRecord = dict[str, Any]


class Encoding(ABC):
    name: str
    size: int
    offset = 0  # the columns before the part that has `shape`
    starts_with_seat = False  # as a one-hot code

    @abstractmethod
    def __call__(self, states: Sequence[pyspiel.State], players: Sequence[int] | None = None) -> Singles:
        """[len(states), size], as seen by `players`: by default, whoever is to move."""

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The tensor's own shape, such as a stack of planes."""
        return (self.size,)

    @property
    def record(self) -> EncodingRecord:
        """All that `Game.encoding` needs to make it again, as JSON."""
        return {"name": self.name}


class ScaledTensor(Encoding):
    """The game's features, less the first `omitted`, each divided by its scale."""

    name = TENSOR

    def __init__(
        self, features: Features, scales: Sequence[float] | Singles | None = None, omitted: int = 0
    ) -> None:
        self.features, self.omitted, self.shape = features, omitted, features.shape
        self.size, self.offset = features.size - omitted, features.offset - omitted
        self.scales = None if scales is None else np.array(scales, dtype=np.float32)  # [size]
        self.starts_with_seat = features.source != "hashed string"

    def __call__(self, states: Sequence[pyspiel.State], players: Sequence[int] | None = None) -> Singles:
        return self.rescale(self.features(states, players))

    def rescale(self, rows: Singles) -> Singles:
        rows = np.ascontiguousarray(rows[..., self.omitted :])
        return rows if self.scales is None else rows / self.scales

    @property
    def record(self) -> EncodingRecord:
        scales = None if self.scales is None else self.scales.tolist()
        seat = {GUESSED_SEAT: True} if self.omitted else {}
        return {"name": self.name, "source": self.features.source, "scales": scales, **seat}


class ObserverTensor(Encoding):
    """The `tensor` of an observer written in Python, which may hold less than OpenSpiel's own tensor."""

    name = OBSERVER_TENSOR

    def __init__(self, game: pyspiel.Game) -> None:
        self._features = Features(game, observer_tensor=True)
        self.size = self._features.size - self._features.once_omitted

    def __call__(self, states: Sequence[pyspiel.State], players: Sequence[int] | None = None) -> Singles:
        return np.ascontiguousarray(self._features(states, players)[:, -self.size :])


class Seated(Encoding):
    """Another encoding behind a one-hot seat, by which each seat's own network finds its rows."""

    name, starts_with_seat = SEATED, True

    def __init__(self, inner: Encoding, seats: int) -> None:
        self.inner, self.codes = inner, np.eye(seats, dtype=np.float32)
        self.size, self.offset, self.shape = seats + inner.size, seats + inner.offset, inner.shape

    def __call__(self, states: Sequence[pyspiel.State], players: Sequence[int] | None = None) -> Singles:
        seats = [state.current_player() for state in states] if players is None else list(players)
        return np.hstack([self.codes[seats], self.inner(states, players)])

    @property
    def record(self) -> EncodingRecord:
        return {"name": self.name, "inner": self.inner.record}
