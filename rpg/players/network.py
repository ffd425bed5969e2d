"""A policy that a network gives."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyspiel

from agents.neural.nn.networks import PolicyNetwork
from agents.neural.nn.spec import NetworkSpec
from envs.arrays import Floats
from envs.catalog.code import references
from envs.game import Game
from envs.inputs.encoding import Encoding, ScaledTensor
from envs.sampling.batch import row_keys
from envs.simulator import Simulator, States
from rpg.players.policy import Policy


class NetworkPolicy(Policy):
    """`network` reads `encoding(states)`: by default, the game's features as they are."""

    network: PolicyNetwork

    def __init__(self, game: Game, network: PolicyNetwork, encoding: Encoding | None = None) -> None:
        super().__init__(game)
        self.network, self.encoding = network, encoding or game.encoding()

    def probabilities(self, states: Sequence[pyspiel.State]) -> Floats:
        return self.network.table(self.encoding(states), self.game.features.legal(states))

    def plays_on(self, simulator: Simulator) -> bool:
        return super().plays_on(simulator) and simulator.reader(self.encoding) is not None

    def on_simulator(self, simulator: Simulator, states: States) -> Floats:
        read = simulator.reader(self.encoding)
        assert read is not None
        features, legal = read(states, simulator.player(states)), simulator.legal(states)
        _, first, row = np.unique(row_keys(features, legal), return_index=True, return_inverse=True)
        return self.network.table(features[first], legal[first])[row]

    def strategy(self) -> Floats:
        tree = self.game.tree
        return tree.from_rows(self.network.table(self.game.inputs(self.encoding), tree.legal))

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "encoding": self.encoding.record}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, encoding=state["game"].encoding(state["encoding"]))


def network_spec(
    game: Game, encoding: Encoding, network: Any = "mlp", *, separate: bool = False
) -> NetworkSpec:
    """`network` is a built-in one's name, or the user's function or class."""
    is_built_in = isinstance(network, str)
    scales = encoding.scales if isinstance(encoding, ScaledTensor) else None
    return NetworkSpec(
        encoding.size,
        game.num_actions,
        shape=tuple(map(int, encoding.shape)),
        offset=encoding.offset,
        scales=() if scales is None else tuple(scales.tolist()),
        seats=game.num_players if separate else 1,
        network=network if is_built_in else references.record(network),
        factory=None if is_built_in else network,
    )
