"""What a critic is shown beside the deciding player's own features: the rest of the episode's state."""

import numpy as np

from envs.arrays import Singles
from envs.game import Game
from envs.inputs.encoding import Encoding, Seated
from envs.inputs.history import History
from envs.sampling.player import Turn


class Overview:
    """A native game's own account of what is hidden, or else the features of each other player in turn."""

    def __init__(self, game: Game, encoding: Encoding) -> None:
        encoding = encoding.inner if isinstance(encoding, Seated) else encoding
        self._encoding = encoding.present if isinstance(encoding, History) else encoding
        self._players = game.num_players
        self._own = game.native.simulator if game.native and game.native.simulator.overview_size else None
        self.size = self._own.overview_size if self._own else (self._players - 1) * self._encoding.size

    def __call__(self, turn: Turn) -> Singles:
        """[n, size]"""
        if self._own is turn.simulator:
            return turn.simulator.overview(turn.states, turn.player)
        if self._own:
            return self._own.overview(self._own.replay([x.history() for x in turn.states]), turn.player)
        read = turn.simulator.reader(self._encoding)
        assert read is not None
        others = [
            read(turn.states, (turn.player + shift) % self._players) for shift in range(1, self._players)
        ]
        return np.hstack([np.zeros((len(turn.states), 0), np.float32), *others])
