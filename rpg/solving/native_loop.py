"""The loop around CFR on a native form, where measuring and saving each cost as much as many iterations."""

from typing import Any, cast

from agents.solvers.form_cfr import FormCFR
from agents.solvers.solver import Solver, SolverSettings, State
from envs.forms.form import Form
from envs.forms.memory import require_memory
from envs.game import Game
from rpg.evaluation.exact import exact_outcome
from rpg.players.native_table import NativeTable
from rpg.players.storage.stored import unpack
from rpg.runs.checkpoints.format import Checkpoint
from rpg.runs.run import Run
from rpg.solving.loop import Figures, SolverLoop, both_figures, next_round_number

_NAMES = ("current", "average")
_COPIES = 3


def native_solver(name: str, form: Form, settings: SolverSettings) -> FormCFR:
    """A run needs more than the solver does: a checkpoint is put together in memory, and read into it."""
    tables = FormCFR.tables(name)
    require_memory(
        FormCFR.bytes_needed(form, _COPIES * tables, settings.threads),
        f"A run of {name} on {form.num_infostates:,} infostates",
        "Choose a smaller game, or train a network with `rpg train`.",
    )
    return FormCFR(name, form, settings)


class NativeLoop(SolverLoop):
    def __init__(self, run: Run, game: Game, solver: FormCFR, **limits: Any) -> None:
        self._cfr = solver
        run.expect_checkpoints_of(solver.weights.nbytes + solver.reach_sum.nbytes)
        # Its strategies are tables of weights, which only the methods below read.
        super().__init__(run, game, cast(Solver, solver), measure=self._figures, **limits)
        if run.checkpoint is not None:  # the solver has copied its tables, and the run outlives this
            run.checkpoint.state.clear()
            run.checkpoint.policy_arrays.clear()

    def _figures(self, solver: Solver) -> Figures:
        self._outcome = exact_outcome([self._policy(name) for name in _NAMES], threads=self._cfr.threads)
        each = {name: self._outcome.nash_conv(k) for k, name in enumerate(_NAMES)}
        return both_figures(each, self.game.num_players, solver)

    def _values(self) -> list[float]:
        return self._outcome.values(_NAMES.index("average"))

    def _policy(self, name: str) -> NativeTable:
        return NativeTable(self.game, getattr(self._cfr, name)())

    def _saved_state(self, checkpoint: Checkpoint) -> State:
        policies = {name: cast(NativeTable, unpack(checkpoint, self.game, name)) for name in _NAMES}
        return checkpoint.state | {name: policy.table for name, policy in policies.items()}

    def _next_row(self) -> int:
        """1, 2, 5, 10, 20, 50, …"""
        decade = 10 ** (len(str(self.done)) - 1)
        return next(decade * step for step in (1, 2, 5, 10) if decade * step > self.done)

    def _next_check(self) -> int:
        return max(next_round_number(self.done, 2), 10)
