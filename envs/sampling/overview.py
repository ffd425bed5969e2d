"""What a critic is shown beside the deciding player's own features: the rest of the episode's state."""

from collections.abc import Sequence

import numpy as np
import pyspiel

from envs.arrays import Integers, Singles
from envs.encoding import Encoding, Seated
from envs.game import Game
from envs.history import History


class Overview:
    """A native game's own account of what is hidden, or else the features of each other player in turn."""

    def __init__(self, game: Game, encoding: Encoding) -> None:
        encoding = encoding.inner if isinstance(encoding, Seated) else encoding
        self._encoding = encoding.present if isinstance(encoding, History) else encoding
        self._players, self._simulator = game.num_players, game.native.simulator if game.native else None
        others = (self._players - 1) * self._encoding.size
        self.size = self._simulator.overview_size if self._simulator else others

    def __call__(self, states: Sequence[pyspiel.State] | Integers, players: Integers) -> Singles:
        """[n, size] at OpenSpiel's states or the simulator's."""
        if not (len(states) and self.size):
            return np.zeros((len(states), self.size), np.float32)
        if self._simulator is None:
            others = ((players + shift) % self._players for shift in range(1, self._players))
            return np.hstack([self._encoding(list(states), seats.tolist()) for seats in others])
        if isinstance(states, np.ndarray):
            return self._simulator.overview(states, players)
        return self._simulator.overview(self._simulator.replay([x.history() for x in states]), players)
