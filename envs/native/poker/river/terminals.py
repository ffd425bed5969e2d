"""Folds and showdowns for all hands at once, in linear time, with exact card removal.

The opponent's hands that share no card with (a, b) weigh total − with_card[a] − with_card[b] + reach[(a, b)].
Keeping those sums while walking the hands from weak to strong gives the weight that each hand beats.
A row holds one hand at 16 terminals, so one walk settles all 16.
"""

from typing import Any

from numba import njit

from envs.native.poker.river.hands import Hands
from envs.native.poker.river.lanes import Rows, load, splat, store


@njit(cache=True)
def settle_folds(hands: Hands, rows: Rows, stakes: Any, with_card: Rows) -> None:
    """Replace the opponent's reach in `rows` by stakes × the reach of the compatible hands."""
    high, low, _ = hands
    with_card[:] = 0.0
    total = splat(0.0)
    for h in range(len(high)):
        reach = load(rows, h)
        total = total + reach
        store(with_card, high[h], load(with_card, high[h]) + reach)
        store(with_card, low[h], load(with_card, low[h]) + reach)
    for h in range(len(high)):
        blocked = load(with_card, high[h]) + load(with_card, low[h]) - load(rows, h)
        store(rows, h, stakes * (total - blocked))


@njit(cache=True)
def settle_showdowns(hands: Hands, rows: Rows, stakes: Any, with_card: Rows, weaker: Rows) -> None:
    """Replace the reach by stakes × (weaker − stronger), which is weaker + (weaker or tied) − all."""
    high, low, tiers = hands
    with_card[:] = 0.0
    total = splat(0.0)
    for tier in range(len(tiers) - 1):
        start, stop = tiers[tier], tiers[tier + 1]
        for h in range(start, stop):
            store(weaker, h - start, total - load(with_card, high[h]) - load(with_card, low[h]))
        for h in range(start, stop):
            reach = load(rows, h)
            total = total + reach
            store(with_card, high[h], load(with_card, high[h]) + reach)
            store(with_card, low[h], load(with_card, low[h]) + reach)
        for h in range(start, stop):
            not_stronger = total - load(with_card, high[h]) - load(with_card, low[h])
            store(rows, h, load(weaker, h - start) + not_stronger)
    for h in range(len(high)):
        everything = total - load(with_card, high[h]) - load(with_card, low[h])
        store(rows, h, stakes * (load(rows, h) - everything))
