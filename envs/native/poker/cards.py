"""Cards and the strength of poker hands. Card 4 * rank + suit: 0 is 2c and 51 is As.

A *set* of cards is one integer, with bit 16 * suit + rank for each card, so that a suit is a set of ranks.
"""

import re
from collections.abc import Iterable

import numpy as np

from envs.arrays import Integers
from envs.errors import InputError
from envs.kernel_cache.jit import njit

RANKS = "23456789TJQKA"
SUITS = "cdhs"
DECK_SIZE = 52
HIGH_CARD, PAIR, TWO_PAIR, TRIPS, STRAIGHT, FLUSH, FULL_HOUSE, QUADS, STRAIGHT_FLUSH = range(9)


def card_names(cards: Iterable[int]) -> str:
    """Spell cards out, as in "AsKd"."""
    return "".join(RANKS[card // 4] + SUITS[card % 4] for card in cards)


def parse_cards(text: str | Iterable[str]) -> list[int]:
    """Read distinct cards from "As Kd", "AsKd" or ["As", "Kd"]."""
    joined = text if isinstance(text, str) else " ".join(map(str, text))
    cards: list[int] = []
    for word in re.findall(r"(?:10|[^\s,])[^\s,]?", joined):
        rank, suit = word[:-1].upper().replace("10", "T"), word[-1].lower()
        if not rank or rank not in RANKS or suit not in SUITS:
            raise InputError(
                f"Unknown card {word!r} in {joined!r}. Write a rank of {RANKS} and a suit of {SUITS}: As."
            )
        card = 4 * RANKS.index(rank) + SUITS.index(suit)
        if card in cards:
            raise InputError(f"The card {card_names([card])} is repeated in {joined!r}. Name each card once.")
        cards.append(card)
    return cards


def as_sets(cards: Integers) -> Integers:
    """Each card as a set of its own."""
    return 1 << (16 * (cards % 4) + cards // 4)


@njit(cache=True)
def ranks_in(cards: int, suit: int) -> int:
    return (cards >> (16 * suit)) & 0xFFFF


@njit(cache=True, nogil=True)
def strengths(sets: Integers) -> Integers:
    """[n] scores of sets of up to seven cards: the higher wins, and equal scores split the pot."""
    scores = np.empty(len(sets), np.int64)
    for i, cards in enumerate(sets):
        category, made, kickers = best_five(cards)
        scores[i] = (category << 26) | (made << 13) | kickers
    return scores


@njit(cache=True)
def best_five(cards: int) -> tuple[int, int, int]:
    """The category, the ranks that make it and the kickers. Ranks are bit sets, which compare as integers."""
    c, d, h, s = suits = ranks_in(cards, 0), ranks_in(cards, 1), ranks_in(cards, 2), ranks_in(cards, 3)
    ranks = c | d | h | s
    pairs = (c & d) | (h & s) | ((c | d) & (h | s))
    trips = _highest((c & d & (h | s)) | (h & s & (c | d)), 1)
    quads = c & d & h & s
    flush = 0
    for suit in suits:
        if size(suit) >= 5:
            flush = suit
    if _straight(flush):
        return STRAIGHT_FLUSH, _straight(flush), 0
    if quads:
        return QUADS, quads, _highest(ranks & ~quads, 1)
    if trips and pairs & ~trips:
        return FULL_HOUSE, trips, _highest(pairs & ~trips, 1)
    if flush:
        return FLUSH, _highest(flush, 5), 0
    if _straight(ranks):
        return STRAIGHT, _straight(ranks), 0
    if trips:
        return TRIPS, trips, _highest(ranks & ~trips, 2)
    if size(pairs) >= 2:
        return TWO_PAIR, _highest(pairs, 2), _highest(ranks & ~_highest(pairs, 2), 1)
    if pairs:
        return PAIR, pairs, _highest(ranks & ~pairs, 3)
    return HIGH_CARD, _highest(ranks, 5), 0


@njit(cache=True)
def with_low_ace(ranks: int) -> int:
    """The ranks moved up by one, with the ace below the two as well. Only a full deck has an ace."""
    return (ranks << 1) | (ranks >> 12)


@njit(cache=True)
def _straight(ranks: int) -> int:
    """The lowest rank of the best five in a row, as a bit; 0 without one."""
    ranks = with_low_ace(ranks)
    return _highest(ranks & (ranks >> 1) & (ranks >> 2) & (ranks >> 3) & (ranks >> 4), 1)


@njit(cache=True)
def _highest(ranks: int, count: int) -> int:
    for _ in range(size(ranks) - count):
        ranks &= ranks - 1
    return ranks


@njit(cache=True)
def size(members: int) -> int:
    """Of a set of cards or ranks."""
    count = 0
    while members:
        members &= members - 1
        count += 1
    return count
