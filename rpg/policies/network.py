"""A policy that a network gives."""

from collections.abc import Sequence

import pyspiel

from agents.neural.nn.networks import PolicyNetwork
from envs.arrays import Floats
from envs.game import Game
from rpg.policies.policy import Policy


class NetworkPolicy(Policy):
    def __init__(self, game: Game, network: PolicyNetwork) -> None:
        super().__init__(game)
        self.network = network

    def probabilities(self, states: Sequence[pyspiel.State]) -> Floats:
        return self.network.table(self.game.features(states), self.game.features.legal(states))

    def strategy(self) -> Floats:
        tree = self.game.tree
        return tree.from_rows(self.network.table(tree.features, tree.legal))
