"""Episodes walked in a kernel, with the compiled tree as a fast simulator."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from envs.arrays import Floats, Indices, Mask, Singles
from envs.kernel_cache.jit import njit
from envs.sampling.batch import NOBODY, Actor, Batch, explorers
from envs.sampling.rows import row_keys
from envs.sampling.tree_nodes import Nodes, describe_nodes
from envs.tree.tree import CHANCE, TERMINAL, Tree

Groups = Indices  # [n, 3] episodes that share a history so far: its node, their explorer, and how many

_MOST_REMAINDERS = 2**23  # every checkpoint holds them
_ALMOST_1 = 1 - 2.0**-24


class TreeSampler:
    def __init__(
        self,
        tree: Tree,
        *,
        inputs: Singles | None = None,
        stratified: bool = True,
        overviews: Callable[[Indices], Singles] | None = None,  # of nodes
    ) -> None:
        """`inputs` [I, F] are what the actor reads: by default, the tree's features."""
        inputs = tree.features if inputs is None else inputs
        self._tree, self._stratified, self._overviews = tree, stratified, overviews
        keys = row_keys(inputs, tree.legal)
        self._keys, self._infostate, row = np.unique(keys, return_index=True, return_inverse=True)
        self._features, self._legal = inputs[self._infostate], tree.legal[self._infostate]
        self._nodes = describe_nodes(tree, row.astype(np.int32))  # infostates that look alike share a row
        self._mixes = np.zeros((2, *self._legal.shape), dtype=np.float32)  # the policy's and the explorer's
        self.remainders: Singles = np.zeros((0, 0), np.float32)  # [N, explorers], if they are carried

    def carry_remainders(self, seed: int) -> Singles:
        """Stratify over the whole run, and not within each batch alone. A batch then depends on those before.

        The fraction of an episode that a node is owed after rounding is carried to the next batch. So the
        rounding errors cancel in a learner's sums, where they would otherwise keep growing.
        """
        shape = self._tree.num_nodes, max(self._tree.num_players, 2)
        if self._stratified and shape[0] * shape[1] <= _MOST_REMAINDERS:
            self.remainders = np.random.default_rng(seed).random(shape, np.float32)
        return self.remainders

    def sample(self, actor: Actor, episodes: int, seed: int, *, explore: bool = True) -> Batch:
        tree, nodes, mixes = self._tree, self._nodes, self._mixes
        rng = np.random.default_rng(seed)
        counts = np.bincount(explorers(episodes, tree.num_players, seed, explore=explore) - NOBODY)
        seats, counts = np.flatnonzero(counts) + NOBODY, counts[counts > 0]
        walking = np.stack([np.zeros_like(seats), seats, counts], axis=1).astype(np.int32)
        ended = []
        known = np.zeros(len(self._keys), dtype=bool)
        rows = np.arange(len(self._keys) if asks_at_once(len(self._keys), episodes) else 0)
        while len(walking):
            if len(rows):
                mixes[0, rows], mixes[1, rows] = actor(self._features[rows], self._legal[rows])
                known[rows] = True
            finished, walking, rows = _advance(
                nodes, mixes, known, walking, rng, self._stratified, self.remainders
            )
            ended.append(finished)

        groups = np.concatenate(ended)
        depths, payoffs = _endings(nodes, groups, tree.terminal_payoffs)
        _, seats, counts = groups.T
        starts = np.zeros(episodes + 1, dtype=np.int32)
        np.cumsum(depths.repeat(counts), out=starts[1:])
        rows, row, action, behaviour, reward = _record(
            nodes, tree.node_earned, mixes, groups, payoffs, int(starts[-1])
        )
        return Batch(
            features=self._features.take(rows, axis=0),
            legal=self._legal.take(rows, axis=0),
            player=tree.infostate_player[self._infostate[rows]],
            key=self._keys[rows],
            policy=mixes[0].take(rows, axis=0),
            row=row,
            action=action,
            behaviour=behaviour,
            reward=reward,
            starts=starts,
            explorer=seats.repeat(counts),
            returns=payoffs.repeat(counts, axis=0),
            overview=self._overviews(_path_nodes(nodes, groups, len(row))) if self._overviews else None,
        )


def with_others_as_chance(tree: Tree, strategy: Floats, seat: int) -> Tree:
    """The nodes, with the other seats' moves made by chance. It serves for sampling alone."""
    decisions = np.flatnonzero(tree.node_infostate >= 0)
    others = decisions[tree.infostate_player[tree.node_infostate[decisions]] != seat]
    counts = tree.node_children[others]
    parent = np.repeat(others, counts)
    nth = np.arange(len(parent)) - np.repeat(np.cumsum(counts) - counts, counts)
    chance, infostate = tree.node_chance.copy(), tree.node_infostate.copy()
    chance[tree.node_first_child[parent] + nth] = strategy[tree.first_sequence[infostate[parent]] + nth]
    infostate[others] = CHANCE
    return replace(tree, node_chance=chance, node_infostate=infostate)


def asks_at_once(infostates: int, episodes: int) -> bool:
    """One pass over every infostate is cheaper than one for each ply, unless the batch will miss most."""
    return infostates <= max(episodes, 256)


@njit(cache=True, error_model="numpy")
def _advance(
    nodes: Nodes,
    mixes: Singles,
    known: Mask,
    groups: Groups,
    rng: np.random.Generator,
    stratified: bool,
    remainders: Singles,
) -> tuple[Groups, Groups, NDArray[np.intp]]:
    """Deal each group out to its node's children, again and again. Returns the groups that reached an end,
    those that wait at a row whose mix is not yet known, and those rows.

    Stratified, a group of n takes the draws (k + u) / n for one uniform u. So a child with probability p gets
    n·p episodes on average, as with independent draws, but always within one of that. With `remainders`, each
    child has a u of its own, which is what its last rounding left over. That stays uniform if it began so.
    """
    stack = np.empty((groups[:, 2].sum(), 3), np.int32)
    stopped = np.empty_like(stack)  # filled with the ended from the front, and the waiting from the back
    size, ended, waiting, wanted = len(groups), 0, len(stack), np.zeros(len(known), np.bool_)
    stack[:size] = groups
    while size:
        size -= 1
        index, seat, count = stack[size, 0], stack[size, 1], stack[size, 2]
        node = nodes[index]
        row, first, last = node.row, node.first_child, node.first_child + node.children
        if row == TERMINAL or (row != CHANCE and not known[row]):
            if row == TERMINAL:
                at, ended = ended, ended + 1
            else:
                at, waiting, wanted[row] = waiting - 1, waiting - 1, True
            stopped[at, 0], stopped[at, 1], stopped[at, 2] = index, seat, count
            continue
        explores, total = int(node.player == seat), 0.0
        for child in range(first, last):
            total += nodes[child].chance if row == CHANCE else mixes[explores, row, nodes[child].action]
        if not 0 < total < np.inf:
            raise FloatingPointError("the policy")
        offset, below, dealt, child = 0.0 if len(remainders) else rng.random(), 0.0, 0, first
        while dealt < count:
            before, left = below, count - dealt
            below += nodes[child].chance if row == CHANCE else mixes[explores, row, nodes[child].action]
            if below == total:
                share = left
            elif len(remainders):
                owed = remainders[child, seat] + left * (below - before) / (total - before)
                share = min(int(owed), left)
                remainders[child, seat] = min(owed - share, _ALMOST_1)
            elif stratified:
                share = min(int(count * (below / total) + offset), count) - dealt
            else:
                share = rng.binomial(left, (below - before) / (total - before))
            if share > 0:
                stack[size, 0], stack[size, 1], stack[size, 2] = child, seat, share
                size, dealt = size + 1, dealt + share
            child += 1
    return stopped[:ended], stopped[waiting:], np.flatnonzero(wanted)


@njit(cache=True)
def _endings(nodes: Nodes, groups: Groups, terminal_payoffs: Floats) -> tuple[Indices, Floats]:
    """Each finished group's number of steps, and its payoffs."""
    depths, payoffs = np.empty(len(groups), np.int32), np.empty((len(groups), terminal_payoffs.shape[1]))
    for group in range(len(groups)):
        node = nodes[groups[group, 0]]
        depths[group] = node.depth
        for player in range(payoffs.shape[1]):
            payoffs[group, player] = terminal_payoffs[node.first_child, player]
    return depths, payoffs


@njit(cache=True)
def _path_nodes(nodes: Nodes, groups: Groups, steps: int) -> Indices:
    """[T] the node of each step."""
    path, start = np.empty(steps, np.int32), 0
    for group in range(len(groups)):
        node, count = nodes[groups[group, 0]], groups[group, 2]
        length = node.depth
        for step in range(start + length - 1, start - 1, -1):
            path[step : start + count * length : length], node = node.above, nodes[node.above]
        start += count * length
    return path


@njit(cache=True)
def _record(
    nodes: Nodes, node_earned: Floats, mixes: Singles, groups: Groups, payoffs: Floats, steps: int
) -> tuple[NDArray[np.intp], Indices, Indices, Singles, Singles]:
    """Write out every episode's steps, from its last node back to the root."""
    row, action = np.empty(steps, np.int32), np.empty(steps, np.int32)
    behaviour, reward = np.empty(steps, np.float32), np.empty(steps, np.float32)
    met, later, start = np.zeros(mixes.shape[1], np.int32), np.empty(payoffs.shape[1]), 0
    for group in range(len(groups)):
        node, seat, count = nodes[groups[group, 0]], groups[group, 1], groups[group, 2]
        length = node.depth
        for player in range(len(later)):
            later[player] = payoffs[group, player]
        for step in range(start + length - 1, start - 1, -1):
            action[step], earned = node.action, node_earned[node.above] if len(node_earned) else 0.0
            node = nodes[node.above]
            row[step], met[node.row] = node.row, 1
            behaviour[step] = mixes[int(node.player == seat), node.row, action[step]]
            reward[step], later[node.player] = later[node.player] - earned, earned
        for step in range(start + length, start + count * length):
            row[step], action[step] = row[step - length], action[step - length]
            behaviour[step], reward[step] = behaviour[step - length], reward[step - length]
        start += count * length
    number = (np.cumsum(met) - 1).astype(np.int32)
    for step in range(steps):
        row[step] = number[row[step]]
    return np.flatnonzero(met), row, action, behaviour, reward
