"""A tree's sequence form, rearranged so that its passes run as long, branch-free loops.

Infostates of one player, depth and number of actions form a *block*. A block stores all its first actions,
then all its second actions, and so on, so that a loop across its infostates becomes vector instructions.
A sequence's position in this order is its *slot*. Each player's slots cover the same range as that
player's sequences, and the empty sequences stay in place.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from envs.tree import Floats, Tree

# Indices are unsigned because numba checks every signed one for being negative.
Slots = NDArray[np.uint32]
Offsets = NDArray[np.uint64]

LANES = 4
"""Rows of the payoff matrix that are summed side by side, to hide the latency of an addition."""


class Blocks(NamedTuple):
    """Action a of a block's j-th infostate is at slot first_slot + a * infostates + j."""

    first_block: NDArray[np.int64]  # [P + 1] each player's blocks, parents first
    first_slot: Offsets  # [P + 1] each player's slots, without the empty sequence
    table: Offsets  # [B, 4] first slot, first infostate, infostates, actions
    parent: Slots  # [I] each infostate's parent slot, in block order


class Payoffs(NamedTuple):
    """Each player's sparse payoff tensor: a row per own slot, an entry per slots of the others.

    Rows of like length form a *bundle* of LANES rows, padded with zeros and interleaved (the SELL format of
    Kreutzer et al. 2014).
    """

    first_bundle: NDArray[np.int64]  # [P + 1] each player's bundles
    first_step: NDArray[np.int64]  # [bundles + 1] each bundle's steps
    rows: Slots  # [bundles, LANES]
    columns: Slots  # [P - 1, steps * LANES] the other players' slots
    weights: Floats  # [steps * LANES] chance's reach times the payoff, summed over like terminals


class SequenceForm(NamedTuple):
    blocks: Blocks
    payoffs: Payoffs
    sequence: NDArray[np.intp]  # [S] the sequence in each slot: `vector[sequence]` is in slot order
    slot: NDArray[np.intp]  # [S] the slot of each sequence: `vector[slot]` is back in the tree's order


_forms: WeakKeyDictionary[Tree, SequenceForm] = WeakKeyDictionary()


def sequence_form(tree: Tree) -> SequenceForm:
    """Built on first use, and kept for as long as the tree lives."""
    if tree not in _forms:
        blocks, slot = _arrange_blocks(tree)
        sequence = np.empty_like(slot)
        sequence[slot] = np.arange(len(slot))
        _forms[tree] = SequenceForm(blocks, _arrange_payoffs(tree, slot), sequence, slot)
    return _forms[tree]


def infostate_depths(tree: Tree) -> NDArray[np.int64]:
    """[I] how many decisions of its own a player has made before each infostate."""
    ancestor = tree.sequence_infostate[tree.parent_sequence]
    depth = (ancestor >= 0).astype(np.int64)
    while (pending := np.flatnonzero(ancestor >= 0)).size:  # each round doubles the distance covered
        depth[pending] += depth[ancestor[pending]]
        ancestor[pending] = ancestor[ancestor[pending]]
    return depth


def _run_starts(keys: NDArray[np.integer]) -> NDArray[np.intp]:
    """Where each run of equal columns starts in `keys` [K, N]."""
    changed = np.ones(keys.shape[1], dtype=bool)
    changed[1:] = (keys[:, 1:] != keys[:, :-1]).any(axis=0)
    return np.flatnonzero(changed)


def _arrange_blocks(tree: Tree) -> tuple[Blocks, NDArray[np.intp]]:
    players, actions = tree.num_players, np.diff(tree.first_sequence)
    keys = np.stack([actions, infostate_depths(tree), tree.infostate_player])
    order = np.lexsort(keys)
    start = _run_starts(keys[:, order])
    count, width = np.diff(start, append=len(order)), actions[order[start]]
    first_slot = players + np.cumsum(count * width) - count * width

    block, position = np.empty_like(order), np.empty_like(order)
    block[order] = np.repeat(np.arange(len(start)), count)
    position[order] = np.arange(len(order)) - np.repeat(start, count)
    slot, owner = np.arange(tree.num_sequences), tree.sequence_infostate[players:]
    action = slot[players:] - tree.first_sequence[owner]
    slot[players:] = first_slot[block[owner]] + action * count[block[owner]] + position[owner]

    blocks = Blocks(
        first_block=np.searchsorted(start, tree.first_infostate).astype(np.int64),
        first_slot=tree.first_sequence[tree.first_infostate].astype(np.uint64),
        table=np.column_stack([first_slot, start, count, width]).astype(np.uint64),
        parent=slot[tree.parent_sequence[order]].astype(np.uint32),
    )
    return blocks, slot


def _arrange_payoffs(tree: Tree, slot: NDArray[np.intp]) -> Payoffs:
    slots = slot.astype(np.uint32)[tree.terminal_sequences.T]
    parts = [
        _bundle(*_merge(np.roll(slots, -player, axis=0), tree.terminal_chance * payoff))
        for player, payoff in enumerate(tree.terminal_payoffs.T)
    ]
    steps, rows, columns, weights = zip(*parts, strict=True)
    return Payoffs(
        first_bundle=np.cumsum([0, *map(len, rows)], dtype=np.int64),
        first_step=np.concatenate([[0], *steps]).cumsum(dtype=np.int64),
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
    return slots[:, start[weights != 0]], weights[weights != 0]


def _bundle(slots: Slots, weights: Floats) -> tuple[NDArray[np.intp], Slots, Slots, Floats]:
    """One player's steps per bundle, rows, columns and weights, from entries sorted by row `slots[0]`."""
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
    return steps, slots[0, start].reshape(-1, LANES), slots[1:, entry], weights[entry] * present.ravel()
