"""Exact figures for a policy, from its game's tree."""

from typing import Any

import numpy as np

from envs.arrays import Floats
from envs.tree import exact
from envs.tree.tree import Tree
from rpg.policies.policy import Policy


def exact_report(policy: Policy) -> dict[str, Any]:
    tree, strategy = policy.game.tree, policy.strategy()
    nash_conv = exact.nash_conv(tree, strategy)
    values = exact.values(tree, strategy).tolist()
    report = {"nash_conv": nash_conv, "exploitability": nash_conv / tree.num_players, "values": values}
    return report | policy.game.recall_note


def seat_returns(tree: Tree, strategy: Floats, opponent: Floats) -> Floats:
    """[P] what `strategy` earns in each seat while `opponent` plays all the others."""
    returns = np.empty(tree.num_players)
    for seat in range(tree.num_players):
        mixed, own = opponent.copy(), tree.player_sequences(seat)
        mixed[own] = strategy[own]
        returns[seat] = exact.values(tree, mixed)[seat]
    return returns
