"""The loop around CFR on a native form, where measuring and saving each cost as much as many iterations."""

from typing import cast

from agents.solvers.form_cfr import FormCFR
from agents.solvers.solver import State
from envs.game import Game
from rpg.evaluation.exact import exact_outcome
from rpg.players.native_table import NativeTable
from rpg.players.storage.stored import unpack
from rpg.runs.checkpoints.format import Checkpoint
from rpg.runs.run import Run
from rpg.solving.loop import STRATEGIES, Figures, SolverLoop, next_round_number

TABLE_COPIES = 3  # a checkpoint is put together in memory, and read into it


class NativeLoop(SolverLoop):
    solver: FormCFR

    def __init__(self, run: Run, game: Game, solver: FormCFR, iterations: int, target: float | None) -> None:
        run.expect_checkpoints_of(solver.weights.nbytes + solver.reach_sum.nbytes)
        super().__init__(run, game, solver, iterations, target)
        if run.checkpoint is not None:  # the solver has copied its tables, and the run outlives this
            run.checkpoint.state.clear()
            run.checkpoint.policy_arrays.clear()

    def _nash_convs(self) -> Figures:
        self._outcome = exact_outcome(list(map(self._policy, STRATEGIES)), threads=self.solver.threads)
        return {name: self._outcome.nash_conv(k) for k, name in enumerate(STRATEGIES)}

    def _values(self) -> list[float]:
        return self._outcome.values(STRATEGIES.index("average"))

    def _policy(self, name: str) -> NativeTable:
        return NativeTable(self.game, getattr(self.solver, name)())

    def _saved_state(self, checkpoint: Checkpoint) -> State:
        policies = {name: cast(NativeTable, unpack(checkpoint, self.game, name)) for name in STRATEGIES}
        return checkpoint.state | {name: policy.table for name, policy in policies.items()}

    def _next_row(self) -> int:
        """1, 2, 5, 10, 20, 50, …"""
        decade = 10 ** (len(str(self.done)) - 1)
        return next(decade * step for step in (1, 2, 5, 10) if decade * step > self.done)

    def _next_check(self) -> int:
        return max(next_round_number(self.done, 2), 10)
