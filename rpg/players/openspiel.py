"""OpenSpiel's policies as ours."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyspiel

from envs.arrays import Floats
from envs.game import Game
from envs.interop.turns import simultaneous_state
from rpg.players.outside import NoAnswer
from rpg.players.policy import Policy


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
