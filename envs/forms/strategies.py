"""A strategy of a form is asked for one section at a time, so that it need never be whole in memory."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from envs.arrays import Floats, Integers, Mask, Singles
from envs.forms.form import FORCED, Form, Places, Section, Vector
from envs.forms.passes import Play, normalize, own_slots, played

Report = Callable[[float], None]
"""Is told the share of the work that is done."""


def ignore(share: float) -> None:
    """The report that nobody reads."""


def part(report: Report, index: int, parts: int) -> Report:
    """The report for one of several equal parts of the work."""
    return lambda share: report((index + share) / parts)


class Visit(NamedTuple):
    """A section, and what the work on it may use."""

    number: int
    section: Section
    threads: int = 1
    report: Report = ignore

    @property
    def dtype(self) -> type[np.floating[Any]]:
        """Only a trunk can be so large that single precision pays."""
        return np.float64 if self.number else self.section.dtype


Strategy = Callable[[Visit], Vector]
"""Gives the probability at each slot of the section, in a new vector."""


def normalized(visit: Visit, weights: Vector) -> Vector:
    """The strategy in proportion to the positive `weights`."""
    strategy: Vector = np.maximum(weights, 0, dtype=visit.dtype)
    normalize(visit.section.blocks, strategy)
    return strategy


def uniform(visit: Visit) -> Vector:
    return normalized(visit, np.zeros(visit.section.num_slots, np.float32))


def share_of(form: Form, table: Singles, number: int) -> Singles:
    """A view of one section's entries."""
    return table[form.first_slot[number] : form.first_slot[number + 1]]


def from_table(form: Form, table: Singles) -> Strategy:
    return lambda visit: normalized(visit, share_of(form, table, visit.number))


def from_folded_table(form: Form, table: Singles) -> Strategy:
    """A table of `form`, as a strategy of the form that it unfolds into."""
    unfolded = form.unfolded()

    def strategy(visit: Visit) -> Vector:
        number, slots = unfolded.folded_slots(visit.number)
        return normalized(visit, share_of(form, table, number)[slots])

    return strategy


def in_trunk(form: Form, strategy: Strategy) -> Play:
    trunk = form.section(0)
    return played(trunk, strategy(Visit(0, trunk)), None)


def mixed(form: Form, members: Sequence[tuple[Strategy, Floats]]) -> Strategy:
    """The strategy of players who each follow one member throughout, drawn by their own of its weights."""
    trunk_of = cache(lambda number: in_trunk(form, members[number][0]))

    def strategy(visit: Visit) -> Vector:
        section, total = visit.section, np.zeros(visit.section.num_slots, visit.dtype)
        for number, (member, weights) in enumerate(members):
            own = member(visit._replace(report=part(visit.report, number, len(members))))
            reach = played(section, own, trunk_of(number) if visit.number else None).reach
            for player, weight in enumerate(weights.tolist()):
                total[own_slots(section, player)] += weight * reach[own_slots(section, player)]
        return normalized(visit, total)

    return strategy


def look_up(table: Singles, places: Places, legal: Mask) -> Floats:
    """[n, A] the table's probabilities at n infostates."""
    weights, kept = np.zeros(legal.shape), legal & (places.first != FORCED)[:, None]
    weights[kept] = np.maximum(table[entries(places, legal)[kept]], 0)
    weights = np.where(weights.any(axis=1, keepdims=True), weights, legal)
    return weights / weights.sum(axis=1, keepdims=True)


def entries(places: Places, legal: Mask) -> Integers:
    """[n, A] where each legal action is. The other columns hold nothing of use."""
    found: Integers = places.first[:, None] + (legal.cumsum(axis=1) - 1) * places.stride[:, None]
    return found


def infostate_places(section: Section, infostates: Integers) -> tuple[Places, Integers]:
    """Where in the section the infostates' actions are, and how many each has."""
    table = section.blocks.table.astype(np.int64)
    first, start, count, actions = table[np.searchsorted(table[:, 1], infostates, side="right") - 1].T
    return Places(first + infostates - start, count), actions


def infostate_at(section: Section, first_slots: Integers) -> Integers:
    """The infostates whose first actions are at these slots."""
    table = section.blocks.table.astype(np.int64)
    first, start = table[np.searchsorted(table[:, 0], first_slots, side="right") - 1, :2].T
    found: Integers = start + first_slots - first
    return found
