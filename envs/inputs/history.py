"""An encoding with memory: the present, then what the player saw and did at their last few turns."""

from collections.abc import Sequence

import numpy as np
import pyspiel

from envs.arrays import Singles
from envs.inputs.encoding import Encoding, EncodingRecord
from envs.inputs.past import OwnTurns, previous_turns
from envs.tree.tree import Tree

HISTORY = "history"


class History(Encoding):
    """A row is `present`'s, then for each earlier turn, latest first, its row and its one-hot action.

    Turns before the first are zeros.
    """

    name = HISTORY

    def __init__(self, game: pyspiel.Game, present: Encoding, turns: int) -> None:
        self.present, self.turns = present, turns
        self._turn_size = present.size + game.num_distinct_actions()
        self.size, self.offset = present.size + turns * self._turn_size, present.offset
        self.shape, self.starts_with_seat = present.shape, present.starts_with_seat
        self._own_turns = OwnTurns(game, present)

    @property
    def record(self) -> EncodingRecord:
        return {"name": self.name, "turns": self.turns, "present": self.present.record}

    def __call__(self, states: Sequence[pyspiel.State], players: Sequence[int] | None = None) -> Singles:
        if players is None:
            players = [state.current_player() for state in states]
        rows = np.zeros((len(states), self.size), np.float32)
        rows[:, : self.present.size] = self.present(states, players)
        size = self.present.size
        for row, state, player in zip(rows, states, players, strict=True):
            slots = row[size:].reshape(self.turns, self._turn_size)
            for slot, (seen, action) in zip(slots, self._own_turns(state, player, row[:size]), strict=False):
                slot[:size], slot[size + action] = seen, 1
        return rows

    def on_tree(self, tree: Tree, present: Singles) -> Singles:
        """[I, size] from the present's rows [I, present.size], by following each infostate's parents."""
        rows = np.zeros((tree.num_infostates, self.size), np.float32)
        rows[:, : self.present.size] = present
        (parent, action), size = previous_turns(tree), self.present.size
        remembering = earlier = np.arange(tree.num_infostates, dtype=np.int32)
        for start in range(size, self.size, self._turn_size):
            moved = parent[earlier] >= 0
            remembering, later = remembering[moved], earlier[moved]
            earlier = parent[later]
            rows[remembering, start : start + size] = present[earlier]
            rows[remembering, start + size + action[later]] = 1
        return rows
