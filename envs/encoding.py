"""What a network reads. A checkpoint records its encoding, so it always gets the inputs it learned on."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyspiel

from envs.arrays import Singles
from envs.features import Features

TENSOR = "tensor"
OBSERVER_TENSOR = "observer tensor"  # what runs of checkpoint format 1 read

EncodingRecord = dict[str, Any]


class Encoding(ABC):
    name: str
    size: int
    offset = 0  # the columns before the part that has `shape`

    @abstractmethod
    def __call__(self, states: Sequence[pyspiel.State], players: Sequence[int] | None = None) -> Singles:
        """[len(states), size], as seen by `players`: by default, whoever is to move."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The tensor's own shape, such as a stack of planes."""
        return (self.size,)

    @property
    def record(self) -> EncodingRecord:
        """All that `Game.encoding` needs to make it again, as JSON."""
        return {"name": self.name}


class ScaledTensor(Encoding):
    """The game's features, each divided by its scale."""

    name = TENSOR

    def __init__(self, features: Features, scales: Sequence[float] | Singles | None = None) -> None:
        self.features, self.size, self.offset = features, features.size, features.offset
        self.scales = None if scales is None else np.array(scales, dtype=np.float32)  # [size]

    def __call__(self, states: Sequence[pyspiel.State], players: Sequence[int] | None = None) -> Singles:
        return self.rescale(self.features(states, players))

    def rescale(self, rows: Singles) -> Singles:
        return rows if self.scales is None else rows / self.scales

    @property
    def shape(self) -> tuple[int, ...]:
        return self.features.shape

    @property
    def record(self) -> EncodingRecord:
        scales = None if self.scales is None else self.scales.tolist()
        return {"name": self.name, "source": self.features.source, "scales": scales}


class ObserverTensor(Encoding):
    """The `tensor` of an observer written in Python, which may hold less than OpenSpiel's own tensor."""

    name = OBSERVER_TENSOR

    def __init__(self, game: pyspiel.Game) -> None:
        self._features = Features(game, observer_tensor=True)
        self.size = self._features.size

    def __call__(self, states: Sequence[pyspiel.State], players: Sequence[int] | None = None) -> Singles:
        return self._features(states, players)
