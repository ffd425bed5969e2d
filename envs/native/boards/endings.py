"""The ways in which a board can be won with so many stones on each side, whatever the cells are.

Give each side's stones labels, the winner's last stone the highest. An *ending* is then the order in which
each side's stones land, and a *schedule* that says whose turns landed a stone. A side's *pattern* is the list
of its tries: each is its own next stone, or a failure on one of the other's labels. A pattern fits an ending
if each failure comes after that stone has landed. So it does not depend on the other's pattern, and the reach
of an ending is a product of two sums over patterns. The histories, which are all the pairs, are never listed.
"""

from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from envs.arrays import Integers, Mask
from envs.tree.sequence_form import Slots

LANDS, PADDING = -1, -2  # in a pattern, beside the labels
_LONGEST = 9

Turns = tuple[tuple[bool, int], ...]
"""For each of a side's turns: whether it lands a stone, and how many stones the other has by then."""


class Fits(NamedTuple):
    """Which of a side's patterns fit which endings. Patterns that fit the same endings share a *kind*, and
    endings that the same patterns fit share a *sum*."""

    patterns: NDArray[np.int8]  # [patterns, 9] in order of their kinds
    first_pattern: Slots  # [kinds + 1]
    first_term: Slots  # [sums + 1]
    terms: Slots  # the kinds in each sum
    sum_of: Slots  # [the other's orders, schedules]


def orders(stones: int) -> Integers:
    """[stones!, stones] labels in the order of their landing."""
    listed = list(permutations(range(stones)))
    return np.array(listed, dtype=np.int64).reshape(len(listed), stones)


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
    position, labels = others_orders.argsort(axis=1), others_orders.shape[1]
    families: dict[tuple[bool, ...], list[int]] = {}  # no pattern fits schedules of two families
    for schedule, own in enumerate(turns):
        families.setdefault(tuple(lands for lands, _ in own), []).append(schedule)

    patterns, kind_sizes, sum_sizes, terms = [], [[0]], [[0]], []
    sum_of = np.empty((len(position), len(turns)), dtype=np.uint32)
    kinds = sums = 0
    for lands, members in families.items():
        tries = np.array([*_patterns(lands, frozenset(range(labels)), abrupt, _LONGEST)], dtype=np.int8)
        seen = np.array([[others for _, others in turns[schedule]] for schedule in members])
        seen, alike = np.unique(seen * (~np.array(lands, bool) | (not abrupt)), axis=0, return_inverse=True)
        fit = _fit(tries, seen, position, abrupt).reshape(len(tries), -1)
        tries, fit = tries[fit.any(axis=1)], fit[fit.any(axis=1)]
        fit, kind = _distinct_rows(fit)
        fit, own_sum = _distinct_rows(fit.T)
        patterns.append(tries[kind.argsort(kind="stable")])
        kind_sizes.append(np.bincount(kind).tolist())
        sum_sizes.append(fit.sum(axis=1).tolist())
        terms.append(kinds + fit.nonzero()[1])
        sum_of[:, members] = sums + own_sum.reshape(len(position), len(seen))[:, alike.ravel()]
        sums, kinds = sums + fit.shape[0], kinds + fit.shape[1]
    first_pattern, first_term = (
        np.concatenate(sizes).cumsum(dtype=np.uint32) for sizes in (kind_sizes, sum_sizes)
    )
    return Fits(
        np.concatenate(patterns), first_pattern, first_term, np.concatenate(terms).astype(np.uint32), sum_of
    )


def _patterns(
    lands: tuple[bool, ...], untried: frozenset[int], abrupt: bool, room: int
) -> Iterator[tuple[int, ...]]:
    if not lands:
        yield (PADDING,) * room
        return
    if lands[0]:
        yield from ((LANDS, *rest) for rest in _patterns(lands[1:], untried, abrupt, room - 1))
    for label in () if abrupt and lands[0] else sorted(untried):
        later = lands[1:] if abrupt else lands
        yield from ((label, *rest) for rest in _patterns(later, untried - {label}, abrupt, room - 1))


def _fit(patterns: NDArray[np.int8], seen: Integers, position: Integers, abrupt: bool) -> Mask:
    """[patterns, orders, schedules], from the other's stones at each turn [schedules, turns] and each label's
    position in each order [orders, labels]."""
    turn = ((patterns == LANDS) | abrupt).cumsum(axis=1) - abrupt
    fit = np.ones((len(patterns), len(position), len(seen)), dtype=bool)
    for label, landing in enumerate(position.T):
        pattern, place = np.nonzero(patterns == label)
        fit[pattern] &= landing[:, None] < seen.T[turn[pattern, place], None, :]
    return fit


def _distinct_rows(table: Mask) -> tuple[Mask, Integers]:
    """Those rows, and which of them each row is."""
    packed = np.ascontiguousarray(np.packbits(table, axis=1))
    _, first, which = np.unique(
        packed.view(f"V{packed.shape[1]}")[:, 0], return_index=True, return_inverse=True
    )
    return table[first], which
