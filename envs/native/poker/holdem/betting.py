"""The public betting tree of a limit game. It is the same for all cards."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from envs.arrays import Integers
from envs.native.poker.holdem.rules import Rules
from envs.simulator import ENDED

FOLD, CALL, RAISE = ACTIONS = range(3)  # a check is a call of nothing, and a bet is a raise
ILLEGAL = -1


class Betting(NamedTuple):
    """N nodes, by depth. Node 0 is the first decision."""

    player: Integers  # [N] who is to move, or ENDED
    round: Integers  # [N] whose board cards have been shown
    spent: Integers  # [N, 2] each player's chips in the pot
    parent: Integers  # [N]
    action: Integers  # [N] that led here, so an ending is a fold if this is FOLD
    depth: Integers  # [N] the number of actions so far
    child: Integers  # [N, 3] or ILLEGAL

    def path(self, node: int) -> list[int]:
        """The nodes after each action on the way to `node`."""
        return [*self.path(int(self.parent[node])), node] if node else []

    def levels(self) -> Iterator[Integers]:
        """The nodes after one action, those after two, and so on."""
        return (np.flatnonzero(self.depth == depth) for depth in range(1, self.depth[-1] + 1))


class _Node(NamedTuple):
    player: int
    round: int
    spent: tuple[int, ...]
    parent: int = 0
    action: int = ILLEGAL
    depth: int = 0
    raises: int = 0  # in this round
    opens: bool = True  # whether nobody has acted in this round


def build_betting(rules: Rules) -> Betting:
    nodes = [_Node(rules.first_players[0], 0, rules.blinds)]
    for index, node in enumerate(nodes):
        if node.player != ENDED:
            nodes += _children(rules, node, index)
    player, round_, spent, parent, action, depth, *_ = map(np.array, zip(*nodes, strict=True))
    child = np.full((len(nodes), len(ACTIONS)), ILLEGAL)
    child[parent[1:], action[1:]] = np.arange(1, len(nodes))
    return Betting(player, round_, spent, parent, action, depth, child)


def _children(rules: Rules, node: _Node, index: int) -> Iterator[_Node]:
    player, now, highest, depth = node.player, node.round, max(node.spent), node.depth + 1
    matched, raised = (
        (node.spent[0], own) if player else (own, node.spent[1])
        for own in (highest, highest + rules.raise_sizes[now])
    )
    if node.spent[player] < highest:
        yield _Node(ENDED, now, node.spent, index, FOLD, depth)
    if node.opens:
        yield _Node(1 - player, now, matched, index, CALL, depth, opens=False)
    elif now + 1 < rules.rounds:
        yield _Node(rules.first_players[now + 1], now + 1, matched, index, CALL, depth)
    else:
        yield _Node(ENDED, now, matched, index, CALL, depth)
    if node.raises < rules.raise_caps[now]:
        yield _Node(1 - player, now, raised, index, RAISE, depth, node.raises + 1, opens=False)
