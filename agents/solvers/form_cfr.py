"""The CFR family on a form, one section at a time. It keeps two tables, and works out all else as it goes.

The iterates are those of `cfr.CFR`, which holds a small game's whole loop in one kernel, up to the rounding
of single precision.
"""

import threading
from collections.abc import Sequence

import numpy as np

from agents.solvers.cfr import algorithm
from agents.solvers.matching import PREDICTIVE_PLUS, Matching, match_regrets
from agents.solvers.solver import Solver, SolverSettings, State, require_fit
from agents.solvers.warm_start import WarmStart, firmness
from envs.arrays import Floats, Singles
from envs.forms.form import Form, Section, Vector
from envs.forms.memory import require_memory
from envs.forms.passes import Play, add_at, own_roots, own_slots, play_in_proportion, scratch_for
from envs.forms.strategies import share_of
from envs.forms.threads import in_threads
from envs.tree.passes import back_up, kernel
from envs.tree.sequence_form import Blocks, Slots

FORM_SOLVERS = ("cfr", "cfr+", "dcfr", "pcfr+")


class _Workspace(threading.local):
    """Each thread's vectors, which are used again because fresh memory costs more than a pass over it."""

    def __init__(self) -> None:
        self._kept: dict[tuple[bool, type], Vector] = {}

    def vectors(self, number: int, section: Section) -> Vector:
        """[3, slots] for a strategy, its reach and utilities. The trunk's outlast the other sections'."""
        key, size = (number == 0, section.dtype), 3 * section.num_slots
        if len(self._kept.get(key, ())) < size:
            self._kept[key] = np.empty(size, section.dtype)
        return self._kept[key][:size].reshape(3, -1)


class FormCFR(Solver):
    """`current` and `average` give the solver's own tables, which the next iteration overwrites."""

    def __init__(self, name: str, form: Form, settings: SolverSettings, *, copies: int = 1) -> None:
        """Memory must hold `copies` of each table, with room to measure its two policies."""
        self.rule, averaging = algorithm(name, settings)
        super().__init__(settings, averaging)
        self.form, self.threads = form, settings.threads
        players = range(form.num_players)
        self._turns = [[player] for player in players] if self.alternating else [[*players]]
        predicts = self.rule.variant == PREDICTIVE_PLUS
        tables, at_once = copies * (3 if predicts else 2), min(self.threads + 1, form.num_sections)
        require_memory(
            form.bytes_needed + 4 * tables * form.num_slots + 72 * form.largest_section * at_once,
            f"Running {name} on {form.num_infostates:,} infostates",
            "Choose a smaller game, or train a network with `rpg train`.",
        )
        self.regrets, self.reach_sum = (np.zeros(form.first_slot[-1], np.float32) for _ in range(2))
        # Without a prediction, play is in proportion to the positive regrets themselves.
        self.weights = np.zeros_like(self.regrets) if predicts else self.regrets
        self._workspace = _Workspace()

    def start_from(self, start: WarmStart) -> None:
        """Before the first iteration."""
        self.iterations, weight = start.iterations, start.weight(self.averaging)
        for number, play, regrets in start.sections():
            share_of(self.form, self.reach_sum, number)[:] = weight * play.reach
            for table in (self.regrets, self.weights):
                share_of(self.form, table, number)[:] = firmness(self.rule) * regrets

    def _run(self, count: int) -> None:
        for _ in range(count):
            self.iterations += 1
            for players in self._turns:
                self._sweep(players)

    def _sweep(self, players: Sequence[int]) -> None:
        form, trunk = self.form, self.form.section(0)
        top = self._play(0, trunk, None)

        def branch(number: int) -> list[tuple[Slots, Vector]]:
            section = form.section(number)
            values = self._learn(number, section, self._play(number, section, top), players)
            return [(section.roots[player], values[own_roots(section, player)].copy()) for player in players]

        below = np.zeros(trunk.num_slots) if form.num_sections > 1 else None
        for roots in in_threads(branch, range(1, form.num_sections), self.threads):
            for slots, values in roots:
                add_at(below, slots, values)
        self._learn(0, trunk, top, players, below)

    def _play(self, number: int, section: Section, trunk: Play | None) -> Play:
        play = Play(*self._workspace.vectors(number, section)[:2])
        play_in_proportion(section, share_of(self.form, self.weights, number), trunk, play)
        return play

    def _learn(
        self, number: int, section: Section, play: Play, players: Sequence[int], below: Floats | None = None
    ) -> Vector:
        """Update the players' tables in one section. Returns a vector with their values at its roots."""
        utility, t = self._workspace.vectors(number, section)[2], self.iterations
        regrets, weights, reach_sum = (
            share_of(self.form, table, number) for table in (self.regrets, self.weights, self.reach_sum)
        )
        spent = play.strategy if self.weights is self.regrets else weights
        # The past shrinks by ((t − 1) / t)^averaging, since a weight of t^averaging could overflow.
        keep = np.float32((1 - 1 / t) ** self.averaging)
        for player in players:
            section.utilities(player, play.reach, utility, 1 if number else self.threads)
            if below is not None:
                for slots in (own_roots(section, player), own_slots(section, player)):
                    utility[slots] += below[slots]
            update_tables(
                section.blocks, player, self.rule, t, keep, *play, utility, regrets, spent, reach_sum
            )
        return utility

    def current(self) -> Singles:
        return self.weights

    def average(self) -> Singles:
        return self.reach_sum

    def state(self) -> State:
        """What `current` and `average` do not hold. A table can take a gigabyte, so none is stored twice."""
        return super().state() | ({} if self.weights is self.regrets else {"regrets": self.regrets})

    def restore(self, state: State) -> None:
        """From `state()`, with the tables "current" and "average" added."""
        super().restore(state)
        arrays = {**self.state(), "current": self.weights, "average": self.reach_sum}
        require_fit(state, arrays)
        for name, array in arrays.items():
            array[:] = state[name]


@kernel
def update_tables(
    blocks: Blocks,
    player: int,
    rule: Matching,
    iteration: int,
    keep: np.float32,
    strategy: Vector,
    reach: Vector,
    utility: Vector,
    regrets: Singles,
    weights: Vector,
    reach_sum: Singles,
) -> None:
    """A part at a time, so that it is still in the processor's cache for each next step."""
    scratch = scratch_for(blocks, utility)
    for part in range(blocks.first_part[player], blocks.first_part[player + 1]):
        first, end = blocks.first_slot[part], blocks.first_slot[part + 1]
        back_up(blocks, part, strategy, utility, scratch, utility.dtype.type(1))
        match_regrets(rule, iteration, utility[first:end], regrets[first:end], weights[first:end])
        for s in range(first, end):
            reach_sum[s] = keep * reach_sum[s] + reach[s]
