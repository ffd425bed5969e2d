"""Our policies as OpenSpiel's, and OpenSpiel's as ours."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyspiel
from open_spiel.python import policy as openspiel_policy

from envs.errors import InputError
from envs.game import Game
from envs.tree import Floats
from envs.turns import simultaneous_state
from rpg.policies import Policy, TablePolicy


class AsOpenSpiel(openspiel_policy.Policy):
    """Answers for states of the game, and of its turn-based form, which is its `game`."""

    def __init__(self, policy: Policy) -> None:
        game = policy.game
        super().__init__(game.spiel, list(range(game.num_players)))
        # OpenSpiel asks once per history, so one pass of a network beforehand saves thousands.
        self._policy = TablePolicy(game, policy.strategy()) if game.has_tree else policy

    def action_probabilities(self, state: pyspiel.State, player_id: int | None = None) -> dict[int, float]:
        return self._policy.action_probabilities(state, player_id)


class AsBot(pyspiel.Bot):
    def __init__(self, policy: Policy, player: int, rng: np.random.Generator) -> None:
        super().__init__()
        self._policy, self._player, self._rng = policy, player, rng

    def player_id(self) -> int:
        return self._player

    def restart_at(self, state: pyspiel.State) -> None:
        """A policy has no memory to reset."""

    def provides_policy(self) -> bool:
        return True

    def get_policy(self, state: pyspiel.State) -> list[tuple[int, float]]:
        return list(self._policy.action_probabilities(state, self._player).items())

    def step(self, state: pyspiel.State) -> int:
        return self._policy.act(state, self._player, rng=self._rng)

    def step_with_policy(self, state: pyspiel.State) -> tuple[list[tuple[int, float]], int]:
        return self.get_policy(state), self.step(state)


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
                raise InputError(
                    f"The OpenSpiel policy has no answer after actions {state.history()} "
                    f"({type(error).__name__}). Give one that covers every player of {self.game.name}."
                ) from None
        return rows

    def _ask(self, state: pyspiel.State) -> Any:
        if self._simultaneous:
            player = state.current_player()
            return self._policy.action_probabilities(simultaneous_state(self.game, state), player)
        return self._policy.action_probabilities(state)
