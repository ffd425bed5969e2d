"""A tree's sequence form, rearranged so that its passes run as long, branch-free loops.

A player's decisions fall into *parts*: sets of first decisions, with all that follows them. Parts do not
depend on one another, so a part is worked on while it is in the processor's cache, and by any thread.

Within a part, infostates of one depth and number of actions form a *block*. A block stores all its first
actions, then all its second actions, and so on, so that a loop across its infostates becomes vector
instructions. A sequence's position in this order is its *slot*. Each player's slots cover the same range as
that player's sequences, and the empty sequences stay in place.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from envs.arrays import Floats, Integers
from envs.tree.tree import Tree

# Indices are unsigned because numba checks every signed one for being negative.
Slots = NDArray[np.uint32]
Offsets = NDArray[np.uint64]

LANES = 4
"""Rows of the payoff matrix that are summed side by side, to hide the latency of an addition."""

PART_SLOTS = 16_384
"""The size at which a new part starts. A solver's vectors over one part then take under 1 MB."""


class Blocks(NamedTuple):
    """Action a of a block's j-th infostate is at slot first_slot + a * infostates + j."""

    first_part: Integers  # [P + 1] each player's parts, of which there is at least one
    first_block: Integers  # [parts + 1] each part's blocks, parents first
    first_slot: Offsets  # [parts + 1] each part's slots, without the empty sequence
    table: Offsets  # [B, 4] first slot, first infostate, infostates, actions
    parent: Slots  # [I] each infostate's parent slot, in block order


class Payoffs(NamedTuple):
    """Each player's sparse payoff tensor: a row per own slot, an entry per slots of the others.

    Rows of like length form a *bundle* of LANES rows, padded with zeros and interleaved (the SELL format of
    Kreutzer et al. 2014). The empty sequence's row belongs to its player's first part.
    """

    first_bundle: Offsets  # [parts + 1] each part's bundles
    first_entry: Offsets  # [bundles + 1] each bundle's entries
    rows: Slots  # [bundles * LANES]
    columns: Slots  # [P - 1, entries] the other players' slots
    weights: Floats  # [entries] chance's reach times the payoff, summed over like terminals


class SequenceForm(NamedTuple):
    blocks: Blocks
    payoffs: Payoffs
    sequence: Slots  # [S] the sequence in each slot: `vector[sequence]` is in slot order
    slot: Slots  # [S] the slot of each sequence: `vector[slot]` is back in the tree's order

    def parts(self, player: int) -> range:
        return range(self.blocks.first_part[player], self.blocks.first_part[player + 1])


_forms: WeakKeyDictionary[Tree, SequenceForm] = WeakKeyDictionary()


def sequence_form(tree: Tree) -> SequenceForm:
    """Built on first use, and kept for as long as the tree lives."""
    if tree not in _forms:
        blocks, slot = _arrange_blocks(tree)
        sequence = np.empty_like(slot)
        sequence[slot] = np.arange(len(slot))
        _forms[tree] = SequenceForm(blocks, _arrange_payoffs(tree, blocks, slot), sequence, slot)
    return _forms[tree]


def depths_and_roots(tree: Tree) -> tuple[Integers, Integers]:
    """[I] how many decisions of its own a player has made before each infostate, and the first of them."""
    parent = tree.sequence_infostate[tree.parent_sequence]
    depth = (parent >= 0).astype(np.int64)
    ancestor = np.where(parent >= 0, parent, np.arange(len(parent)))
    while (further := depth[ancestor]).any():  # each round doubles the distance covered
        depth, ancestor = depth + further, ancestor[ancestor]
    return depth, ancestor


def _split_into_parts(tree: Tree, root: Integers) -> tuple[Integers, Integers]:
    """[P + 1] each player's parts, and [I] each infostate's."""
    slots_below = np.bincount(root, np.diff(tree.first_sequence), len(root)).astype(np.int64)
    slots_before = np.cumsum(slots_below) - slots_below
    first_part, part = [0], np.empty_like(root)
    for start, end in zip(tree.first_infostate, tree.first_infostate[1:], strict=False):
        offset = slots_before[root[start:end]] - slots_before[start:end][:1]
        distinct, rank = np.unique(offset // PART_SLOTS, return_inverse=True)
        part[start:end] = first_part[-1] + rank
        first_part.append(first_part[-1] + max(len(distinct), 1))
    return np.array(first_part, dtype=np.int64), part


def _run_starts(keys: NDArray[np.integer]) -> Integers:
    """Where each run of equal columns starts in `keys` [K, N]."""
    changed = np.ones(keys.shape[1], dtype=bool)
    changed[1:] = (keys[:, 1:] != keys[:, :-1]).any(axis=0)
    return np.flatnonzero(changed)


def _arrange_blocks(tree: Tree) -> tuple[Blocks, Slots]:
    depth, root = depths_and_roots(tree)
    first_part, part = _split_into_parts(tree, root)
    blocks, slot, order = arrange(np.diff(tree.first_sequence), depth, part, first_part, tree.num_players)
    return blocks._replace(parent=slot[tree.parent_sequence[order]]), slot


def arrange(
    actions: NDArray[np.integer], depth: Integers, part: Integers, first_part: Integers, roots: int
) -> tuple[Blocks, Slots, Integers]:
    """Infostates in blocks that still lack their parents, the slot of each sequence, and the blocks' order.

    The sequences are the `roots`, and then each infostate's actions in turn.
    """
    keys = np.stack([actions, depth, part])
    order = np.lexsort(keys)
    start = _run_starts(keys[:, order])
    count, width = np.diff(start, append=len(order)), actions[order[start]]
    first_slot = np.concatenate([[roots], count * width]).cumsum()

    block, position = np.empty_like(order), np.empty_like(order)
    block[order] = np.repeat(np.arange(len(start)), count)
    position[order] = np.arange(len(order)) - np.repeat(start, count)
    owner = np.arange(len(actions)).repeat(actions)
    action = np.arange(len(owner)) - (actions.cumsum() - actions)[owner]
    slot = np.append(
        np.arange(roots), first_slot[block[owner]] + action * count[block[owner]] + position[owner]
    )

    first_block = np.searchsorted(part[order[start]], np.arange(first_part[-1] + 1)).astype(np.int64)
    blocks = Blocks(
        first_part=first_part,
        first_block=first_block,
        first_slot=first_slot[first_block].astype(np.uint64),
        table=np.column_stack([first_slot[:-1], start, count, width]).astype(np.uint64),
        parent=np.zeros(0, np.uint32),
    )
    return blocks, slot.astype(np.uint32), order


def _arrange_payoffs(tree: Tree, blocks: Blocks, slot: Slots) -> Payoffs:
    # One more terminal, which pays nothing, gives every empty sequence a row.
    slots = slot[np.vstack([tree.terminal_sequences, np.arange(tree.num_players)]).T]
    parts: list[tuple[Integers, Slots, Slots, Floats]] = []
    for player, payoff in enumerate(tree.terminal_payoffs.T):
        own_first, paid = _merge(np.roll(slots, -player, axis=0), np.append(tree.terminal_chance * payoff, 0))
        later_parts = slice(blocks.first_part[player] + 1, blocks.first_part[player + 1])
        cuts = np.searchsorted(own_first[0], blocks.first_slot[later_parts])
        parts += map(_bundle, np.split(own_first, cuts, axis=1), np.split(paid, cuts))
    steps, rows, columns, weights = zip(*parts, strict=True)
    return Payoffs(
        first_bundle=np.cumsum([0, *map(len, steps)]).astype(np.uint64),
        first_entry=(LANES * np.concatenate([[0], *steps]).cumsum()).astype(np.uint64),
        rows=np.concatenate(rows),
        columns=np.ascontiguousarray(np.concatenate(columns, axis=1)),
        weights=np.concatenate(weights),
    )


def _merge(slots: Slots, weights: Floats) -> tuple[Slots, Floats]:
    """Sort terminals by their `slots` [P, Z], add up those that share them all, and drop the zeros."""
    order = np.lexsort(slots[::-1])
    slots = slots[:, order]
    start = _run_starts(slots)
    weights = np.add.reduceat(weights[order], start)
    kept = weights != 0
    kept[0] = True  # the empty sequence's row
    return slots[:, start[kept]], weights[kept]


def _bundle(slots: Slots, weights: Floats) -> tuple[Integers, Slots, Slots, Floats]:
    """One part's steps per bundle, rows, columns and weights, from entries sorted by row `slots[0]`."""
    start = _run_starts(slots[:1])
    length = np.diff(start, append=len(weights))
    order = np.argsort(-length, kind="stable")
    # The last bundle is filled up with copies of its last row, which write the same sum again.
    order = np.concatenate([order, order[-1:].repeat(-len(order) % LANES)])
    start, length = start[order], length[order]
    steps = length[::LANES]

    bundle = np.repeat(np.arange(len(steps)), steps)
    step = (np.arange(len(bundle)) - (np.cumsum(steps) - steps)[bundle])[:, None]
    present = step < length.reshape(-1, LANES)[bundle]
    entry = (start.reshape(-1, LANES)[bundle] + step * present).ravel()
    return steps, slots[0, start], slots[1:, entry], weights[entry] * present.ravel()
