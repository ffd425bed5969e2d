"""What a player knows at a state, as a vector in the game's own units."""

import hashlib
from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pyspiel

from envs.arrays import Integers, Mask, Singles
from envs.errors import InputError
from envs.tree.spiel.infostates import (
    Reader,
    first_decisions,
    has_perfect_information,
    infostate_namer,
    reader,
    simultaneous_game,
)
from envs.tree.spiel.quirks import attempt, starts_with_seat
from envs.tree.spiel.size import is_small_tree

HASH_BITS = 128
_HASH_WEIGHT = 0.25  # beside an observation, which should still count for most
_TENSORS = {
    "information-state tensor": "information_state_tensor",
    "observation tensor": "observation_tensor",
}


class Features:
    """Turns states into rows of numbers.

    The source is the first that the game offers: its information-state tensor, its observation tensor, or
    the bits of a hash of its strings (near-orthogonal, as one-hot codes are, but needing no enumeration).
    An observation may forget the past, so the infostate's hash follows it in a game that is small enough
    for a network to learn by heart.
    A one-hot seat goes in front unless the tensor is known to start with one, because some games give two
    players the same tensor.
    """

    def __init__(self, game: pyspiel.Game, *, observer_tensor: bool = False) -> None:
        """`observer_tensor` reads a Python observer's `tensor`, where OpenSpiel reads its `dict`."""
        self._game, self._type = game, game.get_type()
        self._players = game.num_players()
        self._num_actions = game.num_distinct_actions()
        if self._type.action_structs_only:
            raise InputError(
                f"{self._type.short_name} has no numbered actions, only structured ones, so no policy can "
                "list them. Choose another game."
            )
        for state in first_decisions(game):
            self.legal([state])  # refuses a game that miscounts its actions
        # Only names that a game declares go beside an observation, so that saved networks keep their inputs.
        declared = self._type.provides_information_state_string or has_perfect_information(game)
        self._string = (infostate_namer(game) if declared else None) or reader(game, "observation_string")
        self.source, self._read, shape = self._choose_source(game)
        self._width = int(np.prod(shape))
        self._observer = self._make_observer(game, observer_tensor)
        hashed = self.source == "hashed string"
        self.seat_columns = 0 if hashed or starts_with_seat(game) else self._players
        self._seat_codes = np.eye(self._players, dtype=np.float32)
        self.size: int = self.seat_columns + self._width
        self.shape = getattr(game, "own_shape", None) or self._inner_shape(game) or shape  # the tensor's own
        self.offset = self.size - int(np.prod(self.shape))  # the columns before it
        if self.source == "observation tensor" and declared and self._string and is_small_tree(game):
            self.source, self.size = "observation tensor and hashed string", self.size + HASH_BITS

    def __call__(self, states: Sequence[pyspiel.State], players: Sequence[int] | None = None) -> Singles:
        """[len(states), size], as seen by `players`: by default, whoever is to move."""
        if players is None:
            players = [state.current_player() for state in states]
        rows = self._seated(players)
        start, end = self.seat_columns, self.seat_columns + self._width
        body, tail = rows[:, start:end], rows[:, end:]
        for i, state in enumerate(states if tail.size else ()):
            tail[i] = _HASH_WEIGHT * self._hashed(state, players[i])
        if native := getattr(self._observer, "_observation", None):
            set_from, buffer, flat = native.set_from, self._observer.tensor.data, rows.reshape(-1).data
            for state, player, at in zip(states, players, range(0, rows.size, self.size), strict=True):
                set_from(state, player)
                flat[at + start : at + end] = buffer  # several times quicker than assigning to a row
        elif self._observer is not None:
            for i, state in enumerate(states):
                self._observer.set_from(state, players[i])
                body[i] = np.ravel(self._observer.tensor)
        else:
            for i, state in enumerate(states):
                if len(tensor := np.ravel(self._read(state, players[i]))) != self._width:
                    raise InputError(
                        f"In {self._type.short_name}, the tensor has {len(tensor)} numbers after actions "
                        f"{state.history()}, and {self._width} elsewhere. Pad it to one size."
                    )
                body[i] = tensor
        return rows

    def from_tensors(self, tensors: Singles, players: Any) -> Singles:
        """The same rows from [n, width] information-state tensors, for a simulator that has no states."""
        if not self.seat_columns:
            return tensors
        rows = self._seated(players)
        rows[:, self.seat_columns :] = tensors.reshape(len(rows), -1)
        return rows

    def legal(self, states: Sequence[pyspiel.State]) -> Mask:
        """[len(states), actions], True where the player to move may take the action."""
        actions, counts = self.legal_actions(states)
        mask = np.zeros((len(states), self._num_actions), dtype=bool)
        mask[np.arange(len(states)).repeat(counts), actions] = True
        return mask

    def legal_actions(self, states: Sequence[pyspiel.State]) -> tuple[Integers, Integers]:
        """Each state's in turn, and how many each has."""
        lists = [state.legal_actions() for state in states]
        actions = np.fromiter(chain.from_iterable(lists), np.int64)
        if (highest := actions.max(initial=0)) >= self._num_actions:
            raise InputError(
                f"{self._type.short_name} offers action {highest}, but declares only {self._num_actions} "
                "actions. Correct its num_distinct_actions, or choose another game."
            )
        return actions, np.fromiter(map(len, lists), np.int64, len(lists))

    @cached_property
    def once_omitted(self) -> int:
        """The seat columns, if formats 1 and 2 left them out: they did where one line of play seemed to have
        them in the tensor. Networks of those formats do not read them, and no digest of the rules does."""
        seats = np.eye(self._players)
        return self.seat_columns and self.seat_columns * all(
            np.array_equal(np.ravel(self._read(state, player))[: self._players], seats[player])
            for state in first_decisions(self._game)
            for player in range(self._players)
        )

    def _seated(self, players: Sequence[int]) -> Singles:
        """Rows of which only the seat is filled in."""
        rows = np.empty((len(players), self.size), dtype=np.float32)
        if self.seat_columns:
            rows[:, : self.seat_columns] = self._seat_codes.take(players, axis=0)
        return rows

    def _hashed(self, state: pyspiel.State, player: int) -> Any:
        assert self._string is not None
        text = f"{player} {self._string(state, player)}"
        digest = hashlib.blake2b(text.encode(), digest_size=HASH_BITS // 8).digest()
        return np.unpackbits(np.frombuffer(digest, dtype=np.uint8)) * 2.0 - 1.0

    def _choose_source(self, game: pyspiel.Game) -> tuple[str, Reader, tuple[int, ...]]:
        for source, method in _TENSORS.items():
            read = reader(game, method) if getattr(self._type, f"provides_{method}") else None
            if read and (shape := _shape(game, method, read)):
                return source, read, shape
        self._string = self._string or infostate_namer(game)
        if self._string is None:
            raise InputError(
                f"{self._type.short_name} shows its players nothing: it has no information-state or "
                "observation strings or tensors. Give the game one of them, with make_py_observer."
            )
        return "hashed string", self._hashed, (HASH_BITS,)

    def _inner_shape(self, game: pyspiel.Game) -> tuple[int, ...] | None:
        """The turn-based form flattens a simultaneous game's tensor, behind two one-hot seats."""
        inner = simultaneous_game(game) if self.source in _TENSORS else None
        shape = inner and attempt(inner, getattr(inner, f"{_TENSORS[self.source]}_shape"))
        return tuple(shape) if shape and np.prod(shape) + 2 * self._players == self._width else None

    def _make_observer(self, game: pyspiel.Game, observer_tensor: bool) -> Any:
        """OpenSpiel's observer, which fills a buffer instead of building a list; None where it has none."""
        if self.source == "hashed string" or (hasattr(game, "make_py_observer") and not observer_tensor):
            return None
        from open_spiel.python.observation import INFO_STATE_OBS_TYPE, make_observation

        kind = INFO_STATE_OBS_TYPE if self.source == "information-state tensor" else None
        if attempt(game, getattr(game, f"{_TENSORS[self.source]}_size")) != self._width:
            return None
        observer = attempt(game, make_observation, game, kind)
        if observer is None or observer.tensor is None or observer.tensor.size != self._width:
            return None
        return observer


def _shape(game: pyspiel.Game, method: str, read: Reader) -> tuple[int, ...]:
    """Empty if there is no such tensor. Without an observer, only a state can tell."""
    shape = attempt(game, getattr(game, f"{method}_shape"))
    if shape is None and (state := next(first_decisions(game), None)) is not None:
        shape = np.shape(read(state, state.current_player()))
    return tuple(shape) if shape and np.prod(shape) else ()
