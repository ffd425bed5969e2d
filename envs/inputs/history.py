"""An encoding with memory: the present, then what the player saw and did at their last few turns."""

import weakref
from collections.abc import Sequence

import numpy as np
import pyspiel

from envs.arrays import Indices, Singles
from envs.errors import InputError
from envs.inputs.encoding import Encoding, EncodingRecord, ScaledTensor
from envs.tree.spiel.infostates import declares_sampling
from envs.tree.tree import Tree

HISTORY = "history"
_KEPT_NUMBERS = 2**23  # of recent rows, from which the next turn's follows without a replay

_Key = tuple[int, tuple[int, ...]]  # a player, and the history at one of their turns


class History(Encoding):
    """A row is `present`'s, then for each earlier turn, latest first, its row and its one-hot action.

    Turns before the first are zeros.
    """

    name = HISTORY

    def __init__(self, game: pyspiel.Game, present: Encoding, turns: int) -> None:
        self._game, self.present, self.turns = game, present, turns
        self._turn_size = present.size + game.num_distinct_actions()
        self.size, self.offset = present.size + turns * self._turn_size, present.offset
        self.shape, self.starts_with_seat = present.shape, present.starts_with_seat
        self._replays = not declares_sampling(game)
        self._recent: dict[_Key, Singles] = {}
        self._older: dict[_Key, Singles] = {}
        self._followed: dict[int, dict[_Key, Singles]] = {}  # by state, where chance is hidden

    @property
    def record(self) -> EncodingRecord:
        return {"name": self.name, "turns": self.turns, "present": self.present.record}

    def __call__(self, states: Sequence[pyspiel.State], players: Sequence[int] | None = None) -> Singles:
        if players is None:
            players = [state.current_player() for state in states]
        rows = np.zeros((len(states), self.size), np.float32)
        rows[:, : self.present.size] = self.present(states, players)
        for row, state, player in zip(rows, states, players, strict=True):
            if hasattr(state, "own_turns") and isinstance(self.present, ScaledTensor):
                turns = state.own_turns(player)[-self.turns :]
                self._fill(row, [(self.present.rescale(seen), action) for seen, action in turns])
            else:
                self._recall(row, state, player)
        return rows

    def on_tree(self, tree: Tree, present: Singles) -> Singles:
        """[I, size] from the present's rows [I, present.size], by following each infostate's parents."""
        rows = np.zeros((tree.num_infostates, self.size), np.float32)
        rows[:, : self.present.size] = present
        earlier: Indices = np.arange(tree.num_infostates, dtype=np.int32)
        remembering = earlier
        for start in range(self.present.size, self.size, self._turn_size):
            sequence = tree.parent_sequence[earlier]
            moved = sequence >= tree.num_players
            remembering, earlier = remembering[moved], tree.sequence_infostate[sequence[moved]]
            rows[remembering, start : start + self.present.size] = present[earlier]
            rows[remembering, start + self.present.size + tree.sequence_action[sequence[moved]]] = 1
        return rows

    def _fill(self, row: Singles, turns: Sequence[tuple[Singles, int]]) -> None:
        slots = row[self.present.size :].reshape(self.turns, self._turn_size)
        for slot, (seen, action) in zip(slots, reversed(turns), strict=False):
            slot[: self.present.size], slot[self.present.size + action] = seen, 1

    def _recall(self, row: Singles, state: pyspiel.State, player: int) -> None:
        """From the row of the player's last turn, if that is still at hand."""
        history, moves = tuple(state.history()), state.full_history()
        recent = self._memory_of(state)
        last = next((i for i in reversed(range(len(moves))) if moves[i].player == player), None)
        key, size = (player, history[:last]), self.present.size
        before = recent.get(key, self._older.get(key))
        if len(moves) != len(history) or (last is not None and before is None):  # a game file lists no movers
            self._fill(row, self._replay(history, player))
        elif last is not None and before is not None:
            self._fill(row, [(before[:size], history[last])])
            row[size + self._turn_size :] = before[size : -self._turn_size]
        if state.current_player() == player:
            recent[player, history] = row.copy()

    def _memory_of(self, state: pyspiel.State) -> dict[_Key, Singles]:
        if self._replays:
            if len(self._recent) * (self.size + 256) > _KEPT_NUMBERS:
                self._recent, self._older = {}, self._recent
            return self._recent
        if id(state) not in self._followed:
            self._followed[id(state)] = {}
            weakref.finalize(state, self._followed.pop, id(state))
        return self._followed[id(state)]

    def _replay(self, history: Sequence[int], player: int) -> list[tuple[Singles, int]]:
        if not self._replays:
            raise InputError(
                f"{self._game.get_type().short_name} hides its chance outcomes, so its past cannot be played "
                "again. Ask a policy with history at every one of its turns, and on the same state object."
            )
        state, turns = self._game.new_initial_state(), []
        for action in history:
            if state.current_player() == player:
                turns.append((self.present([state])[0], action))
            state.apply_action(action)
        return turns
