"""The boards of a game that deals all of its board at once, and the hands that each leaves."""

from functools import cached_property, lru_cache
from math import comb

import numpy as np
from numpy.typing import NDArray

from envs.arrays import Floats, Integers
from envs.native.poker.holdem.classes import Holdings, canonical, count_classes, holdings, subsets
from envs.native.poker.holdem.rules import Rules

_KEPT = 2048  # boards whose hands stay sorted
_BYTES_PER_BOARD, _BYTES_PER_HAND = 48, 34


class Boards:
    """Board 0 is the one before the deal, with only the fixed cards. If `folded`, one board and one hand
    stand for all that differ from them only in the names of the suits: 1,755 flops for 22,100."""

    def __init__(self, rules: Rules, *, folded: bool, listed: tuple[Integers, Floats] | None = None) -> None:
        """`listed` gives a sample to stand for all boards. `find` does not work on one."""
        self.rules, self.folded = rules, folded
        self._deck, self._shown, self._held = rules.stock, sum(rules.board_cards), rules.hole_cards
        self.count = 1 + (self._pairs(self._shown, 0) if self._shown else 0)
        self.hands_before = self._pairs(0, self._held)
        self.hands_after = self._pairs(self._shown, self._held)  # on all boards together
        self.most_hands = comb(len(self._deck) - self._shown, self._held)  # on one
        if listed is not None:
            self.listed, self.count = listed, len(listed[0])
            self.hands_after = (self.count - 1) * self.most_hands
        self.bytes_needed = _BYTES_PER_BOARD * comb(len(self._deck), self._shown)
        kept = _KEPT if folded or rules.fixed_board else 1  # a solver comes back to these
        self.bytes_needed += _BYTES_PER_HAND * self.most_hands * min(self.count, kept)
        self._sorted = lru_cache(kept)(self._sort)

    def cards(self, index: int) -> int:
        return int(self.listed[0][index])

    def chance(self, index: int) -> float:
        """Of all the boards that this one stands for, together with any one pair of hands."""
        left = len(self._deck) - (self._shown if index else 0)
        return float(self.listed[1][index]) / (comb(left, self._held) * comb(left - self._held, self._held))

    def holdings(self, index: int) -> Holdings:
        return self._sorted(index)[0]

    def before(self, index: int) -> Integers:
        """The place of each of a board's hands among those of board 0."""
        return self._sorted(index)[1]

    def find(self, boards: Integers, hands: Integers) -> tuple[Integers, Integers]:
        """The board that stands for each of these, and the hand's place among that board's."""
        boards, hands = self._stand_ins(boards, hands)
        index = np.searchsorted(self.listed[0], boards)
        return index, self._places[index, np.searchsorted(self._hands, hands)].astype(np.int64)

    @cached_property
    def hand_counts(self) -> Integers:
        return self._places.max(axis=1).astype(np.int64) + 1

    @cached_property
    def listed(self) -> tuple[Integers, Floats]:
        """[count] the boards as sets, ascending, and the probability of all that each stands for."""
        boards = subsets(self._deck, self._shown) if self._shown else np.zeros(0, np.int64)
        boards, counts = np.unique(self._stand_ins(boards, np.zeros_like(boards))[0], return_counts=True)
        return np.append(0, boards) | self.rules.fixed_board, np.append(1.0, counts / max(counts.sum(), 1))

    def _pairs(self, shown: int, held: int) -> int:
        """Of a board and a hand of these sizes."""
        if self.folded:
            return count_classes(self.rules.suits, self.rules.ranks, shown, held)
        return comb(len(self._deck), shown) * comb(len(self._deck) - shown, held)

    def _stand_ins(self, boards: Integers, hands: Integers) -> tuple[Integers, Integers]:
        return canonical(boards, hands) if self.folded else (boards, hands)

    def _sort(self, index: int) -> tuple[Holdings, Integers]:
        found = holdings(self.cards(index), self._deck, self._hands, folded=self.folded)
        alone = self._stand_ins(np.zeros_like(found.cards), found.cards)[1]
        return found, self._first_places[np.searchsorted(self._hands, alone)]

    def _place_hands(self, found: Holdings) -> NDArray[np.int16]:
        """[all hands] a hand's place in `found`, or 0 if it has none."""
        places = np.zeros(len(self._hands), np.int16)
        places[np.searchsorted(self._hands, found.cards)] = np.arange(len(found.cards))
        return places

    @cached_property
    def _hands(self) -> Integers:
        return subsets(self._deck, self._held)

    @cached_property
    def _first_places(self) -> Integers:
        first = holdings(self.rules.fixed_board, self._deck, self._hands, folded=self.folded)
        return self._place_hands(first).astype(np.int64)

    @cached_property
    def _places(self) -> NDArray[np.int16]:
        return np.stack([self._place_hands(self.holdings(index)) for index in range(self.count)])
