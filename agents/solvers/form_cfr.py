"""The CFR family on a form, one section at a time. It keeps two tables, and works out all else as it goes.

The iterates are those of `cfr.CFR`, which holds a small game's whole loop in one kernel, up to the rounding
of single precision.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.regret.minimizer import checked_count
from agents.solvers.cfr import algorithm
from agents.solvers.matching import PREDICTIVE_PLUS, match_regrets
from agents.solvers.solver import SolverSettings, State
from envs.arrays import Floats, Singles
from envs.errors import require
from envs.forms.form import Form, Section, Vector
from envs.forms.memory import require_memory
from envs.forms.passes import Play, at_roots, back_up, normalize, own_roots, own_slots, played
from envs.forms.strategies import share_of
from envs.forms.threads import in_threads
from envs.tree.passes import kernel

FORM_SOLVERS = ("cfr", "cfr+", "dcfr", "pcfr+")


class FormCFR:
    """`current` and `average` give the solver's own tables, which the next iteration overwrites."""

    def __init__(self, name: str, form: Form, settings: SolverSettings) -> None:
        self.form, self.threads, self.iterations = form, settings.threads, 0
        self.rule, averaging = algorithm(name, settings)
        self.averaging = float(averaging if settings.averaging is None else settings.averaging)
        players = range(form.num_players)
        self._turns = [[player] for player in players] if settings.updates == "alternating" else [[*players]]
        predicts = self.rule.variant == PREDICTIVE_PLUS
        require_memory(
            self.bytes_needed(form, 2 + predicts, self.threads),
            f"Running {name} on {form.num_infostates:,} infostates",
            "Choose a smaller game, or train a network with `rpg train`.",
        )
        self.regrets, self.reach_sum = (np.zeros(form.first_slot[-1], np.float32) for _ in range(2))
        # Without a prediction, play is in proportion to the positive regrets themselves.
        self.weights = np.zeros_like(self.regrets) if predicts else self.regrets

    @staticmethod
    def bytes_needed(form: Form, tables: int, threads: int) -> int:
        """With room to measure its two policies, and for a second copy of the tables when it is resumed."""
        at_once = min(threads + 1, form.num_sections)
        return form.bytes_needed + 8 * tables * form.num_slots + 40 * form.largest_section * at_once

    def iterate(self, count: int) -> None:
        for _ in range(checked_count(count, "iterations")):
            self.iterations += 1
            for players in self._turns:
                self._sweep(players)

    def _sweep(self, players: Sequence[int]) -> None:
        form, trunk = self.form, self.form.section(0)
        top = self._play(0, trunk, None)

        def branch(number: int) -> tuple[Vector, Vector]:
            section = form.section(number)
            return at_roots(section, self._learn(number, section, self._play(number, section, top), players))

        below = np.zeros(trunk.num_slots) if form.num_sections > 1 else None
        for slots, values in in_threads(branch, range(1, form.num_sections), self.threads):
            np.add.at(below, slots, values.astype(np.float64))  # type: ignore[arg-type]
        self._learn(0, trunk, top, players, below)

    def _play(self, number: int, section: Section, trunk: Play | None) -> Play:
        strategy = np.maximum(share_of(self.form, self.weights, number), 0, dtype=section.dtype)
        normalize(section.blocks, strategy)
        return played(section, strategy, trunk)

    def _learn(
        self, number: int, section: Section, play: Play, players: Sequence[int], below: Floats | None = None
    ) -> Vector:
        """Update the players' tables in one section. Returns a vector with their values at its roots."""
        utility, t = np.zeros_like(play.reach), self.iterations
        regrets, weights, reach_sum = (
            share_of(self.form, table, number) for table in (self.regrets, self.weights, self.reach_sum)
        )
        for player in players:
            own = own_slots(section, player)
            section.utilities(player, play.reach, utility, 1 if number else self.threads)
            if below is not None:
                for slots in (own_roots(section, player), own):
                    utility[slots] += below[slots]
            back_up(section.blocks, player, play.strategy, utility, 1.0)
            spent = play.strategy if self.weights is self.regrets else weights
            match_regrets(self.rule, t, utility[own], regrets[own], spent[own])
            _add_to_average(np.float32((1 - 1 / t) ** self.averaging), play.reach[own], reach_sum[own])
        return utility

    def current(self) -> Singles:
        return self.weights

    def average(self) -> Singles:
        return self.reach_sum

    def metrics(self) -> dict[str, float]:
        return {}

    def state(self) -> State:
        """What `current` and `average` do not hold. A table can take a gigabyte, so none is stored twice."""
        own = {} if self.weights is self.regrets else {"regrets": self.regrets}
        return {"iterations": np.array([self.iterations]), **own}

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        """From `state()`, with the tables "current" and "average" added."""
        for name, array in {**self.state(), "current": self.weights, "average": self.reach_sum}.items():
            fits = name in state and state[name].shape == array.shape
            require(fits, f"The saved {name!r} does not fit this game and solver. Start a new run.")
            array[:] = state[name]
        self.iterations = int(state["iterations"][0])


@kernel
def _add_to_average(keep: np.float32, reach: Vector, reach_sum: Singles) -> None:
    """The past shrinks by ((t − 1) / t)^averaging, since a weight of t^averaging could overflow."""
    for s in range(len(reach)):
        reach_sum[s] = keep * reach_sum[s] + reach[s]
