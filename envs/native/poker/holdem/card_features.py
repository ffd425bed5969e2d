"""The columns that describe the cards that a player has seen. They express the rules, and nothing else.

`seen` [n, deals] holds sets of cards in the order of their deals, the hand first, and 0 for those to come.
The kernels write into rows of zeros, from column `first` on.
"""

import numpy as np

from envs.arrays import Integers, Singles
from envs.kernel_cache.jit import njit
from envs.native.poker.cards import STRAIGHT_FLUSH, best_five, ranks_in, size, with_low_ace

_RELATIONS = 3  # of two cards
_MADE_HAND = STRAIGHT_FLUSH + 3
_DRAWS = 11


def width(deals: Integers, ranks: int) -> int:
    """Of `describe_cards`, for deals of these sizes."""
    cards = int(deals.sum())
    return cards * ranks + _RELATIONS * cards * (cards - 1) // 2 + _MADE_HAND + _DRAWS


@njit(cache=True, nogil=True)
def mark_cards(seen: Integers, suits: int, ranks: int, rows: Singles, first: int) -> None:
    """A column for each card of the deck in the hand, and then one for each on the board."""
    for i in range(len(seen)):
        for deal in range(seen.shape[1]):
            cards = seen[i, deal]
            while cards:
                suit, rank = divmod(_lowest(cards), 16)
                rows[i, first + (suits * ranks if deal else 0) + suits * rank + suit] = 1
                cards &= cards - 1


@njit(cache=True, nogil=True)
def describe_cards(seen: Integers, deals: Integers, ranks: int, rows: Singles, first: int) -> None:
    """Each card's rank as a thermometer, how each two cards relate, the made hand, and the draws."""
    places = deals.sum()
    rank, suit = np.empty(places, np.int64), np.empty(places, np.int64)
    relations = first + places * ranks
    made_hand = relations + _RELATIONS * places * (places - 1) // 2
    for i in range(len(seen)):
        row, column = rows[i], relations
        for card in range(_line_up(seen[i], rank, suit)):
            for level in range(ranks):
                row[first + card * ranks + level] = level <= rank[card]
            for earlier in range(card):
                row[column] = rank[earlier] == rank[card]
                row[column + 1] = rank[earlier] > rank[card]
                row[column + 2] = suit[earlier] == suit[card]
                column += _RELATIONS
        hand, board = seen[i, 0], 0
        for deal in range(1, len(deals)):
            board |= seen[i, deal]
        _describe_made_hand(hand, board, ranks, row, made_hand)
        _describe_draws(hand, board, row, made_hand + _MADE_HAND)


@njit(cache=True, inline="always")
def _line_up(seen: Integers, rank: Integers, suit: Integers) -> int:
    """List the cards deal by deal, each from high to low, and return how many there are."""
    count = 0
    for cards in seen:
        start = count
        while cards:
            new_suit, new_rank = divmod(_lowest(cards), 16)
            place = count
            while place > start and (
                new_rank > rank[place - 1]
                or (new_rank == rank[place - 1] and _precedes(seen, new_suit, suit[place - 1]))
            ):
                rank[place], suit[place] = rank[place - 1], suit[place - 1]
                place -= 1
            rank[place], suit[place] = new_rank, new_suit
            cards, count = cards & (cards - 1), count + 1
    return count


@njit(cache=True, inline="always")
def _precedes(seen: Integers, suit: int, other: int) -> bool:
    """Orders suits by the cards seen in them, and so not by name. Suits that tie are interchangeable."""
    lead = 0
    for cards in seen:
        lead = lead or ranks_in(cards, suit) - ranks_in(cards, other)
    return lead > 0


@njit(cache=True, inline="always")
def _describe_made_hand(hand: int, board: int, ranks: int, row: Singles, first: int) -> None:
    """The category as a thermometer, whether it beats the board's own, its top rank, and its top kicker."""
    category, made, kickers = best_five(hand | board)
    for level in range(STRAIGHT_FLUSH):
        row[first + level] = level < category
    row[first + STRAIGHT_FLUSH] = category > best_five(board)[0]
    row[first + STRAIGHT_FLUSH + 1] = _bit_length(made) / ranks
    row[first + STRAIGHT_FLUSH + 2] = _bit_length(kickers) / ranks


@njit(cache=True, inline="always")
def _describe_draws(hand: int, board: int, row: Singles, first: int) -> None:
    """How near the player is to a flush and to a straight, and how near the board alone is."""
    own_flush = board_flush = own_ranks = board_ranks = 0
    for suit in range(4):
        held, shown = ranks_in(hand, suit), ranks_in(board, suit)
        own_flush = max(own_flush, size(held | shown) if held else 0)
        board_flush = max(board_flush, size(shown))
        own_ranks, board_ranks = own_ranks | held | shown, board_ranks | shown
    own_ranks, board_ranks = with_low_ace(own_ranks), with_low_ace(board_ranks)
    own_run = board_run = outs = 0
    for lowest in range(10):
        five = 0b11111 << lowest
        own, shown = size(own_ranks & five), size(board_ranks & five)
        own_run, board_run = max(own_run, own if own > shown else 0), max(board_run, shown)
        outs |= five & ~own_ranks if own == 4 else 0
    for level in range(2):
        row[first + level] = own_flush >= 3 + level
        row[first + 2 + level] = own_run >= 3 + level
    for level in range(3):
        row[first + 4 + level] = board_flush >= 2 + level
        row[first + 7 + level] = board_run >= 2 + level
    row[first + 10] = size(outs) >= 2


@njit(cache=True, inline="always")
def _lowest(members: int) -> int:
    return size((members & -members) - 1)


@njit(cache=True, inline="always")
def _bit_length(members: int) -> int:
    for shift in (1, 2, 4, 8):
        members |= members >> shift
    return size(members)
