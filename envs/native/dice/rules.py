"""The dice, the bids and the hands."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from math import comb, factorial, prod

import numpy as np

from envs.arrays import Floats, Integers


@dataclass(frozen=True)
class Rules:
    """A bid says that at least so many dice show a face, the highest face being wild. Each bid must have a
    higher number than the last, and action `bids` calls the last a lie. So a set of bids, which is kept as
    the bits of an integer, is the whole public history. Faces count from 0."""

    dice: int  # for each player
    sides: int
    by_quantity: bool  # whether bids are ordered by quantity and then face, or the other way round

    @property
    def bids(self) -> int:
        return 2 * self.dice * self.sides

    @property
    def num_hands(self) -> int:
        return comb(self.dice + self.sides - 1, self.dice)

    @cached_property
    def quantity(self) -> Integers:
        """[bids]"""
        bid = np.arange(self.bids)
        return 1 + (bid // self.sides if self.by_quantity else bid % (2 * self.dice))

    @cached_property
    def face(self) -> Integers:
        """[bids]"""
        bid = np.arange(self.bids)
        return bid % self.sides if self.by_quantity else bid // (2 * self.dice)

    @cached_property
    def hands(self) -> Integers:
        """[H, dice] each in ascending order, as they are themselves."""
        return np.array(list(combinations_with_replacement(range(self.sides), self.dice)))

    @cached_property
    def hand_chance(self) -> Floats:
        """[H]"""
        orders = [factorial(self.dice) / prod(map(factorial, np.bincount(hand))) for hand in self.hands]
        return np.array(orders) / float(self.sides) ** self.dice

    def hand_number(self, hands: Integers) -> Integers:
        """[n] the row in `hands` of each of [n, dice], which are sorted."""
        digits = self.sides ** np.arange(self.dice)[::-1]
        return np.searchsorted(self.hands @ digits, hands @ digits)

    def matches(self, dice: Integers, face: Integers) -> Integers:
        """[...] how many of `dice` [..., D] count toward `face` [...]."""
        count: Integers = ((dice == face[..., None]) | (dice == self.sides - 1)).sum(axis=-1)
        return count


def bits(sets: Integers, width: int) -> Integers:
    """[n, width]"""
    return sets[:, None] >> np.arange(width) & 1


def highest(sets: Integers) -> Integers:
    """[n] the highest bit of each set, or -1 if it is empty."""
    return np.searchsorted(1 << np.arange(63), sets, side="right") - 1


def to_move(sets: Integers) -> Integers:
    return np.bitwise_count(sets).astype(np.int64) % 2
