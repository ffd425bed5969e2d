"""Policies for some of the seats, as one."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyspiel

from envs.arrays import Floats
from envs.game import Game
from rpg.players.policy import Policy, UniformPolicy


class PolicySeats(Policy):
    """A policy for each of some seats. It is uniform in the others, where no match lets it play."""

    def __init__(self, game: Game, policies: Mapping[int, Policy]) -> None:
        super().__init__(game)
        self.policies = dict(policies)

    def probabilities(self, states: Sequence[pyspiel.State]) -> Floats:
        rows = np.empty((len(states), self.game.num_actions))
        players = np.array([state.current_player() for state in states])
        for seat in np.unique(players).tolist():
            own = np.flatnonzero(players == seat).tolist()
            rows[own] = self.policies.get(seat, UniformPolicy(self.game)).probabilities(
                [states[i] for i in own]
            )
        return rows
