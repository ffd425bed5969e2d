"""What a player saw and did at their earlier turns."""

import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyspiel

from envs.arrays import Indices, Integers, Singles
from envs.errors import InputError
from envs.inputs.encoding import Encoding, ScaledTensor, Seated
from envs.tree.spiel.infostates import declares_sampling
from envs.tree.tree import Tree

_KEPT_NUMBERS = 2**23  # of recent turns, from which the next follows without a replay

_Key = tuple[int, tuple[int, ...]]  # a player, and the history at one of their turns


class _Turn(NamedTuple):
    row: Singles
    action: int
    earlier: "_Turn | None"


_Seen = dict[_Key, tuple[Singles, _Turn | None]]  # a turn's row, and the turn before it


class OwnTurns:
    """Finds them from a state: at its player's last turn if that is still at hand, or else by a replay."""

    def __init__(self, game: pyspiel.Game, encoding: Encoding) -> None:
        self._game, self._encoding, self._replays = game, encoding, not declares_sampling(game)
        self._recent: _Seen = {}
        self._older: _Seen = {}
        self._followed: dict[int, _Seen] = {}  # by state, where chance is hidden

    def __call__(self, state: pyspiel.State, player: int, row: Singles) -> Iterator[tuple[Singles, int]]:
        """Each earlier turn's row and action, latest first. `row` is what the player sees now."""
        if hasattr(state, "own_turns") and (encoded := _from_features(self._encoding, player)):
            return ((encoded(seen), action) for seen, action in reversed(state.own_turns(player)))
        history, moves = tuple(state.history()), state.full_history()
        recent, latest = self._memory_of(state), None
        last = next((i for i in reversed(range(len(moves))) if moves[i].player == player), None)
        key = player, history[:last]
        before = recent.get(key, self._older.get(key))
        if len(moves) != len(history) or (last is not None and before is None):  # a game file lists no movers
            latest = self._replay(history, player)
        elif last is not None and before is not None:
            latest = _Turn(before[0], history[last], before[1])
        if state.current_player() == player:
            recent[player, history] = row.copy(), latest
        return _back_from(latest)

    def _memory_of(self, state: pyspiel.State) -> _Seen:
        if self._replays:
            if len(self._recent) * (self._encoding.size + 256) > _KEPT_NUMBERS:
                self._recent, self._older = {}, self._recent
            return self._recent
        if id(state) not in self._followed:
            self._followed[id(state)] = {}
            weakref.finalize(state, self._followed.pop, id(state))
        return self._followed[id(state)]

    def _replay(self, history: Sequence[int], player: int) -> _Turn | None:
        if not self._replays:
            raise InputError(
                f"{self._game.get_type().short_name} hides its chance outcomes, so its past cannot be played "
                "again. Ask a policy with history or a memory at every one of its turns, and on the same "
                "state object."
            )
        state, latest = self._game.new_initial_state(), None
        for action in history:
            if state.current_player() == player:
                latest = _Turn(self._encoding([state])[0], action, latest)
            state.apply_action(action)
        return latest


def _back_from(turn: _Turn | None) -> Iterator[tuple[Singles, int]]:
    while turn is not None:
        row, action, turn = turn
        yield row, action


def _from_features(encoding: Encoding, player: int) -> Callable[[Singles], Singles] | None:
    """An environment keeps the game's features at each turn, and not the states."""
    if isinstance(encoding, Seated) and (inner := _from_features(encoding.inner, player)):
        return lambda seen: np.hstack([encoding.codes[player], inner(seen)])
    return encoding.rescale if isinstance(encoding, ScaledTensor) else None


def previous_turns(tree: Tree) -> tuple[Indices, Integers]:
    """For each infostate, its player's previous one and their action there. Both are −1 at a first turn."""
    sequence = tree.parent_sequence
    found = np.stack([tree.sequence_infostate[sequence], tree.sequence_action[sequence]])
    parent, action = np.where(sequence >= tree.num_players, found, -1).astype(np.int64)
    return parent.astype(np.int32), action
