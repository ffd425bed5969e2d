"""What a player knows at a state: as a string for tables, and as a vector for networks."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pyspiel

from envs.arrays import Mask, Singles
from envs.errors import InputError
from envs.tree.infostates import has_infostate_names, infostate_name
from envs.tree.size import has_at_most

HASH_BITS = 128
_SMALL_NODES = 50_000  # fixed, since a saved network's inputs must not depend on a setting
_HASH_WEIGHT = 0.25  # beside an observation, which should still count for most


class Features:
    """Turns states into network inputs.

    The source is the first that the game offers: its information-state tensor, its observation tensor, or
    the bits of a hash of its strings (near-orthogonal, as one-hot codes are, but needing no enumeration).
    An observation may forget the past, so in a small game the infostate's hash follows it.
    A one-hot seat goes in front unless the tensor already starts with one, because some games give two
    players the same tensor.
    """

    def __init__(self, game: pyspiel.Game) -> None:
        self._type = game.get_type()
        self._players = game.num_players()
        self._num_actions = game.num_distinct_actions()
        if self._type.action_structs_only:
            raise InputError(
                f"{self._type.short_name} has no numbered actions, only structured ones, so no policy can "
                "list them. Choose another game."
            )
        for state in _first_decisions(game):
            self.legal([state])  # refuses a game that miscounts its actions
        if width := _width(self._type.provides_information_state_tensor, game.information_state_tensor_size):
            self.source = "information-state tensor"
        elif width := _width(self._type.provides_observation_tensor, game.observation_tensor_size):
            self.source = "observation tensor"
        elif has_infostate_names(self._type) or _has_observation_string(game):
            self.source, width = "hashed string", HASH_BITS
        else:
            raise InputError(
                f"{self._type.short_name} shows its players nothing: it has no information-state or "
                "observation strings or tensors. Give the game one of them."
            )
        self._main_source, self._width = self.source, width
        self._observer = self._make_observer(game, width)
        hashed = self.source == "hashed string"
        self.seat_columns = 0 if hashed or self._starts_with_seat(game) else self._players
        self.size: int = self.seat_columns + width
        if self.source == "observation tensor" and _is_small(game):
            self.source, self.size = "observation tensor and hashed string", self.size + HASH_BITS

    def __call__(self, states: Sequence[pyspiel.State], players: Sequence[int] | None = None) -> Singles:
        """[len(states), size], as seen by `players`: by default, whoever is to move."""
        if players is None:
            players = [state.current_player() for state in states]
        rows = np.zeros((len(states), self.size), dtype=np.float32)
        if self.seat_columns:
            rows[np.arange(len(states)), players] = 1
        body, tail = np.hsplit(rows[:, self.seat_columns :], [self._width])
        for i, state in enumerate(states if tail.size else ()):
            tail[i] = _HASH_WEIGHT * self._hashed(state, players[i])
        if native := getattr(self._observer, "_observation", None):
            set_from, buffer, joined = native.set_from, self._observer.tensor.data, bytearray()
            for state, player in zip(states, players, strict=True):
                set_from(state, player)
                joined += buffer  # several times quicker than assigning to a row
            body[:] = np.frombuffer(joined, dtype=np.float32).reshape(body.shape)
        elif self._observer is not None:
            for i, state in enumerate(states):
                self._observer.set_from(state, players[i])
                body[i] = self._observer.tensor
        else:
            for i, state in enumerate(states):
                body[i] = self._read(state, players[i])
        return rows

    def legal(self, states: Sequence[pyspiel.State]) -> Mask:
        """[len(states), actions], True where the player to move may take the action."""
        actions = [state.legal_actions() for state in states]
        mask = np.zeros((len(states), self._num_actions), dtype=bool)
        rows = np.repeat(np.arange(len(states)), [len(legal) for legal in actions])
        columns = np.fromiter(chain.from_iterable(actions), np.intp, len(rows))
        if (highest := columns.max(initial=0)) >= self._num_actions:
            raise InputError(
                f"{self._type.short_name} offers action {highest}, but declares only {self._num_actions} "
                "actions. Correct its num_distinct_actions, or choose another game."
            )
        mask[rows, columns] = True
        return mask

    def _read(self, state: pyspiel.State, player: int) -> Any:
        if self._main_source == "information-state tensor":
            return state.information_state_tensor(player)
        if self._main_source == "observation tensor":
            return state.observation_tensor(player)
        return self._hashed(state, player)

    def _hashed(self, state: pyspiel.State, player: int) -> Any:
        if has_infostate_names(self._type):
            name = infostate_name(state, player, self._type)
        else:
            name = state.observation_string(player)
        digest = hashlib.blake2b(f"{player} {name}".encode(), digest_size=HASH_BITS // 8).digest()
        return np.unpackbits(np.frombuffer(digest, dtype=np.uint8)) * 2.0 - 1.0

    def _make_observer(self, game: pyspiel.Game, width: int) -> Any:
        """OpenSpiel's observer, which fills a buffer instead of building a list; None where it has none."""
        if self.source == "hashed string":
            return None
        from open_spiel.python.observation import INFO_STATE_OBS_TYPE, make_observation

        kind = INFO_STATE_OBS_TYPE if self.source == "information-state tensor" else None
        try:
            observer = make_observation(game, kind)
        except pyspiel.SpielError:
            return None
        if observer is None or observer.tensor is None or observer.tensor.size != width:
            return None
        return observer

    def _starts_with_seat(self, game: pyspiel.Game) -> bool:
        seats = np.eye(self._players)
        return all(
            np.array_equal(self._read(state, player)[: self._players], seats[player])
            for state in _first_decisions(game)
            for player in range(self._players)
        )


def _width(offered: bool, size: Callable[[], int]) -> int:
    """0 if there is no such tensor. A game can declare one that it does not have."""
    try:
        return size() if offered else 0
    except pyspiel.SpielError:
        return 0


def _is_small(game: pyspiel.Game) -> bool:
    """Whether the infostates are few enough, and named, for a network to learn each by heart."""
    kind = game.get_type()
    sampled = kind.chance_mode == pyspiel.GameType.ChanceMode.SAMPLED_STOCHASTIC
    return has_infostate_names(kind) and not sampled and has_at_most(game, _SMALL_NODES)


def _has_observation_string(game: pyspiel.Game) -> bool:
    """A game written in Python can have one that it does not declare."""
    if game.get_type().provides_observation_string:
        return True
    try:
        return any(state.observation_string(state.current_player()) for state in _first_decisions(game))
    except (pyspiel.SpielError, AttributeError):
        return False


def _first_decisions(game: pyspiel.Game, moves: int = 200, decisions: int = 8) -> Iterator[pyspiel.State]:
    """Decision states along one fixed line of play, so that every load of a game has the same features."""
    state = game.new_initial_state()
    for move in range(moves):
        if state.is_terminal() or decisions == 0:
            return
        if not state.is_chance_node():
            decisions -= 1
            yield state
        actions = state.legal_actions()
        state.apply_action(actions[move % len(actions)])
