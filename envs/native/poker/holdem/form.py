"""The sequence form of a limit game whose board is dealt all at once, as in flop hold'em.

The trunk is the play before that deal, and each board is a section.
"""

from functools import cached_property
from math import comb

import numpy as np

from envs.arrays import Integers
from envs.forms.form import FORCED, Form, Places, Section
from envs.native.poker.holdem.boards import Boards
from envs.native.poker.holdem.encoders import SUIT_BLIND
from envs.native.poker.holdem.sample import sample_boards
from envs.native.poker.holdem.section import BoardSection, TrunkSection
from envs.native.poker.holdem.simulator import BOARD, HANDS, NODE, HoldemSimulator
from envs.native.poker.holdem.stage import PLAYERS, Stage, Trunk
from envs.simulator import States
from envs.tree.sequence_form import Slots

_MOST_BOARDS = 3_000_000  # they are listed, and five cards of 52 give 2.6 million
_MOST_DOUBLES = 20_000_000  # slots: a solver keeps larger tables in single precision


def form_of(simulator: HoldemSimulator) -> "HoldemForm | None":
    """Card removal is written for two cards, and a second deal would need sections that hang on sections."""
    rules = simulator.rules
    boards = comb(len(rules.stock), sum(rules.board_cards))
    if rules.hole_cards > 2 or sum(map(bool, rules.board_cards)) > 1 or boards > _MOST_BOARDS:
        return None
    return HoldemForm(simulator, Boards(rules, folded=not rules.fixed_board))


class HoldemForm(Form):
    def __init__(
        self, simulator: HoldemSimulator, boards: Boards, origin: "HoldemForm | None" = None
    ) -> None:
        """`origin` is the game's own form, if this one was made from it."""
        self._simulator, self._boards, self._origin = simulator, boards, origin or self
        self._samples: dict[int, HoldemForm] = {}
        betting = simulator.betting
        self._dealt = dealt = np.cumsum(simulator.rules.board_cards)[betting.round] > 0  # [N]
        entries = np.flatnonzero(dealt & (~dealt[betting.parent] | (betting.depth == 0)))
        self._trunk, self._stage = trunk, stage = Trunk(betting, ~dealt), Stage(betting, entries, dealt)

        self.layout = "hold'em 1" if boards.folded else "hold'em 1, unfolded"
        self.encodings = (SUIT_BLIND,) if boards.folded else tuple(simulator.encodings)
        self.num_sections = boards.count
        self._trunk_slots = trunk.size(boards.hands_before)
        self.num_slots = self._trunk_slots + stage.size(boards.hands_after)
        self.largest_section = max(self._trunk_slots, stage.size(boards.most_hands))
        self.bytes_needed = boards.bytes_needed + 32 * self.largest_section
        every = Boards(simulator.rules, folded=False)
        self.num_infostates = len(trunk.nodes) * every.hands_before + len(stage.nodes) * every.hands_after

    @cached_property
    def first_slot(self) -> Integers:
        return np.cumsum([0, self._trunk_slots, *self._stage.rows * self._boards.hand_counts[1:]])

    def section(self, index: int) -> Section:
        boards, rules = self._boards, self._simulator.rules
        by_round = (boards.cards(index) & ~rules.fixed_board) * (np.array(rules.board_cards) > 0)
        by_round[0] |= rules.fixed_board
        cards = by_round, boards.holdings(index), boards.chance(index)
        if not index:
            return TrunkSection(self._simulator, self._trunk, *cards)
        roots = [slots.take(boards.before(index), axis=1).ravel() for slots in self._entry_slots]
        dtype = np.float64 if self.num_slots <= _MOST_DOUBLES else np.float32
        return BoardSection(self._simulator, self._stage, *cards, roots, dtype)

    def locate(self, states: States) -> Places:
        nodes = states[:, NODE]
        dealt, hands = (
            self._dealt[nodes],
            states[np.arange(len(states)), HANDS + self._simulator.player(states)],
        )
        boards = np.where(dealt, states[:, BOARD:].sum(axis=1), self._simulator.rules.fixed_board)
        section, hand = self._boards.find(boards, hands.astype(np.int64))
        count = self._boards.hand_counts[section]
        rows = np.where(dealt, self._stage.first_row[nodes], self._trunk.first_row[nodes])
        slots = np.where(dealt, self._stage.slots(rows, hand, count), self._trunk.slots(rows, hand, count))
        return Places(np.where(rows < 0, FORCED, self.first_slot[section] + slots), count)

    def sample(self, sections: int) -> "HoldemForm":
        if sections >= self._origin.num_sections - 1:
            return self
        if sections not in self._samples:
            boards = sample_boards(self._origin._boards, sections, folded=self._boards.folded)
            self._samples[sections] = HoldemForm(self._simulator, boards, self._origin)
        return self._samples[sections]

    def unfolded(self) -> "HoldemForm":
        return self._origin._unfolded

    def folded_slots(self, index: int) -> tuple[int, Slots]:
        hands, folded = self._boards.holdings(index).cards, self._origin._boards
        sections, places = folded.find(np.full_like(hands, self._boards.cards(index)), hands)
        stage = self._stage if index else self._trunk
        rows, slots = np.arange(stage.rows), np.empty(stage.size(len(hands)), np.uint32)
        there = stage.slots(rows[:, None], places, folded.hand_counts[sections[0]])
        slots[stage.all_slots(rows, len(hands))] = there
        return int(sections[0]), slots

    @cached_property
    def _unfolded(self) -> "HoldemForm":
        if not self._boards.folded:
            return self
        return HoldemForm(self._simulator, Boards(self._simulator.rules, folded=False), self)

    @cached_property
    def _entry_slots(self) -> list[Slots]:
        """For each player, [lines, the trunk's hands] their last slot before the board is dealt."""
        last = self._trunk.last_row[self._stage.entries]
        return [self._trunk.all_slots(last[:, player], self._boards.hands_before) for player in PLAYERS]
