"""Exact payoffs and best responses, for any number of strategies, in one pass over a form's sections."""

import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from envs.arrays import Floats
from envs.forms.form import Form, Vector
from envs.forms.passes import (
    Play,
    add_products,
    at_roots,
    back_up,
    back_up_best,
    own_roots,
    own_slots,
    played,
)
from envs.forms.strategies import Report, Strategy, Visit, ignore, part
from envs.forms.threads import in_threads
from envs.tree.sequence_form import Slots

Watcher = Callable[[Visit, Play, Vector], None]
"""Is shown each section, by any thread and the trunk last, with the first strategy's play there and the
counterfactual values of the best responses to it."""


class Outcome(NamedTuple):
    """Of K strategies for P players."""

    returns: Floats  # [K, K, P] what each player earns with the first while the others follow the second
    best: Floats  # [K, P] what each player earns by best-responding to the others

    def values(self, strategy: int) -> list[float]:
        values: list[float] = self.returns[strategy, strategy].tolist()
        return values

    def gains(self, strategy: int) -> list[float]:
        """No gain is below 0 but by rounding. The order of max's arguments lets a NaN through."""
        pairs = zip(self.values(strategy), self.best[strategy].tolist(), strict=True)
        return [max(best - value, 0.0) for value, best in pairs]

    def nash_conv(self, strategy: int) -> float:
        return sum(self.gains(strategy))


class OthersReach:
    """The reach of each slot's infostate that is due to chance and the other players: its counterfactual
    value in a game that always pays 1. Ask it for each section, from any thread, and for the trunk last."""

    def __init__(self, form: Form) -> None:
        self._players, self._lock = range(form.num_players), threading.Lock()
        self._below = np.zeros(form.first_slot[1] if form.num_sections > 1 else 1)  # a lone 0 broadcasts

    def __call__(self, visit: Visit, play: Play) -> Vector:
        section, reach = visit.section, np.zeros_like(play.reach)
        for player in self._players:
            section.arrivals(player, play.reach, reach, visit.threads)
        if visit.number == 0:
            reach += self._below
        for player in self._players:
            back_up(section.blocks, player, play.strategy, reach, 0.0)
        if visit.number:
            with self._lock:
                np.add.at(self._below, *at_roots(section, reach))
        return reach


def measure(
    form: Form,
    strategies: Sequence[Strategy],
    *,
    threads: int = 1,
    report: Report = ignore,
    watcher: Watcher | None = None,
) -> Outcome:
    """The result does not depend on `threads`."""
    count, trunk = len(strategies), form.section(0)
    # Asking the strategies is nearly all the work, and the trunk's are asked first.
    trunk_share = 0.9 * trunk.num_slots / form.first_slot[-1]
    top = Visit(0, trunk, threads)
    in_trunk = []
    for k, strategy in enumerate(strategies):
        asked = top._replace(report=part(lambda share: report(trunk_share * share), k, count))
        in_trunk.append(played(trunk, strategy(asked), None))

    def branch(number: int) -> tuple[Floats, list[tuple[Slots, Vector]]]:
        visit = Visit(number, form.section(number))
        plays = [played(visit.section, f(visit), play) for f, play in zip(strategies, in_trunk, strict=True)]
        earned, best = _respond(visit, plays, None, watcher)
        return earned, [at_roots(visit.section, values) for values in best]

    returns = np.zeros((count, count, form.num_players))
    below = np.zeros((count, trunk.num_slots)) if form.num_sections > 1 else None
    for done, (earned, roots) in enumerate(in_threads(branch, range(1, form.num_sections), threads), 1):
        returns += earned
        for total, (slots, values) in zip(below, roots, strict=True):  # type: ignore[arg-type]
            np.add.at(total, slots, values.astype(np.float64))
        report(trunk_share + (1 - trunk_share) * done / form.num_sections)
    earned, best = _respond(top, in_trunk, below, watcher)
    report(1.0)
    return Outcome(returns + earned, np.array(best, dtype=np.float64))


def _respond(
    visit: Visit, plays: list[Play], below: Floats | None, watcher: Watcher | None
) -> tuple[Floats, list[Vector]]:
    """[K, K, P] the payoffs of the endings in one section, and the best responses' values at its roots.

    `below` [K, slots] is what the best responses earn in the sections that hang on this one.
    """
    section, players = visit.section, len(visit.section.blocks.first_part) - 1
    earned, best = np.empty((len(plays), len(plays), players)), []
    utility = np.empty(section.num_slots, visit.dtype)
    for j, others in enumerate(plays):
        for player in range(players):
            section.utilities(player, others.reach, utility, visit.threads)
            roots, slots = own_roots(section, player), own_slots(section, player)
            for i, (_, reach) in enumerate(plays):
                first = add_products(0.0, reach[roots], utility[roots])
                earned[i, j, player] = add_products(first, reach[slots], utility[slots])
        if below is not None:
            utility += below[j]
        for player in range(players):
            back_up_best(section.blocks, player, utility)
        if watcher and j == 0:
            watcher(visit, others, utility)
        best.append(utility[: section.blocks.first_slot[0]].copy())
    return earned, best
