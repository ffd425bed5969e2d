"""What a critic is shown beside the deciding player's own features: the rest of the episode's state."""

import numpy as np

from envs.arrays import Indices, Integers, Singles
from envs.game import Game
from envs.inputs.encoding import Encoding, Seated
from envs.inputs.history import History
from envs.sampling.openspiel import OpenSpielStates, as_states
from envs.sampling.rows import row_keys
from envs.simulator import Simulator, States
from envs.tree.states import states_at


class Overview:
    """A native game's own account of what is hidden, or else the features of each other player in turn."""

    def __init__(self, game: Game, encoding: Encoding) -> None:
        encoding = encoding.inner if isinstance(encoding, Seated) else encoding
        self._encoding = encoding.present if isinstance(encoding, History) else encoding
        self._players = game.num_players
        self._own = game.native.simulator if game.native and game.native.simulator.overview_size else None
        self.size = self._own.overview_size if self._own else (self._players - 1) * self._encoding.size

    def __call__(self, simulator: Simulator, states: States, player: Integers) -> Singles:
        """[n, size]"""
        if self._own is simulator:
            return simulator.overview(states, player)
        if self._own:
            return self._own.overview(self._own.replay([x.history() for x in states]), player)
        read = simulator.reader(self._encoding)
        assert read is not None
        others = (player[:, None] + np.arange(1, self._players)) % self._players
        if not others.size:
            return np.zeros((len(states), self.size), np.float32)
        return read(states.repeat(self._players - 1, axis=0), others.ravel()).reshape(len(states), self.size)


class NodeOverviews:
    """The overviews at a tree's nodes. Each is read from OpenSpiel's state when its node is first met."""

    def __init__(self, game: Game, overview: Overview) -> None:
        self._game, self._overview = game, overview
        self._number = np.full(game.tree.num_nodes, -1, np.int32)  # of each node's row
        self._numbers: dict[int, int] = {}  # by a row's key, since many nodes look alike
        self._rows = np.zeros((0, overview.size), np.float32)

    def __call__(self, nodes: Indices) -> Singles:
        """[n, size]"""
        if len(new := np.unique(nodes[self._number[nodes] < 0])):
            self._read(new.astype(np.int64))
        return self._rows.take(self._number[nodes], axis=0)

    def _read(self, wanted: Integers) -> None:
        nodes, found = zip(*states_at(self._game.spiel, self._game.tree, wanted), strict=True)
        simulator, states = OpenSpielStates(self._game), as_states(found)
        rows = self._overview(simulator, states, simulator.player(states))
        keys = row_keys(rows, np.zeros((len(rows), 0), bool)).tolist()
        numbers = [self._numbers.setdefault(key, len(self._numbers)) for key in keys]
        if len(self._numbers) > len(self._rows):
            self._rows = np.pad(self._rows, ((0, len(self._numbers)), (0, 0)))
        self._number[list(nodes)], self._rows[numbers] = numbers, rows
