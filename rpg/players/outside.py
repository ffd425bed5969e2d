"""Policies from elsewhere: a function of a state, a dict from infostate strings, or OpenSpiel's."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from numbers import Integral
from typing import Any

import numpy as np
import pyspiel

from envs.arrays import Floats
from envs.errors import InputError, require
from envs.game import Game
from envs.interop.turns import simultaneous_state
from envs.tree.spiel.quirks import quietly
from rpg.players.decisions import some_decisions
from rpg.players.policy import Policy

_FORMS = "Give a dict from actions to probabilities, a probability for each action, or one action."


class NoAnswer(InputError):
    """The policy leaves out the state that it was asked about."""


class _Asked(Policy):
    """It is asked one state at a time, and every answer is checked."""

    @abstractmethod
    def _ask(self, state: pyspiel.State) -> Any: ...

    def probabilities(self, states: Sequence[pyspiel.State]) -> Floats:
        rows = np.zeros((len(states), self.game.num_actions))
        for row, state in zip(rows, states, strict=True):
            legal, answer = state.legal_actions(), self._ask(state)
            try:
                mix = _as_mix(answer, legal, len(row))
            except (TypeError, ValueError):
                raise _refusal(state, answer, _FORMS) from None
            if illegal := [action for action in mix.keys() - set(legal) if mix[action]]:
                raise _refusal(state, answer, f"Action {illegal[0]} is illegal there. Choose from {legal}.")
            shares = [mix.get(action, 0.0) for action in legal]
            if not (abs(sum(shares) - 1) < 1e-4 and min(shares) >= 0):
                raise _refusal(state, answer, "Give probabilities of 0 or more that sum to 1.")
            row[legal] = shares
        return rows / rows.sum(axis=1, keepdims=True)


class FunctionPolicy(_Asked):
    def __init__(self, game: Game, function: Callable[[pyspiel.State], Any]) -> None:
        super().__init__(game)
        self._function = function

    def _ask(self, state: pyspiel.State) -> Any:
        return self._function(state.clone())  # it may look ahead by playing on


class DictPolicy(_Asked):
    """A key is an information-state string, or (player, string) where players share their strings."""

    def __init__(self, game: Game, table: Mapping[Any, Any]) -> None:
        super().__init__(game)
        require(game.infostate_name, f"{game.name} has no information-state strings. Give a function.")
        self._table = table

    def _ask(self, state: pyspiel.State) -> Any:
        game, player = self.game, state.current_player()
        assert game.infostate_name is not None
        names = [game.infostate_name(state, player)]
        if game.spiel is not game.original and game.original.get_type().provides_information_state_string:
            names.append(simultaneous_state(game, state).information_state_string(player))
        for name in names:
            for key in ((player, name), name):
                if key in self._table:
                    return self._table[key]
        raise NoAnswer(f"The dict has no entry for player {player}'s infostate {names[-1]!r}. Add one.")


class FromOpenSpiel(Policy):
    """Wraps a Python or C++ policy of OpenSpiel's."""

    def __init__(self, game: Game, policy: Any) -> None:
        super().__init__(game)
        self._policy = policy
        made_for = getattr(policy, "game", game.spiel)
        self._simultaneous = made_for.get_type().dynamics == pyspiel.GameType.Dynamics.SIMULTANEOUS

    def probabilities(self, states: Sequence[pyspiel.State]) -> Floats:
        rows = np.zeros((len(states), self.game.num_actions))
        for row, state in zip(rows, states, strict=True):
            try:
                for action, probability in self._ask(state).items():
                    row[action] = probability
            except (LookupError, pyspiel.SpielError) as error:
                raise NoAnswer(
                    f"The OpenSpiel policy has no answer after actions {state.history()} "
                    f"({type(error).__name__}). Give one that covers every player of {self.game.name}."
                ) from None
        return rows

    def _ask(self, state: pyspiel.State) -> Any:
        if self._simultaneous:
            player = state.current_player()
            return self._policy.action_probabilities(simultaneous_state(self.game, state), player)
        return self._policy.action_probabilities(state)


def seats_answered(policy: Policy, source: object) -> list[int]:
    """A seat is left out only if no state of it gets an answer, so that a mere gap is still an error."""
    if (seat := getattr(source, "best_responder_id", getattr(source, "_player_id", None))) is not None:
        return [seat]  # one of OpenSpiel's best responses
    states = some_decisions(policy.game)
    seats = [seat for seat, own in enumerate(states) if not own or any(_answers(policy, x) for x in own)]
    return seats or list(range(len(states)))


def _answers(policy: Policy, state: pyspiel.State) -> bool:
    with suppress(NoAnswer), quietly():
        return bool(policy.probabilities([state]).any())
    return False


def _as_mix(answer: Any, legal: list[int], num_actions: int) -> dict[int, float]:
    if hasattr(answer, "tolist"):  # an array or a tensor
        answer = answer.tolist()
    if isinstance(answer, Integral) and not isinstance(answer, bool):
        return {int(answer): 1.0}
    if isinstance(answer, str | bytes | set):
        raise TypeError
    entries = list(answer.items() if isinstance(answer, Mapping) else answer)
    if entries and not isinstance(entries[0], tuple | list):
        entries = list(
            zip(range(num_actions) if len(entries) == num_actions else legal, entries, strict=True)
        )
    mix = {int(action): float(share) for action, share in entries if float(action) == int(action)}
    if len(mix) < len(entries):
        raise ValueError
    return mix


def _refusal(state: pyspiel.State, answer: object, fix: str) -> InputError:
    shown = " ".join(repr(answer).split())[:120]
    return InputError(f"After actions {state.history()}, the policy answered {shown}. {fix}")
