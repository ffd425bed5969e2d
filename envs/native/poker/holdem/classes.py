"""Boards and hands as sets of cards, and their classes: those that differ only in the names of the suits."""

from collections import Counter
from itertools import permutations
from math import factorial
from typing import NamedTuple

import numpy as np

from envs.arrays import Integers, Singles
from envs.kernel_cache.jit import njit
from envs.native.poker.cards import DECK_SIZE, ranks_in, size, strengths
from envs.native.poker.hands import Hands

CARD_ROWS = 2 * DECK_SIZE  # a hand of one card has a second that no other hand shares


class Holdings(NamedTuple):
    """The C hands, or classes of hands, that a board leaves, from weak to strong."""

    cards: Integers  # [C] one hand of each class
    hands: Hands  # with a class of cards in place of each card
    shares: Singles  # [C, 3] as in envs/native/poker/terminals.py


def subsets(deck: Integers, count: int) -> Integers:
    """Every set of `count` cards, ascending."""
    sets = np.zeros(1, np.int64)
    for _ in range(count):
        sets = np.concatenate([card | sets[: np.searchsorted(sets, card)] for card in np.sort(deck)])
    return sets


def count_classes(suits: int, ranks: int, board: int, hand: int) -> int:
    """Of pairs of a board and a hand of these sizes: the mean number that a renaming fixes (Burnside)."""
    fixed = 0
    for renaming in permutations(range(suits)):
        ways = Counter({(0, 0): 1})  # by the cards on the board and in the hand
        for length in _cycle_lengths(renaming) * ranks:
            for (shown, held), count in list(ways.items()):
                ways[shown + length, held] += count * (shown + length <= board)
                ways[shown, held + length] += count * (held + length <= hand)
            ways = +ways
        fixed += ways[board, hand]
    return fixed // factorial(suits)


def _cycle_lengths(renaming: tuple[int, ...]) -> list[int]:
    cycles = [{suit} for suit in renaming]
    for _ in renaming:
        cycles = [cycle | {renaming[suit] for suit in cycle} for cycle in cycles]
    return [len(cycle) for cycle in set(map(frozenset, cycles))]


@njit(cache=True, nogil=True)
def canonical(boards: Integers, hands: Integers) -> tuple[Integers, Integers]:
    """[n] each, with the suits renamed so that those of one class become equal. A board's new names do not
    depend on its hand, but for suits that the board holds alike."""
    new_boards, new_hands = np.zeros_like(boards), np.zeros_like(hands)
    for i in range(len(boards)):
        a, b = _suit(boards[i], hands[i], 0), _suit(boards[i], hands[i], 1)
        c, d = _suit(boards[i], hands[i], 2), _suit(boards[i], hands[i], 3)
        a, b, c, d = max(a, b), min(a, b), max(c, d), min(c, d)
        a, c, b, d = max(a, c), min(a, c), max(b, d), min(b, d)
        for suit, ranks in enumerate((a, max(b, c), min(b, c), d)):
            new_boards[i] |= ranks >> 16 << 16 * suit
            new_hands[i] |= (ranks & 0xFFFF) << 16 * suit
    return new_boards, new_hands


@njit(cache=True)
def _suit(board: int, hand: int, suit: int) -> int:
    return ranks_in(board, suit) << 16 | ranks_in(hand, suit)


def holdings(board: int, deck: Integers, all_hands: Integers, *, folded: bool) -> Holdings:
    """If `folded`, the board must be canonical."""
    cards = all_hands[all_hands & board == 0]
    members, alike = np.ones(len(cards), np.intp), deck
    if folded:
        cards, members = np.unique(canonical(np.full_like(cards, board), cards)[1], return_counts=True)
        alike = canonical(np.full_like(deck, board), deck)[1]
    scores, (high, low) = strengths(board | cards), _numbers(cards)
    # Among ties, keep hands that share a card apart: additions to one card's sum wait for each other.
    order = np.argsort(scores << 6 | (high + low) % 4 << 4 | (high + low) // 4 % 16, kind="stable")
    tiers = np.flatnonzero(np.diff(scores[order], prepend=-1, append=-1))
    card_class = np.zeros(DECK_SIZE, np.uint8)
    card_class[_numbers(deck)[0]] = _numbers(alike)[0]
    class_size = np.bincount(card_class[_numbers(deck[deck & board == 0])[0]])
    one_card, members = high[0] == low[0], members[order]
    high, low = card_class[high[order]], card_class[low[order]]
    shares = np.stack([members, members / class_size[high], members / class_size[low]], axis=1)
    hands = Hands(high, low + np.uint8(DECK_SIZE * one_card), tiers)
    return Holdings(cards[order], hands, shares.astype(np.float32))


@njit(cache=True, nogil=True)
def _numbers(hands: Integers) -> Integers:
    """[2, n] the numbers of each hand's two cards, or of its one card twice."""
    numbers = np.empty((2, len(hands)), np.int64)
    for i, hand in enumerate(hands):
        first = hand & -hand
        for row, card in enumerate((first, hand - first or first)):
            suit, rank = divmod(size(card - 1), 16)
            numbers[row, i] = 4 * rank + suit
    return numbers
