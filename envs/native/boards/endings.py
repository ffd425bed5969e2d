"""The ways in which a board can be won with so many stones on each side, whatever the cells are.

Give each side's stones labels, the winner's last stone the highest. An *ending* is then the order in which
each side's stones land, and a *schedule* that says whose turns landed a stone. A side's *pattern* is the list
of its tries: each is its own next stone, or a failure on one of the other's labels. A pattern fits an ending
if each failure comes after that stone has landed. So it does not depend on the other's pattern, and the reach
of an ending is a product of two sums over patterns. The histories, which are all the pairs, are never listed.
"""

from collections.abc import Iterator
from functools import cache
from itertools import combinations_with_replacement, permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from envs.arrays import Integers, Mask
from envs.native.boards.rules import MOST_CELLS
from envs.tree.sequence_form import Slots

LANDS, PADDING = -1, -2  # in a pattern, beside the labels
_GOLDEN = np.uint32(0x9E3779B9)  # 2³² / φ

Patterns = NDArray[np.int8]
Turns = tuple[tuple[bool, int], ...]
"""For each of a side's turns: whether it lands a stone, and how many stones the other has by then."""


class Fits(NamedTuple):
    """Which of a side's patterns fit which endings. Patterns that fit the same endings share a *kind*, and
    endings that the same patterns fit share a *sum*."""

    patterns: Patterns  # [patterns, MOST_CELLS]
    kind: Slots  # [patterns]
    terms: Slots  # [terms, 2] a sum, and a kind that is in it
    sum_of: Slots  # [the other's orders, schedules]
    kinds: int
    sums: int


def orders(stones: int) -> Integers:
    """[stones!, stones] labels in the order of their landing."""
    return _arrangements(stones, stones)


def schedules(winner: int, stones: tuple[int, int], *, abrupt: bool) -> list[tuple[Turns, Turns]]:
    """Each player's turns, in every game that ends with these stones when the winner lands one."""

    def go_on(mover: int, turns: tuple[Turns, Turns], landed: list[int]) -> Iterator[tuple[Turns, Turns]]:
        own, others = landed[mover], landed[1 - mover]
        for lands in (True, False):
            if own < stones[mover] if lands else abrupt and len(turns[mover]) - own < others:
                longer = (*turns[mover], (lands, others))
                later = (longer, turns[1]) if mover == 0 else (turns[0], longer)
                now = [count + (lands and player == mover) for player, count in enumerate(landed)]
                if now[winner] < stones[winner]:
                    yield from go_on(1 - mover, later, now)
                elif tuple(now) == stones:
                    yield later

    return list(go_on(0, ((), ()), [0, 0]))


def fits(turns: list[Turns], others_orders: Integers, *, abrupt: bool) -> Fits:
    """For a side with these turns in each schedule."""
    families: dict[tuple[bool, ...], list[int]] = {}  # no pattern fits schedules of two families
    for schedule, own in enumerate(turns):
        families.setdefault(tuple(lands for lands, _ in own), []).append(schedule)

    patterns, kind_of, terms, kinds, sums = [], [], [], 0, 0
    sum_of = np.empty((len(others_orders), len(turns)), dtype=np.uint32)
    for lands, members in families.items():
        # Schedules that differ only at turns without a failure are worked out once.
        met = [[others * (not abrupt or not landed) for landed, others in turns[each]] for each in members]
        seen, alike = np.unique(met, axis=0, return_inverse=True)
        tries, fit = map(np.concatenate, zip(*_family(lands, seen, others_orders, abrupt), strict=True))
        fit, kind = _distinct_rows(fit)
        fit, own_sum = _distinct_rows(fit.T)
        patterns.append(tries)
        kind_of.append(kinds + kind)
        terms.append(np.argwhere(fit) + np.array([sums, kinds]))
        sum_of[:, members] = sums + own_sum.reshape(len(seen), -1)[alike.ravel()].T
        sums, kinds = sums + fit.shape[0], kinds + fit.shape[1]
    joined = np.concatenate(terms).astype(np.uint32)
    # Scattered, so that an addition seldom waits for the one before it.
    scattered = joined[(np.arange(len(joined), dtype=np.uint32) * _GOLDEN).argsort()]
    return Fits(
        np.concatenate(patterns), np.concatenate(kind_of).astype(np.uint32), scattered, sum_of, kinds, sums
    )


def _family(
    lands: tuple[bool, ...], seen: Integers, others_orders: Integers, abrupt: bool
) -> Iterator[tuple[Patterns, Mask]]:
    """Patterns, with the endings that they fit [patterns, schedules × orders].

    `seen` [schedules, turns] is how many stones the other has at each turn.
    """
    position, turns = others_orders.argsort(axis=1).T.astype(np.int8), range(len(lands))
    if abrupt:
        timings = [tuple(turn for turn in turns if not lands[turn])]
    else:
        timings = [at for n in range(len(position) + 1) for at in combinations_with_replacement(turns, n)]
    for timing in timings:  # the turn of each failure
        labels = _arrangements(len(position), len(timing))
        patterns = np.full((len(labels), MOST_CELLS), PADDING, dtype=np.int8)
        patterns[:, : sum(lands) + len(timing)] = LANDS
        fit = np.ones((len(labels), len(seen), len(others_orders)), dtype=bool)
        for nth, turn in enumerate(timing):
            patterns[:, nth + sum(lands[:turn])] = labels[:, nth]
            fit &= (position[:, None, :] < seen[:, turn, None])[labels[:, nth]]
        possible = fit.any(axis=(1, 2))
        yield patterns[possible], fit.reshape(len(fit), -1)[possible]


@cache
def _arrangements(labels: int, length: int) -> Integers:
    listed = list(permutations(range(labels), length))
    return np.array(listed, dtype=np.int64).reshape(len(listed), length)


def _distinct_rows(table: Mask) -> tuple[Mask, Integers]:
    """Those rows, and which of them each row is."""
    packed = np.ascontiguousarray(np.packbits(table, axis=1))
    _, first, which = np.unique(
        packed.view(f"V{packed.shape[1]}")[:, 0], return_index=True, return_inverse=True
    )
    return table[first], which
