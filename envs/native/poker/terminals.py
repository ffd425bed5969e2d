"""Folds and showdowns for all hands at once, in linear time, with exact card removal.

The opponent's hands that share no card with (a, b) weigh total − with_card[a] − with_card[b] + reach[(a, b)].
Keeping those sums while walking the hands from weak to strong gives the weight that each hand beats.
A row holds one hand at 16 terminals, so one walk settles all 16.

With `shares`, a hand stands for a class of hands that differ only in suits, and a card for a class of cards.
`shares` [hands, 3] then counts the hands in the class, and how many of them hold any one card of the high
card's class, and of the low card's.
"""

from typing import Any

from envs.kernel_cache.jit import njit
from envs.lanes import Rows, load, splat_like, store
from envs.native.poker.hands import Hands


@njit(cache=True)
def settle_folds(hands: Hands, rows: Rows, stakes: Any, with_card: Rows, shares: Rows | None) -> None:
    """Replace the opponent's reach in `rows` by stakes × the reach of the compatible hands."""
    high, low, _ = hands
    with_card[:] = 0.0
    total = splat_like(rows, 0.0)
    for h in range(len(high)):
        reach = load(rows, h)
        total = total + _times(reach, shares, h, 0)
        store(with_card, high[h], load(with_card, high[h]) + _times(reach, shares, h, 1))
        store(with_card, low[h], load(with_card, low[h]) + _times(reach, shares, h, 2))
    for h in range(len(high)):
        blocked = load(with_card, high[h]) + load(with_card, low[h]) - load(rows, h)
        store(rows, h, stakes * (total - blocked))


@njit(cache=True)
def settle_showdowns(
    hands: Hands, rows: Rows, stakes: Any, with_card: Rows, weaker: Rows, shares: Rows | None
) -> None:
    """Replace the reach by stakes × (weaker − stronger), which is weaker + (weaker or tied) − all."""
    high, low, tiers = hands
    with_card[:] = 0.0
    total = splat_like(rows, 0.0)
    for tier in range(len(tiers) - 1):
        start, stop = tiers[tier], tiers[tier + 1]
        for h in range(start, stop):
            store(weaker, h - start, total - load(with_card, high[h]) - load(with_card, low[h]))
        for h in range(start, stop):
            reach = load(rows, h)
            total = total + _times(reach, shares, h, 0)
            store(with_card, high[h], load(with_card, high[h]) + _times(reach, shares, h, 1))
            store(with_card, low[h], load(with_card, low[h]) + _times(reach, shares, h, 2))
        for h in range(start, stop):
            not_stronger = total - load(with_card, high[h]) - load(with_card, low[h])
            store(rows, h, load(weaker, h - start) + not_stronger)
    for h in range(len(high)):
        everything = total - load(with_card, high[h]) - load(with_card, low[h])
        store(rows, h, stakes * (load(rows, h) - everything))


@njit(cache=True)
def _times(reach: Any, shares: Rows | None, hand: int, column: int) -> Any:
    if shares is None:
        return reach
    return reach * splat_like(reach, shares[hand, column])
