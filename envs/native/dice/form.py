"""The sequence form of liar's dice: the public bidding, with a vector over each player's hands.

The trunk is the bidding while it stays low. Each of its nodes has a section, which holds all that follows a
high bid made there. So the sections all have one of two shapes, according to who makes that bid.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from envs.arrays import Floats, Integers
from envs.forms.form import FORCED, Form, Inputs, Places, Section, Vector
from envs.forms.passes import own_roots, own_slots
from envs.inputs.encoding import TENSOR
from envs.native.dice.layout import Layout, lay_out
from envs.native.dice.rules import Rules, bits, to_move
from envs.native.dice.simulator import TAKEN, encode, hands_of, legal_after
from envs.simulator import States
from envs.tree.passes import kernel

_HIGH_BIDS = 12  # at most, so that a section's vectors stay in the processor's cache
_ROWS_AT_ONCE = 2**15


class DiceForm(Form):
    layout = "liar's dice 1"
    encodings = (TENSOR,)

    def __init__(self, rules: Rules) -> None:
        self.rules, hands = rules, rules.num_hands
        high = min(_HIGH_BIDS, 2 * rules.bids // 3)
        self.low = rules.bids - high
        self.num_sections = 1 + 2**self.low
        self.num_infostates = hands * 2**rules.bids
        # A set of bids is a sequence of its last bidder's, and has a call unless it holds the highest bid.
        self._trunk_slots = 2 + hands * ((high + 2) * 2**self.low - 2)
        self._branch_slots = hands * (3 * 2 ** (high - 1) - 1)
        self.num_slots = self._trunk_slots + self._branch_slots * 2**self.low
        self.largest_section = max(self._trunk_slots, self._branch_slots)
        self.bytes_needed = (200 + 20 * hands) * (2**self.low + 2 * 2**high) + 2**25

    @cached_property
    def first_slot(self) -> Integers:
        return np.append(0, self._trunk_slots + self._branch_slots * np.arange(self.num_sections))

    @cached_property
    def _trunk(self) -> Layout:
        return lay_out(self.rules, range(self.low), 0)

    @cached_property
    def _branches(self) -> list[Layout]:
        return [lay_out(self.rules, range(self.low, self.rules.bids), opener) for opener in range(2)]

    @cached_property
    def matches(self) -> Integers:
        """[bids, H] how many of a hand's dice count toward a bid."""
        return self.rules.matches(self.rules.hands[None], self.rules.face[:, None])

    def section(self, index: int) -> Section:
        trunk = self._trunk
        if index == 0:
            return _Bidding(self, trunk, 0)
        node, hands = index - 1, np.arange(self.rules.num_hands)
        opener = trunk.mover[node]
        high_bids = np.arange(self.low, self.rules.bids) - trunk.last_bid[node] - 1
        own = (trunk.first[node] + high_bids[:, None] * trunk.stride[node] + hands).ravel()
        other = trunk.bid_slot[node] + hands if node else np.ones_like(hands)  # or player 1's empty sequence
        section = _Bidding(self, self._branches[opener], node)
        section.roots = [roots.astype(np.uint32) for roots in ((other, own) if opener else (own, other))]
        return section

    def locate(self, states: States) -> Places:
        taken = states[:, TAKEN]
        low, high = taken % 2**self.low, taken >> self.low
        first, stride = self._trunk.first[low], self._trunk.stride[low]
        for opener, branch in enumerate(self._branches):
            there = (high > 0) & (to_move(low) == opener)
            first[there] = self.first_slot[1 + low[there]] + branch.first[high[there]]
            stride[there] = branch.stride[high[there]]
        first += self.rules.hand_number(hands_of(self.rules, states, to_move(taken)))
        return Places(np.where(taken >> (self.rules.bids - 1), FORCED, first), stride)


class _Bidding(Section):
    """The nodes of a layout, after the low bids `earlier`."""

    def __init__(self, form: DiceForm, layout: Layout, earlier: int) -> None:
        self._form, self._rules, self._layout, self._earlier = form, form.rules, layout, earlier
        self.blocks = layout.blocks
        self.dtype = np.float32 if layout.lowest else np.float64  # the trunk adds up many sections

    def utilities(self, player: int, reach: Vector, utility: Vector, threads: int = 1) -> None:
        self._settle(player, reach, utility, -1.0)

    def arrivals(self, player: int, reach: Vector, utility: Vector, threads: int = 1) -> None:
        self._settle(player, reach, utility, 1.0)

    def _settle(self, player: int, reach: Vector, utility: Vector, loss: float) -> None:
        rules, layout = self._rules, self._layout
        utility[own_roots(self, player)] = utility[own_slots(self, player)] = 0
        nodes = (layout.mover, layout.last_bid, layout.bid_slot, layout.call_slot)
        _add_calls(
            player, *nodes, rules.quantity, self._form.matches, rules.hand_chance, loss, reach, utility
        )

    def inputs(self, encoding: str) -> Iterator[Inputs]:
        rules, layout = self._rules, self._layout
        nothing, step = np.zeros(rules.num_hands, np.int64), max(1, _ROWS_AT_ONCE // rules.num_hands)
        for player in range(2):
            bases = encode(rules, nothing + player, rules.hands, nothing)
            own = layout.decisions[layout.mover[layout.decisions] == player]
            for nodes in (own[start : start + step] for start in range(0, len(own), step)):
                taken, offsets = self._taken(nodes), np.zeros((len(nodes), bases.shape[1]), np.float32)
                offsets[:, -rules.bids - 1 :] = bits(taken, rules.bids + 1)
                first, stride = (slots[nodes].astype(np.uint32) for slots in (layout.first, layout.stride))
                yield Inputs(player, bases, offsets, legal_after(rules, taken), first, stride)

    def histories(self, infostates: Integers) -> list[list[int]]:
        decision, hand = np.divmod(infostates, self._rules.num_hands)
        taken = bits(self._taken(self._layout.decisions[decision]), self._rules.bids)
        pairs = zip(self._rules.hands[hand].tolist(), taken, strict=True)
        return [[*dice, *dice, *bids.nonzero()[0].tolist()] for dice, bids in pairs]

    def _taken(self, nodes: Integers) -> Integers:
        return nodes << self._layout.lowest | self._earlier


@kernel
def _add_calls(
    player: int,
    mover: Integers,
    last_bid: Integers,
    bid_slot: Integers,
    call_slot: Integers,
    quantity: Integers,
    matches: Integers,
    chance: Floats,
    loss: float,
    reach: Vector,
    utility: Vector,
) -> None:
    """Only the number of a hand's dice that match the bid decides a call, so each takes linear time."""
    most = matches.max()
    fewer = np.empty(most + 2)  # [c] the other player's reach with fewer than c matching dice
    payoff = np.empty(most + 1)  # [c] the player's payoff with c matching dice
    for node in range(1, len(mover)):
        calls, bid = mover[node] == player, last_bid[node]
        own, other = (call_slot[node], bid_slot[node]) if calls else (bid_slot[node], call_slot[node])
        if_true, if_lie = (loss, 1.0) if calls else (1.0, loss)
        fewer[:] = 0
        for hand in range(len(chance)):
            fewer[np.uint64(matches[bid, hand] + 1)] += chance[hand] * reach[np.uint64(other + hand)]
        for count in range(most + 1):
            fewer[count + 1] += fewer[count]
        for count in range(most + 1):
            lies = fewer[min(max(quantity[bid] - count, 0), most + 1)]
            payoff[count] = if_lie * lies + if_true * (fewer[most + 1] - lies)
        for hand in range(len(chance)):
            utility[np.uint64(own + hand)] += chance[hand] * payoff[np.uint64(matches[bid, hand])]
