"""A policy that a network gives."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyspiel

from agents.neural.nn.backends.acting import QuickPolicy
from agents.neural.nn.layers import has_stock_link
from agents.neural.nn.networks import PolicyNetwork
from agents.neural.nn.spec import NetworkSpec
from envs.arrays import Floats, Integers, Mask, Singles
from envs.catalog.code import references
from envs.game import Game
from envs.inputs.actions import NO_ACTION, action_codes
from envs.inputs.encoding import Encoding, ScaledTensor
from envs.inputs.past import OwnTurns, previous_turns
from envs.sampling.asking import MANY_ACTIONS, Asking
from envs.sampling.batch import Layout, Query
from envs.sampling.openspiel import OpenSpielStates
from envs.sampling.player import Mixes, Turn
from envs.simulator import Simulator
from rpg.players.policy import Policy


class NetworkPolicy(Policy):
    """`network` reads `encoding(states)`: by default, the game's features as they are."""

    network: PolicyNetwork

    def __init__(self, game: Game, network: PolicyNetwork, encoding: Encoding | None = None) -> None:
        super().__init__(game)
        self.network, self.encoding = network, encoding or game.encoding()

    @property
    def memory(self) -> int:
        return int(self.network.spec.memory)

    def probabilities(self, states: Sequence[pyspiel.State]) -> Floats:
        features, legal = self.encoding(states), self.game.features.legal(states)
        if not self.memory:
            return self.network.table(features, legal)
        rows, quick = np.zeros(legal.shape), QuickPolicy(is_on=True)
        for state, now, mask, row in zip(states, features, legal, rows, strict=True):
            row[mask] = self._after_earlier_turns(quick, state, now, mask.nonzero()[0])
        return rows / rows.sum(axis=1, keepdims=True)

    def _after_earlier_turns(
        self, quick: QuickPolicy, state: pyspiel.State, now: Singles, actions: Integers
    ) -> Any:
        earlier = [*self._own_turns(state, state.current_player(), now)][::-1]
        codes = action_codes(np.array([NO_ACTION, *(action for _, action in earlier)]), self.game.num_actions)
        features = np.hstack([[*(row for row, _ in earlier), now], codes])
        choices = np.tile(actions.astype(np.int32), (len(features), 1))  # only the last row's answer is kept
        query = Query(features, choices >= 0, choices, np.arange(len(features), dtype=np.int32) - 1)
        found = quick(self.network, query)
        return (query.put_to(self.network.table) if found is None else found)[-1]

    @cached_property
    def _own_turns(self) -> OwnTurns:
        return OwnTurns(self.game.spiel, self.encoding)

    def plays_on(self, simulator: Simulator) -> bool:
        is_ours = has_stock_link(self.network) or not isinstance(simulator, OpenSpielStates)
        return is_ours and super().plays_on(simulator) and simulator.reader(self.encoding) is not None

    def start(self, episodes: int, seed: int) -> Asking:
        narrow = self.game.num_actions > MANY_ACTIONS and has_stock_link(self.network)
        return Asking(self.game, Layout(True, narrow, self.memory), episodes)

    def on_simulator(self, turn: Turn, memory: Asking) -> Mixes:
        rows, _, row = memory(self._act, self.encoding, turn)
        return Mixes(rows.policy, row, rows.choices)

    def _act(self, features: Singles, legal: Mask, **context: Any) -> tuple[Any, Any]:
        return self.network.table(features, legal, **context), None

    def observe(self, turn: Turn, actions: Integers, memory: Asking) -> Asking:
        memory.note(turn, actions)
        return memory

    def strategy(self) -> Floats:
        query = on_tree(self.game, self.encoding, bool(self.memory))
        return self.game.tree.from_rows(query.put_to(self.network.table))

    def __getstate__(self) -> dict[str, Any]:
        return {key: x for key, x in vars(self).items() if key != "_own_turns"} | {
            "encoding": self.encoding.record
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, encoding=state["game"].encoding(state["encoding"]))


def on_tree(game: Game, encoding: Encoding, has_memory: bool) -> Query:
    """A row for each infostate."""
    tree, features = game.tree, game.inputs(encoding)
    if not has_memory:
        return Query(features, tree.legal)
    parent, action = previous_turns(tree)
    return Query(np.hstack([features, action_codes(action, game.num_actions)]), tree.legal, parent=parent)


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
