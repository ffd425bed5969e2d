"""Episodes walked in a kernel, with the compiled tree as a fast simulator."""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from envs.batch import Actor, Batch, Mask, Singles, explorers, row_keys
from envs.draws import draw, phase
from envs.tree import CHANCE, TERMINAL, Floats, Indices, Tree


class _Nodes(NamedTuple):
    """Each [N]. Infostates that a network cannot tell apart share a row."""

    row: Indices  # or CHANCE or TERMINAL
    player: Indices
    first_child: Indices
    children: Indices
    chance: Floats
    action: Indices  # the one that leads here
    last_decision: Indices  # the child of the nearest decision above, which may be this node; 0 if none
    parent: Indices
    depth: Indices  # decisions above
    earned: Floats


class TreeSampler:
    def __init__(self, tree: Tree, *, stratified: bool = True) -> None:
        self._tree, self._stratified = tree, stratified
        keys = row_keys(tree.features, tree.legal)
        self._keys, self._infostate, row = np.unique(keys, return_index=True, return_inverse=True)
        self._features, self._legal = tree.features[self._infostate], tree.legal[self._infostate]
        self._nodes = _describe_nodes(tree, row.astype(np.int32))
        self._mixes = np.zeros((2, *self._legal.shape), dtype=np.float32)  # the policy's and the explorer's

    def sample(self, actor: Actor, episodes: int, seed: int, *, explore: bool = True) -> Batch:
        tree, nodes, mixes = self._tree, self._nodes, self._mixes
        explorer = explorers(episodes, tree.num_players, seed, explore=explore)
        position = np.zeros(episodes, dtype=np.int32)
        arrivals = np.zeros(tree.num_nodes, dtype=np.int32)
        known = np.zeros(len(self._keys), dtype=bool)
        # One pass over every infostate is cheapest, unless the batch will miss most of them.
        wanted = np.full(len(self._keys), len(self._keys) <= max(episodes, 256))
        while True:
            if len(rows := np.flatnonzero(wanted)):
                mixes[0, rows], mixes[1, rows] = actor(self._features[rows], self._legal[rows])
                known[rows], wanted[rows] = True, False
            _advance(nodes, mixes, known, wanted, explorer, position, arrivals, seed, self._stratified)
            if not wanted.any():
                break

        starts = np.zeros(episodes + 1, dtype=np.int32)
        np.cumsum(nodes.depth[position], out=starts[1:])
        returns = tree.terminal_payoffs.take(nodes.first_child[position], axis=0)
        rows, row, action, behaviour, reward = _record(nodes, mixes, explorer, position, starts, returns)
        return Batch(
            features=self._features[rows],
            legal=self._legal[rows],
            player=tree.infostate_player[self._infostate[rows]],
            key=self._keys[rows],
            policy=mixes[0, rows],
            row=row,
            action=action,
            behaviour=behaviour,
            reward=reward,
            starts=starts,
            explorer=explorer,
            returns=returns,
        )


def _describe_nodes(tree: Tree, row_of_infostate: Indices) -> _Nodes:
    decides = tree.node_infostate >= 0
    row, player = tree.node_infostate.copy(), tree.node_infostate.copy()
    row[decides] = row_of_infostate[tree.node_infostate[decides]]
    player[decides] = tree.infostate_player[tree.node_infostate[decides]]
    links = _link(
        tree.node_infostate,
        tree.node_first_child,
        tree.node_children,
        tree.first_sequence,
        tree.sequence_action,
    )
    earned = tree.node_earned if len(tree.node_earned) else np.zeros(tree.num_nodes)
    return _Nodes(row, player, tree.node_first_child, tree.node_children, tree.node_chance, *links, earned)


@njit(cache=True)
def _link(
    infostate: Indices, first_child: Indices, children: Indices, first_sequence: Indices, actions: Indices
) -> tuple[Indices, Indices, Indices, Indices]:
    action, last_decision = np.zeros_like(infostate), np.zeros_like(infostate)
    parent, depth = np.zeros_like(infostate), np.zeros_like(infostate)
    for node in range(len(infostate)):
        for k in range(children[node]):
            child, decides = first_child[node] + k, infostate[node] >= 0
            parent[child], depth[child] = node, depth[node] + decides
            last_decision[child] = child if decides else last_decision[node]
            action[child] = actions[first_sequence[infostate[node]] + k] if decides else 0
    return action, last_decision, parent, depth


@njit(cache=True)
def _advance(
    nodes: _Nodes,
    mixes: Singles,
    known: Mask,
    wanted: Mask,
    explorer: Indices,
    position: Indices,
    arrivals: Indices,
    seed: int,
    stratified: bool,
) -> None:
    """Play each episode to its end, or to a row whose mix is not yet known, which is marked as wanted."""
    rows, players, first_child, children, chances, actions = nodes[:6]
    for episode in range(len(position)):
        node = position[episode]
        while rows[node] != TERMINAL:
            row = rows[node]
            if row != CHANCE and not known[row]:
                wanted[row] = True
                break
            left = draw(phase(seed, node), arrivals[node], stratified)
            arrivals[node] += 1
            explores, first = int(players[node] == explorer[episode]), first_child[node]
            for child in range(first, first + children[node]):
                chance = chances[child] if row == CHANCE else mixes[explores, row, actions[child]]
                # Rounding can leave some of the draw over; it must not land on an impossible child.
                node = child if left >= 0 and chance > 0 else node
                left -= chance
            if node < first:
                raise FloatingPointError("the policy")
        position[episode] = node


@njit(cache=True)
def _record(
    nodes: _Nodes, mixes: Singles, explorer: Indices, ends: Indices, starts: Indices, returns: Floats
) -> tuple[NDArray[np.intp], Indices, Indices, Singles, Singles]:
    """Write out the steps, from each episode's last node back to the root."""
    rows, players, _, _, _, actions, last_decision, parent, _, earned = nodes
    steps = starts[-1]
    row, action = np.empty(steps, np.int32), np.empty(steps, np.int32)
    behaviour, reward = np.empty(steps, np.float32), np.empty(steps, np.float32)
    met = np.zeros(mixes.shape[1], np.int32)
    later = np.empty(returns.shape[1])
    for episode in range(len(ends)):
        node = ends[episode]
        for player in range(len(later)):
            later[player] = returns[episode, player]
        for step in range(starts[episode + 1] - 1, starts[episode] - 1, -1):
            child = last_decision[node]
            node = parent[child]
            player = players[node]
            row[step], action[step], met[rows[node]] = rows[node], actions[child], 1
            behaviour[step] = mixes[int(player == explorer[episode]), rows[node], actions[child]]
            reward[step], later[player] = later[player] - earned[node], earned[node]
    number = np.cumsum(met) - 1
    for step in range(steps):
        row[step] = number[row[step]]
    return np.flatnonzero(met), row, action, behaviour, reward
