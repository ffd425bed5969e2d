"""The slots of a stretch of the bidding: every set of the bids in one range, with every hand."""

from typing import NamedTuple

import numpy as np

from envs.arrays import Integers
from envs.native.dice.rules import Rules, highest, to_move
from envs.tree.sequence_form import Blocks


class Layout(NamedTuple):
    """A *node* is a set of the range's bids, counted from its lowest. Each slot named here is the first
    hand's, and the other hands follow it."""

    lowest: int  # the range's first bid
    blocks: Blocks
    decisions: Integers  # [D] the nodes with a choice, in block order
    mover: Integers  # [nodes]
    first: Integers  # [nodes] the slot of the first action, at a decision
    stride: Integers  # [nodes] from one action to the next
    last_bid: Integers  # [nodes]
    bid_slot: Integers  # [nodes] the other player's sequence that ends in the last bid
    call_slot: Integers  # [nodes] the mover's sequence that ends in calling it


def lay_out(rules: Rules, bids: range, opener: int) -> Layout:
    """The trunk's range starts at 0. In a later one, the empty node belongs to the trunk: the roots are
    `opener`'s bids there, and the sequence with which the other player came."""
    hands, is_trunk = rules.num_hands, bids.start == 0
    nodes = np.arange(1 << len(bids))
    top, mover = highest(nodes), (opener + to_move(nodes)) % 2
    last_bid, before = bids.start + top, nodes ^ (1 << top.clip(0))
    # After the highest bid there is nothing to do but call, so those nodes are left out.
    decides = (last_bid < rules.bids - 1) & (is_trunk | (nodes > 0))
    decisions = nodes[decides][np.lexsort((top[decides], mover[decides]))]

    # The nodes of one mover and last bid form a block. Their parents have lower last bids.
    keys = mover[decisions] * (rules.bids + 1) + last_bid[decisions]
    _, start, block, count = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
    actions = np.minimum(rules.bids - last_bid[decisions[start]], rules.bids)
    first_slot = np.cumsum([2 if is_trunk else (len(bids) + 1) * hands, *(count * hands * actions)])
    first, stride = np.zeros_like(nodes), np.zeros_like(nodes)
    first[decisions] = first_slot[block] + (np.arange(len(decisions)) - start[block]) * hands
    stride[decisions] = count[block] * hands
    if not is_trunk:
        first[0], stride[0] = opener * hands, hands

    bid_slot = first[before] + (top - top[before] - 1) * stride[before]
    bid_slot[0] = 0 if opener else len(bids) * hands
    call_slot = np.where(decides, first + (rules.bids - last_bid - 1) * stride, bid_slot[before])
    parent = bid_slot[before[decisions], None] + np.arange(hands)
    if is_trunk:
        opening = np.bitwise_count(decisions) < 2
        parent[opening] = mover[decisions[opening], None]

    first_block = np.searchsorted(mover[decisions[start]], range(3))
    blocks = Blocks(
        first_part=np.arange(3),
        first_block=first_block,
        first_slot=first_slot[first_block].astype(np.uint64),
        table=np.column_stack([first_slot[:-1], start * hands, count * hands, actions]).astype(np.uint64),
        parent=parent.ravel().astype(np.uint32),
    )
    return Layout(bids.start, blocks, decisions, mover, first, stride, last_bid, bid_slot, call_slot)
