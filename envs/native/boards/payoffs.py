"""The product of a board's payoff matrix with a strategy, by the endings' sums.

A *picture* is a final board: each side's stones, and which of the winner's came last. The endings of pictures
with equally many stones differ only in the cells that their labels stand for. A *row* is a picture with an
order of one side's stones, and holds the slot of each of that side's patterns. In a draw, the "winner"
is whoever filled the board.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from envs.arrays import Floats, Integers
from envs.forms.form import Vector
from envs.forms.threads import in_threads
from envs.native.boards import endings
from envs.native.boards.endings import LANDS, PADDING, Fits, Patterns
from envs.native.boards.infostates import NONE, Infostates
from envs.native.boards.rules import MOST_CELLS, Rules
from envs.native.boards.views import SIZE, action_rank
from envs.tree.passes import kernel
from envs.tree.sequence_form import Slots

_SUMS_AT_ONCE = 2**18  # they are written and then read again, so they should stay in the processor's cache


class Side(NamedTuple):
    """One player's rows, sorted by their stones, so that they read a strategy from front to back."""

    fits: Fits
    slots: Slots  # [rows, patterns] with the patterns, too, roughly in the order of their slots
    kind: Slots  # [patterns]
    picture: Slots  # [rows]
    order: Slots  # [rows]
    row: Slots  # [pictures, orders]
    first_row: Integers  # where the first stone changes. Rows on two sides of that share no slot


class Pictures(NamedTuple):
    winner: int
    sides: tuple[Side, ...]  # by player


def all_pictures(rules: Rules, infostates: Infostates, *, drawn: bool) -> list[Pictures]:
    return [pictures for winner in (0, 1) for pictures in _ended_by(winner, rules, infostates, drawn)]


def pay(pictures: Pictures, player: int, payoff: float, reach: Vector, utility: Vector, threads: int) -> None:
    """Add `payoff` times the other's reach to the player's last slot, at each of the pictures' histories."""
    own, other = pictures.sides[player], pictures.sides[1 - player]
    sums = np.empty((len(other.slots), other.fits.sums))
    _share(partial(_sum_reaches, other, reach, sums), other, threads)
    _share(partial(_spread, own, other, sums, payoff, utility), own, threads)


def _share(work: Callable[[int, int], None], side: Side, threads: int) -> None:
    cuts = side.first_row.tolist() if threads > 1 else [0, len(side.slots)]
    list(in_threads(lambda rows: work(*rows), pairwise(cuts), threads))


def _final_boards(winner: int, rules: Rules, drawn: bool) -> tuple[Integers, ...]:
    """The winner's earlier stones, the winner's last cell, and the other's stones."""
    earlier, last, others = np.ix_(
        np.arange(2**rules.cells), np.arange(rules.cells), np.arange(2**rules.cells)
    )
    own = earlier | 1 << last
    possible = (
        (own != earlier)
        & (own & others == 0)
        & ~rules.wins[winner, earlier]
        & ~rules.wins[1 - winner, others]
    )
    won = rules.wins[winner, own]
    return np.nonzero(possible & (~won & (own | others == 2**rules.cells - 1) if drawn else won))


def _ended_by(winner: int, rules: Rules, infostates: Infostates, drawn: bool) -> Iterator[Pictures]:
    earlier, last, lost = _final_boards(winner, rules, drawn)
    for before, losing in sorted({*zip(SIZE[earlier].tolist(), SIZE[lost].tolist(), strict=True)}):
        stones = (before + 1, losing) if winner == 0 else (losing, before + 1)
        if not (schedules := endings.schedules(winner, stones, abrupt=rules.abrupt)):
            continue
        like = np.flatnonzero((SIZE[earlier] == before) & (SIZE[lost] == losing))
        cells = {winner: _cells(earlier[like]), 1 - winner: _cells(lost[like])}  # by label
        orders = {player: endings.orders(cells[player].shape[1]) for player in (0, 1)}
        landings = {player: cells[player][:, orders[player]] for player in (0, 1)}
        landings[winner] = np.dstack([landings[winner], last[like, None].repeat(len(orders[winner]), axis=1)])
        fits = [
            endings.fits([turns[player] for turns in schedules], orders[1 - player], abrupt=rules.abrupt)
            for player in (0, 1)
        ]
        at_once = max(_SUMS_AT_ONCE // max(len(orders[p]) * fits[p].sums for p in (0, 1)), 1)
        for start in range(0, len(like), at_once):
            some = slice(start, start + at_once)
            sides = (_side(infostates, p, fits[p], landings[p][some], cells[1 - p][some]) for p in (0, 1))
            yield Pictures(winner, tuple(sides))


def _cells(sets: Integers) -> Integers:
    """[n, size] of sets of one size."""
    return np.nonzero(sets[:, None] >> np.arange(MOST_CELLS) & 1)[1].reshape(len(sets), SIZE[sets[0]])


def _side(infostates: Infostates, player: int, fits: Fits, landings: Integers, others: Integers) -> Side:
    """From the cells of the player's stones [pictures, orders, stones] and of the other's labels."""
    pictures, orders, stones = landings.shape
    landings = landings.reshape(pictures * orders, stones)
    by_stones = np.argsort(landings @ MOST_CELLS ** np.arange(stones)[::-1], kind="stable")
    picture, order = np.divmod(by_stones, orders)
    landings = landings[by_stones]
    # A lone stone may be a forced move, whose slot is that of a failure, and so is some other row's too.
    changes = np.flatnonzero(np.diff(landings[:, 0]) if stones > 1 else False) + 1
    slots = _find_slots(infostates, player, fits.patterns, landings, others[picture])
    by_slot = slots.sum(axis=0).argsort(kind="stable")
    return Side(
        fits,
        slots.take(by_slot, axis=1),
        fits.kind[by_slot],
        picture.astype(np.uint32),
        order.astype(np.uint32),
        by_stones.argsort().reshape(pictures, orders).astype(np.uint32),
        np.array([0, *changes, len(landings)], dtype=np.int64),
    )


@kernel
def _find_slots(
    infostates: Infostates, player: int, patterns: Patterns, own: Integers, others: Integers
) -> Slots:
    """[rows, patterns] the last sequence that was not forced."""
    first, stride, following = infostates.first, infostates.stride, infostates.following
    slots = np.empty((len(own), len(patterns)), np.uint32)
    trail = np.zeros((MOST_CELLS + 1, 4), np.int64)  # after each try: slot, infostate, cells tried and stones
    trail[0, 0], trail[0, 1] = player, infostates.first_infostate[player]
    for row in range(len(own)):
        for pattern in range(len(patterns)):
            n = 0  # a pattern mostly begins as the one before did
            while pattern and patterns[pattern, n] == patterns[pattern - 1, n]:
                n += 1
            slot, at, tried, landed = trail[n, 0], trail[n, 1], trail[n, 2], trail[n, 3]
            while n < MOST_CELLS and patterns[pattern, n] != PADDING:
                lands = patterns[pattern, n] == LANDS
                cell = own[row, landed] if lands else others[row, patterns[pattern, n]]
                if at != NONE:
                    slot = first[at] + action_rank(tried, cell) * stride[at]
                    at = following[slot, int(lands)]
                n, tried, landed = n + 1, tried | 1 << cell, landed + lands
                trail[n, 0], trail[n, 1], trail[n, 2], trail[n, 3] = slot, at, tried, landed
            slots[row, pattern] = slot
    return slots


@kernel
def _sum_reaches(side: Side, reach: Vector, sums: Floats, start: int, end: int) -> None:
    """sums[row, k] = the reach of all the row's patterns that are in sum k."""
    kind, terms, kinds = side.kind, side.fits.terms, np.empty(side.fits.kinds)
    for row in range(start, end):
        slots, own = side.slots[row], sums[row]
        kinds[:], own[:] = 0.0, 0.0
        for pattern in range(len(slots)):
            kinds[kind[pattern]] += reach[slots[pattern]]
        for term in range(len(terms)):
            own[terms[term, 0]] += kinds[terms[term, 1]]


@kernel
def _spread(
    own: Side, other: Side, sums: Floats, payoff: float, utility: Vector, start: int, end: int
) -> None:
    """Each ending pays the other's sum to every pattern in the player's own."""
    kind, terms, own_sum = own.kind, own.fits.terms, own.fits.sum_of
    worth, kinds = np.empty(own.fits.sums), np.empty(own.fits.kinds)
    for row in range(start, end):
        worth[:], kinds[:] = 0.0, 0.0
        slots, their_rows = own.slots[row], other.row[own.picture[row]]
        their_sum = other.fits.sum_of[own.order[row]]
        for order in range(len(their_rows)):
            for schedule in range(len(their_sum)):
                worth[own_sum[order, schedule]] += sums[their_rows[order], their_sum[schedule]]
        worth *= payoff
        for term in range(len(terms)):
            kinds[terms[term, 1]] += worth[terms[term, 0]]
        for pattern in range(len(slots)):
            utility[slots[pattern]] += kinds[kind[pattern]]
