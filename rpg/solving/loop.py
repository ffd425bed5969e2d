"""The loop around any solver: iterate, measure, log, checkpoint, stop.

When it measures depends on the iteration count alone, so a resumed run logs and stops as an unbroken one.
On a native form, measuring and saving each cost as much as many iterations, so they are done less often.
"""

import math
import time
from typing import Any, cast

from agents.solvers.form_cfr import FormCFR
from agents.solvers.solver import Solver, final_strategy
from envs.game import Game
from envs.tree import exact
from rpg.evaluation.blinds import with_mbb
from rpg.evaluation.exact import exact_outcome
from rpg.players.native_table import NativeTable
from rpg.players.policy import Policy, TablePolicy
from rpg.players.storage.stored import pack, unpack
from rpg.runs.checkpoints.format import Checkpoint
from rpg.runs.reporting.progress import ProgressBar, notify
from rpg.runs.run import Run

_STRATEGIES = ("current", "average")
_SECONDS_PER_CALL = 0.05  # a kernel cannot be interrupted, so signals are heard between calls


class SolverLoop:
    """Takes `solver` from the run's checkpoint, if it has one, to the run's iterations or its target.

    The target is a NashConv, unless the solver names one of its metrics as its `target_metric`.
    """

    def __init__(self, run: Run, game: Game, solver: Solver) -> None:
        self.run, self.game, self.solver = run, game, solver
        self.iterations: int = run.command.typed("iterations", run.config)
        self.target: float | None = run.command.typed("target", run.config)
        self.metric: str = getattr(solver, "target_metric", "nash_conv")
        self.done, self.seconds, self.reached, self._chunk = 0, 0.0, False, 1
        self._native = solver if isinstance(solver, FormCFR) else None
        if self._native:
            run.expect_checkpoints_of(self._native.weights.nbytes + self._native.reach_sum.nbytes)
        if run.checkpoint is not None:
            self._restore(run.checkpoint)
        solver.iterate(0)  # loads the kernels before the clock starts
        self._measure()
        self.reached = self.reached and bool(run.checkpoint and run.checkpoint.info["target_reached"])

    def finish(self, title: str, *, progress: bool = True) -> dict[str, Any]:
        """Enter the run and work to its end. Returns what the command prints."""
        with self.run, ProgressBar(title, enabled=progress) as bar:
            began, had_work = time.perf_counter() - self.seconds, not self._finished
            while not self._finished:
                next_row, next_check = _next_stops(self.done, sparse=self._native is not None)
                next_row = min(next_row, self.iterations)
                stop = next_row if self.target is None else min(next_check, next_row)
                self._advance(stop)
                if self.done == stop:
                    self._measure()
                self.seconds = time.perf_counter() - began
                if self.done == next_row or self.reached:
                    row = {f"eval/{name}": value for name, value in self.figures.items()}
                    self.run.log(self.done, {"seconds": self.seconds, **row})
                label = "NashConv" if self.metric == "nash_conv" else self.metric
                note = f"{self.done:,} iterations, {label} {self.figures[self.metric]:.3g}"
                bar.update(1.0 if self.reached else self.done / self.iterations, note)
                if self._finished or self.run.checkpoint_due():
                    self._save()
        if progress and not had_work:
            notify(f"{self.run.folder} was already finished. Extend it with --iterations or --target.")
        elif self.target is not None and not self.reached:
            longer = self.run.command.resuming(self.run.folder, iterations=2 * self.done)
            notify(f"The target {self.target:g} was not reached. Go on with: {longer}")
        return with_mbb(self._result(), self.game)

    @property
    def _finished(self) -> bool:
        return self.reached or self.done >= self.iterations

    def _restore(self, saved: Checkpoint) -> None:
        if self._native:  # its tables are stored once, as the policies
            for name in _STRATEGIES:
                saved.state[name] = cast(NativeTable, unpack(saved, self.game, name)).table
        self.solver.restore(saved.state)
        self.done, self.seconds = saved.step, saved.info["seconds"]
        saved.state.clear()  # the solver has its own copy, and the run outlives this
        saved.policy_arrays.clear()

    def _policies(self) -> dict[str, Policy]:
        table = NativeTable if self._native else TablePolicy
        return {name: table(self.game, getattr(self.solver, name)()) for name in _STRATEGIES}

    def _advance(self, stop: int) -> None:
        count, began = min(self._chunk, stop - self.done), time.perf_counter()
        self.solver.iterate(count)
        self.done += count
        self._chunk = max(1, int(count * _SECONDS_PER_CALL / (time.perf_counter() - began + 1e-9)))

    def _measure(self) -> None:
        if self._native:
            self._outcome = exact_outcome([*self._policies().values()], threads=self._native.threads)
            each = {name: self._outcome.nash_conv(k) for k, name in enumerate(_STRATEGIES)}
        else:
            tree = self.game.tree
            each = {name: exact.nash_conv(tree, getattr(self.solver, name)()) for name in _STRATEGIES}
        self.figures = {
            "nash_conv": each[self.solver.final],
            "exploitability": each[self.solver.final] / self.game.num_players,
            **{f"nash_conv_{name}": value for name, value in each.items()},
            **self.solver.metrics(),
        }
        for name, value in self.figures.items():
            if math.isnan(value):
                raise self.run.diverged(name, self.done)
        self.reached = self.target is not None and self.figures[self.metric] <= self.target

    def _save(self) -> None:
        policies = pack(self._policies())
        info = {"seconds": self.seconds, "target_reached": self.reached}
        self.run.save(
            self.done, state=self.solver.state(), info=info, policies=policies, final=self.solver.final
        )

    def _result(self) -> dict[str, Any]:
        if self._native:
            values = self._outcome.values(_STRATEGIES.index(self.solver.final))
        else:
            values = exact.values(self.game.tree, final_strategy(self.solver)).tolist()
        return {
            "run": str(self.run.folder),
            "game": self.game.name,
            **self.game.recall_note,
            "which": self.solver.final,
            "iterations": self.done,
            "seconds": self.seconds,
            **self.figures,
            "values": values,
            **({} if self.target is None else {"target_reached": self.reached}),
            **self.run.identity,
        }


def _next_stops(done: int, *, sparse: bool) -> tuple[int, int]:
    """When a row is next logged, and when the target is next tried. Sparse rows are at 1, 2, 5, 10, 20, …"""
    if not sparse:
        return _next_round_number(done, 2), _next_round_number(done, 10)
    decade = 10 ** (len(str(done)) - 1)
    row = next(decade * step for step in (1, 2, 5, 10) if decade * step > done)
    return row, max(_next_round_number(done, 2), 10)


def _next_round_number(count: int, fineness: int) -> int:
    """With a fineness of 2: 1, 2, …, 10, 15, …, 100, 150, …"""
    step = max(1, 10 ** (len(str(count)) - 1) // fineness)
    return (count // step + 1) * step
