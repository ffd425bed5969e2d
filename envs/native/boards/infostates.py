"""Each player's tree of infostates, listed without a walk of the game. Forced moves are left out.

A block holds the infostates that have the same stones, landed in the same order, and the same number of
failures. So all that the payoffs need for one order of stones lies close together in memory.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from envs.arrays import Indices, Integers
from envs.native.boards.rules import MOST_CELLS, Rules
from envs.native.boards.views import NO_TRIES, SIZE, action_rank, after, nth_try, stones, tried
from envs.tree.passes import kernel
from envs.tree.sequence_form import Blocks, Slots

NONE = -1

Witnesses = NDArray[np.int16]
"""[2, sets, sets] for a player, their stones and the cells where they failed: stones that the other might
have when the player is next to move, or NONE if that cannot happen."""


class Counts(NamedTuple):
    infostates: int  # with the forced ones
    choices: int  # without them
    sequences: int  # of those


class Infostates(NamedTuple):
    blocks: Blocks
    first_infostate: Integers  # [3] each player's
    views: Integers  # [I]
    first: Slots  # [I] the slot of the first action
    stride: Slots  # [I] the distance to that of the next
    following: Indices  # [S, 2] the infostate after a slot's try has failed or landed, or NONE


@kernel
def witnesses(rules: Rules) -> Witnesses:
    """In the abrupt game the other may have failed as often as the player has landed, and so have had fewer
    stones. Fewer never win sooner, so only the least number need be tried."""
    sets = 1 << rules.cells
    found = np.full((2, sets, sets), NONE, np.int16)
    for player in range(2):
        for own in range(sets):
            for others in range(sets):
                ended = rules.wins[player, own] or rules.wins[1 - player, others] or own | others == sets - 1
                if own & others or ended or (player == 0 and own == 0 and others):
                    continue
                for failed in range(others + 1):
                    if (
                        failed & ~others == 0
                        and SIZE[others] == SIZE[failed if rules.abrupt else own] + player
                    ):
                        found[player, own, failed] = others
    return found


@kernel
def count(cells: int, witness: Witnesses) -> Counts:
    infostates = choices = sequences = 0
    for player in range(2):
        orders = np.zeros(witness.shape[1:], np.int64)  # the ways to come to each pair of sets
        orders[0, 0] = 1
        for own, failed in np.ndindex(orders.shape):
            if witness[player, own, failed] == NONE:
                continue
            ways, actions = int(orders[own, failed]), cells - int(SIZE[own | failed])
            infostates += ways
            choices += ways * (actions > 1)
            sequences += ways * (actions > 1) * actions
            for cell in range(cells):
                if (own | failed) >> cell & 1 == 0:
                    orders[own | 1 << cell, failed] += ways
                    orders[own, failed | 1 << cell] += ways
    return Counts(infostates, choices, sequences)


def list_infostates(rules: Rules, witness: Witnesses, counts: Counts) -> Infostates:
    view, parent = np.empty(counts.choices, np.int64), np.empty(counts.choices, np.uint32)
    following = np.full((2 + counts.sequences, 2), NONE, np.int32)
    table, first_block = _list(rules.cells, witness, view, parent, following)
    first_slot, first_infostate, size = table[:-1, :3].T
    first = np.repeat((first_slot - first_infostate).astype(np.uint32), size)
    first += np.arange(len(view), dtype=np.uint32)
    blocks = Blocks(
        first_part=np.arange(3),
        first_block=first_block,
        first_slot=table[first_block, 0].astype(np.uint64),
        table=table[:-1].astype(np.uint64),
        parent=parent,
    )
    stride = size.astype(np.uint32).repeat(size)
    return Infostates(blocks, table[first_block, 1], view, first, stride, following)


@kernel
def _list(
    cells: int, witness: Witnesses, view: Integers, parent: Slots, following: Indices
) -> tuple[Integers, Integers]:
    """Fills the arrays. Gives the blocks' table, with one more row for its end, and `first_block`."""
    table, first_block = [(2, 0, 0, 0)], np.zeros(3, np.int64)
    for player in range(2):
        listed = table[-1][1] + 1
        view[listed - 1], parent[listed - 1], following[player] = NO_TRIES, player, listed - 1
        orders = [(0, 0, 0)]  # each is the range of blocks of a shorter order, and the stone that lands next
        for shorter, shorter_end, stone in orders:
            start = len(table) - 1
            for failures in range(cells):
                # A block's infostates follow that stone's landing, or a failure in the block before.
                for landed, block in ((True, shorter + failures), (False, len(table) - 2)):
                    if block < shorter_end if landed else block >= start:
                        tries = 1 << stone if landed else (1 << cells) - 1
                        listed = _extend(
                            table[block], tries, landed, witness[player], view, parent, following, listed
                        )
                slot, begun, _, _ = table[-1]
                if listed == begun:
                    break
                size, actions = listed - begun, cells - SIZE[tried(view[begun])]
                table[-1] = (slot, begun, size, actions)
                table.append((slot + size * actions, listed, 0, 0))
            if start < len(table) - 1:
                orders.extend([(start, len(table) - 1, cell) for cell in range(cells)])
        first_block[player + 1] = len(table) - 1
    return np.array(table), first_block


@kernel
def _extend(
    block: tuple[int, int, int, int],
    tries: int,
    landed: bool,
    witness: Witnesses,
    view: Integers,
    parent: Slots,
    following: Indices,
    listed: int,
) -> int:
    """List the infostates that follow the block's when one of `tries` fails or lands. Gives the new total."""
    first_slot, first_infostate, size, actions = block
    for cell in range(MOST_CELLS if actions > 2 else 0):
        for j in range(size if tries >> cell & 1 else 0):
            before = view[first_infostate + j]
            later = after(before, cell, landed)
            if before >> cell & 1 == 0 and witness[stones(later), tried(later) & ~stones(later)] != NONE:
                slot = first_slot + action_rank(before, cell) * size + j
                view[listed], parent[listed], following[slot, int(landed)] = later, slot, listed
                listed += 1
    return listed


@kernel
def find(infostates: Infostates, views: Integers, players: Integers) -> Integers:
    """[n] the infostates, or NONE where the move is forced."""
    _, root, listed, first, stride, following = infostates
    found = np.empty(len(views), np.int64)
    for i, view in enumerate(views):
        at = root[players[i]]
        for n in range(SIZE[tried(view)]):
            cell = nth_try(view, n)
            if at != NONE:
                at = following[
                    first[at] + action_rank(listed[at], cell) * stride[at], stones(view) >> cell & 1
                ]
        found[i] = at
    return found
