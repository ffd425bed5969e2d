"""One player's payoffs on one board, against the other's reach.

The vectors have a row for each betting sequence. The walk over sorted hands cannot be split among lanes, so
the rows of 16 endings are transposed, settled together, and transposed back.
"""

from typing import NamedTuple

import numpy as np

from envs.arrays import Floats, Integers
from envs.forms.form import Vector
from envs.kernel_cache.jit import njit
from envs.lanes import WIDTH, aligned_rows, load, store, transpose
from envs.native.poker.holdem.classes import CARD_ROWS, Holdings
from envs.native.poker.terminals import settle_folds, settle_showdowns


class Endings(NamedTuple):
    """G groups of up to 16: showdowns, and then folds."""

    own_rows: Integers  # [2, 2] the ranges of the player's roots, and of their decisions
    showdown_groups: int
    counts: Integers  # [G]
    own: Integers  # [G, 16] the row of the player's last sequence
    other: Integers  # [G, 16] and the other player's
    stakes: Floats  # [G, 16] what the player gets at a fold, or for winning a showdown


@njit(cache=True, nogil=True)
def settle(endings: Endings, holdings: Holdings, chance: float, reach: Vector, utility: Vector) -> None:
    """Fill the player's rows of `utility`. `chance` is the probability of the board and any two hands."""
    _, hands, shares = holdings
    count = len(shares)
    longest_tier = np.diff(hands.tiers).max()
    scratch = aligned_rows(np.empty((WIDTH + CARD_ROWS + longest_tier + count + 1) * WIDTH, reach.dtype))
    tile, with_card, weaker = (
        scratch[:WIDTH],
        scratch[WIDTH : WIDTH + CARD_ROWS],
        scratch[WIDTH + CARD_ROWS :],
    )
    by_hand = weaker[longest_tier:]
    weights = np.empty(count, reach.dtype)
    for hand in range(count):
        weights[hand] = chance * shares[hand, 0]
    for start, stop in endings.own_rows:
        utility[start * count : stop * count] = 0
    for group in range(len(endings.counts)):
        _gather(reach, endings.other[group], tile, by_hand)
        for lane in range(WIDTH):
            tile[0, lane] = endings.stakes[group, lane]
        if group < endings.showdown_groups:
            settle_showdowns(hands, by_hand, load(tile, 0), with_card, weaker, shares)
        else:
            settle_folds(hands, by_hand, load(tile, 0), with_card, shares)
        _scatter(by_hand, weights, endings.own[group, : endings.counts[group]], tile, utility)


@njit(cache=True)
def _gather(vector: Vector, rows: Integers, tile: Vector, by_hand: Vector) -> None:
    """by_hand[h, lane] = vector[rows[lane], h]"""
    count = len(by_hand)
    for hand in range(0, count - WIDTH + 1, WIDTH):
        for lane in range(WIDTH):
            store(tile, lane, load(vector, rows[lane] * count + hand))
        transpose(tile, 0, by_hand, hand)
    for hand in range(count - count % WIDTH, count):
        for lane in range(WIDTH):
            by_hand[hand, lane] = vector[rows[lane] * count + hand]


@njit(cache=True)
def _scatter(by_hand: Vector, weights: Vector, rows: Integers, tile: Vector, vector: Vector) -> None:
    """vector[rows[lane], h] += weights[h] · by_hand[h, lane]"""
    count = len(by_hand)
    for hand in range(0, count - WIDTH + 1, WIDTH):
        transpose(by_hand, hand, tile, 0)
        weight = load(weights, hand)
        for lane in range(len(rows)):
            slot = rows[lane] * count + hand
            store(vector, slot, load(vector, slot) + weight * load(tile, lane))
    for hand in range(count - count % WIDTH, count):
        for lane in range(len(rows)):
            vector[rows[lane] * count + hand] += weights[hand] * by_hand[hand, lane]
