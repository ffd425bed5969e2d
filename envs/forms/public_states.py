"""The subgames of a two-player tree, worked out from its infostates alone.

The first decisions are peeled off until something has become public: either the game may have ended, or the
infostates that are left fall into more sets than before, between which no play leads. Sets that follow
one move in the trunk make one subgame, since whoever made it may not know which of them play is in.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from envs.arrays import Floats, Integers, Mask
from envs.forms.form import Section, Vector
from envs.forms.passes import own_roots, own_slots
from envs.tree.sequence_form import arrange, depths_and_roots
from envs.tree.tree import TERMINAL, Tree

_PLAYERS = range(2)


class TreeSubgames(Section):
    """All of them as one section, whose roots copy sequences in the tree's own order."""

    dtype = np.float64

    def __init__(self, tree: Tree, subgame: Integers, last: Integers) -> None:
        """`subgame` [I] is −1 in the trunk. `last` [Z] is the last infostate on the way to each end."""
        inside, ends = np.flatnonzero(subgame >= 0), np.flatnonzero(np.append(subgame, -1)[last] >= 0)
        is_later = np.append(subgame, -1)[tree.sequence_infostate] >= 0
        player = tree.infostate_player[inside].astype(np.int64)
        # What leads to each infostate, and then to each end for either player. The trunk's become the roots.
        whose = np.concatenate([player, *(np.full(len(ends), each) for each in _PLAYERS)])
        where = np.concatenate([subgame[inside], *(subgame[last[ends]] for _ in _PLAYERS)])
        before = np.concatenate([tree.parent_sequence[inside], *tree.terminal_sequences[ends].T])
        enters = ~is_later[before]
        where = _joined(where, before, enters & (before >= len(_PLAYERS)))
        roots, root = np.unique(np.stack([whose, where, before])[:, enters], axis=1, return_inverse=True)
        self.roots = [roots[2, roots[0] == each].astype(np.uint32) for each in _PLAYERS]
        self._subgames: Integers = roots[1]

        actions, depth = np.diff(tree.first_sequence)[inside], depths_and_roots(tree)[0][inside]
        blocks, slot, order = arrange(actions, depth, player, np.arange(3), roots.shape[1])
        self.sequence = np.empty(len(slot), np.int64)  # of the tree, at each slot
        self.sequence[slot] = np.append(roots[2], np.flatnonzero(is_later))
        slot_before = slot[roots.shape[1] + is_later.cumsum()[before] - 1]
        slot_before[enters] = root.ravel()
        self.blocks = blocks._replace(parent=slot_before[order])
        self._ends, self._chance = slot_before[len(inside) :].reshape(2, -1), tree.terminal_chance[ends]
        self._payoffs = [self._matrix(each, tree.terminal_payoffs[ends, each]) for each in _PLAYERS]

    @property
    def subgames(self) -> Integers:
        return self._subgames

    def utilities(self, player: int, reach: Vector, utility: Vector, threads: int = 1) -> None:
        self._set(player, self._payoffs[player] @ reach, utility)

    def arrivals(self, player: int, reach: Vector, utility: Vector, threads: int = 1) -> None:
        self._set(player, self._matrix(player, 1.0) @ reach, utility)

    def _matrix(self, player: int, payoffs: Floats | float) -> sparse.csr_array:
        cells = self._ends[player], self._ends[1 - player]
        return sparse.csr_array((self._chance * payoffs, cells), (self.num_slots,) * 2)

    def _set(self, player: int, found: Vector, utility: Vector) -> None:
        for slots in (own_roots(self, player), own_slots(self, player)):
            utility[slots] = found[slots]


def subgames_of(tree: Tree) -> TreeSubgames | None:
    """None if nothing becomes public before the last decision."""
    count, decides = tree.num_infostates, tree.node_infostate >= 0
    above, depth = _decisions_above(tree)
    follows = decides & (above >= 0)
    later = sparse.csr_array(
        (np.ones(follows.sum()), (tree.node_infostate[follows], above[follows])), (count,) * 2
    )
    is_end = tree.node_infostate == TERMINAL
    last = above[is_end][np.argsort(tree.node_first_child[is_end])]
    at_first, _ = connected_components(later, directed=False)
    for peeled in range(1, depth[decides].max(initial=0) + 1):
        left = _with_all_later(
            np.bincount(tree.node_infostate[decides & (depth >= peeled)], None, count) > 0, later
        )
        sets, number = connected_components(later[left][:, left], directed=False)
        if sets > at_first or not left[last[last >= 0]].all():
            subgame = np.full(count, -1)
            subgame[left] = number
            return TreeSubgames(tree, subgame, last)
    return None


def _joined(sets: Integers, sequences: NDArray[np.integer], links: Mask) -> Integers:
    """The sets' new numbers, once those that are linked to one sequence are one."""
    count = sets.max() + 1
    edges = np.ones(links.sum()), (sets[links], count + sequences[links])
    _, number = connected_components(
        sparse.csr_array(edges, (count + sequences.max() + 1,) * 2), directed=False
    )
    return np.unique(number[sets], return_inverse=True)[1]


def _decisions_above(tree: Tree) -> tuple[Integers, Integers]:
    """[N] the infostate of the last decision before each node, or −1, and how many there were."""
    above, depth = np.full(tree.num_nodes, -1), np.zeros(tree.num_nodes, np.int64)
    nodes = np.zeros(1, np.int64)
    while len(nodes := nodes[tree.node_children[nodes] > 0]):
        counts = tree.node_children[nodes]
        parents = nodes.repeat(counts)
        shift = tree.node_first_child[nodes] - counts.cumsum() + counts
        nodes = shift.repeat(counts) + np.arange(len(parents))
        decides = tree.node_infostate[parents] >= 0
        above[nodes] = np.where(decides, tree.node_infostate[parents], above[parents])
        depth[nodes] = depth[parents] + decides
    return above, depth


def _with_all_later(infostates: Mask, later: sparse.csr_array) -> Mask:
    while (more := ~infostates & (later @ infostates > 0)).any():
        infostates = infostates | more
    return infostates
