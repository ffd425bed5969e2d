"""Episodes walked in a kernel, with the compiled tree as a fast simulator."""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from envs.arrays import Floats, Indices, Mask, Singles
from envs.sampling.batch import NOBODY, Actor, Batch, explorers, row_keys
from envs.tree.tree import CHANCE, TERMINAL, Tree

Groups = Indices  # [n, 3] episodes that share a history so far: its node, their explorer, and how many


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
    def __init__(self, tree: Tree, *, inputs: Singles | None = None, stratified: bool = True) -> None:
        """`inputs` [I, F] are what the actor reads: by default, the tree's features."""
        inputs = tree.features if inputs is None else inputs
        self._tree, self._stratified = tree, stratified
        keys = row_keys(inputs, tree.legal)
        self._keys, self._infostate, row = np.unique(keys, return_index=True, return_inverse=True)
        self._features, self._legal = inputs[self._infostate], tree.legal[self._infostate]
        self._nodes = _describe_nodes(tree, row.astype(np.int32))
        self._mixes = np.zeros((2, *self._legal.shape), dtype=np.float32)  # the policy's and the explorer's

    def sample(self, actor: Actor, episodes: int, seed: int, *, explore: bool = True) -> Batch:
        tree, nodes, mixes = self._tree, self._nodes, self._mixes
        rng = np.random.default_rng(seed)
        counts = np.bincount(explorers(episodes, tree.num_players, seed, explore=explore) - NOBODY)
        seats, counts = np.flatnonzero(counts) + NOBODY, counts[counts > 0]
        walking = np.stack([np.zeros_like(seats), seats, counts], axis=1).astype(np.int32)
        ended = []
        known = np.zeros(len(self._keys), dtype=bool)
        # One pass over every infostate is cheapest, unless the batch will miss most of them.
        rows = np.arange(len(self._keys) if len(self._keys) <= max(episodes, 256) else 0)
        while len(walking):
            if len(rows):
                mixes[0, rows], mixes[1, rows] = actor(self._features[rows], self._legal[rows])
                known[rows] = True
            finished, walking = _advance(nodes, mixes, known, walking, rng, self._stratified)
            ended.append(finished)
            rows = np.unique(nodes.row[walking[:, 0]])

        groups = np.concatenate(ended)
        ends, seats, counts = groups.T
        starts = np.zeros(episodes + 1, dtype=np.int32)
        np.cumsum(nodes.depth[ends].repeat(counts), out=starts[1:])
        payoffs = tree.terminal_payoffs.take(nodes.first_child[ends], axis=0)
        rows, row, action, behaviour, reward = _record(nodes, mixes, groups, payoffs, int(starts[-1]))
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
            explorer=seats.repeat(counts),
            returns=payoffs.repeat(counts, axis=0),
        )


def _describe_nodes(tree: Tree, row_of_infostate: Indices) -> _Nodes:
    decides = tree.node_infostate >= 0
    row, player = tree.node_infostate.copy(), tree.node_infostate.copy()
    row[decides] = row_of_infostate[tree.node_infostate[decides]]
    player[decides] = tree.infostate_player[tree.node_infostate[decides]]
    action, last_decision, depth = _link(
        tree.node_infostate,
        tree.node_first_child,
        tree.node_children,
        tree.first_sequence,
        tree.sequence_action,
    )
    earned = tree.node_earned if len(tree.node_earned) else np.zeros(tree.num_nodes)
    return _Nodes(
        row,
        player,
        tree.node_first_child,
        tree.node_children,
        tree.node_chance,
        action,
        last_decision,
        tree.node_parent,
        depth,
        earned,
    )


@njit(cache=True)
def _link(
    infostate: Indices, first_child: Indices, children: Indices, first_sequence: Indices, actions: Indices
) -> tuple[Indices, Indices, Indices]:
    action, last_decision, depth = np.zeros((3, len(infostate)), infostate.dtype)
    for node in range(len(infostate)):
        for k in range(children[node]):
            child, decides = first_child[node] + k, infostate[node] >= 0
            depth[child] = depth[node] + decides
            last_decision[child] = child if decides else last_decision[node]
            action[child] = actions[first_sequence[infostate[node]] + k] if decides else 0
    return action, last_decision, depth


@njit(cache=True, error_model="numpy")
def _advance(
    nodes: _Nodes, mixes: Singles, known: Mask, groups: Groups, rng: np.random.Generator, stratified: bool
) -> tuple[Groups, Groups]:
    """Deal each group out to its node's children, again and again. Returns the groups that reached an end,
    and those that wait at a row whose mix is not yet known.

    Stratified, a group of n takes the draws (k + u) / n for one uniform u. So a child with probability p gets
    n·p episodes on average, as with independent draws, but always within one of that.
    """
    rows, players, first_child, children, chances, actions = nodes[:6]
    stack = np.empty((groups[:, 2].sum(), 3), np.int32)
    stopped = np.empty_like(stack)  # filled with the ended from the front, and the waiting from the back
    size, ended, waiting = len(groups), 0, len(stack)
    stack[:size] = groups
    while size:
        size -= 1
        node, seat, count = stack[size, 0], stack[size, 1], stack[size, 2]
        row = rows[node]
        if row == TERMINAL or (row != CHANCE and not known[row]):
            at = ended if row == TERMINAL else waiting - 1
            ended, waiting = (ended + 1, waiting) if row == TERMINAL else (ended, at)
            stopped[at, 0], stopped[at, 1], stopped[at, 2] = node, seat, count
            continue
        explores, first, total = int(players[node] == seat), first_child[node], 0.0
        for child in range(first, first + children[node]):
            total += chances[child] if row == CHANCE else mixes[explores, row, actions[child]]
        if not 0 < total < np.inf:
            raise FloatingPointError("the policy")
        offset, below, dealt = rng.random(), 0.0, 0
        for child in range(first, first + children[node]):
            before = below
            below += chances[child] if row == CHANCE else mixes[explores, row, actions[child]]
            if stratified:
                share = min(int(count * (below / total) + offset), count) - dealt
            else:
                share = (
                    count - dealt
                    if below == total
                    else rng.binomial(count - dealt, (below - before) / (total - before))
                )
            if share > 0:
                stack[size, 0], stack[size, 1], stack[size, 2] = child, seat, share
                size, dealt = size + 1, dealt + share
    return stopped[:ended], stopped[waiting:]


@njit(cache=True)
def _record(
    nodes: _Nodes, mixes: Singles, groups: Groups, payoffs: Floats, steps: int
) -> tuple[NDArray[np.intp], Indices, Indices, Singles, Singles]:
    """Write out every episode's steps, from its last node back to the root."""
    rows, players, _, _, _, actions, last_decision, parent, depth, earned = nodes
    row, action = np.empty(steps, np.int32), np.empty(steps, np.int32)
    behaviour, reward = np.empty(steps, np.float32), np.empty(steps, np.float32)
    met, later, start = np.zeros(mixes.shape[1], np.int32), np.empty(payoffs.shape[1]), 0
    for group in range(len(groups)):
        node, seat, count = groups[group, 0], groups[group, 1], groups[group, 2]
        length = depth[node]
        for player in range(len(later)):
            later[player] = payoffs[group, player]
        for step in range(start + length - 1, start - 1, -1):
            child = last_decision[node]
            node = parent[child]
            player = players[node]
            row[step], action[step], met[rows[node]] = rows[node], actions[child], 1
            behaviour[step] = mixes[int(player == seat), rows[node], actions[child]]
            reward[step], later[player] = later[player] - earned[node], earned[node]
        for step in range(start + length, start + count * length):
            row[step], action[step] = row[step - length], action[step - length]
            behaviour[step], reward[step] = behaviour[step - length], reward[step - length]
        start += count * length
    number = (np.cumsum(met) - 1).astype(np.int32)
    for step in range(steps):
        row[step] = number[row[step]]
    return np.flatnonzero(met), row, action, behaviour, reward
