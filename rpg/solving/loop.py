"""The loop around any solver: iterate, measure, log, checkpoint, stop.

When it measures depends on the iteration count alone, so a resumed run logs and stops as an unbroken one.
"""

import math
import time
from typing import Any

from agents.solvers.solver import Solver, State, final_strategy
from envs.game import Game
from envs.tree import exact
from rpg.evaluation.blinds import with_mbb
from rpg.players.policy import Policy, TablePolicy
from rpg.players.storage.stored import pack
from rpg.runs.checkpoints.format import Checkpoint
from rpg.runs.reporting.progress import ProgressBar, notify
from rpg.runs.run import Run

Figures = dict[str, float]

STRATEGIES = ("current", "average")
_SECONDS_PER_CALL = 0.05  # a kernel cannot be interrupted, so signals are heard between calls


class SolverLoop:
    """Takes `solver` from the run's checkpoint, if it has one, to `iterations` in all or to `target`.

    The target is a NashConv, unless the solver names one of its metrics as its `target_metric`.
    """

    def __init__(self, run: Run, game: Game, solver: Solver, iterations: int, target: float | None) -> None:
        self.run, self.game, self.solver, self.iterations, self.target = run, game, solver, iterations, target
        self.metric: str = getattr(solver, "target_metric", "nash_conv")
        self.done, self.seconds, self.reached, self._chunk = 0, 0.0, False, 1
        if run.checkpoint is not None:
            solver.restore(self._saved_state(run.checkpoint))
            self.done, self.seconds = run.checkpoint.step, run.checkpoint.info["seconds"]
        solver.iterate(0)  # loads the kernels before the clock starts
        self._measure()
        self.reached = self.reached and bool(run.checkpoint and run.checkpoint.info["target_reached"])

    def finish(self, title: str, *, progress: bool = True) -> dict[str, Any]:
        """Enter the run and work to its end. Returns what the command prints."""
        with self.run, ProgressBar(title, enabled=progress) as bar:
            began, had_work = time.perf_counter() - self.seconds, not self._finished
            while not self._finished:
                next_row = min(self._next_row(), self.iterations)
                stop = next_row if self.target is None else min(self._next_check(), next_row)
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

    def _next_row(self) -> int:
        return next_round_number(self.done, 2)

    def _next_check(self) -> int:
        """When the target is next tried."""
        return next_round_number(self.done, 10)

    def _saved_state(self, checkpoint: Checkpoint) -> State:
        return checkpoint.state

    def _policy(self, name: str) -> Policy:
        return TablePolicy(self.game, getattr(self.solver, name)())

    def _nash_convs(self) -> Figures:
        return {name: exact.nash_conv(self.game.tree, getattr(self.solver, name)()) for name in STRATEGIES}

    def _values(self) -> list[float]:
        values: list[float] = exact.values(self.game.tree, final_strategy(self.solver)).tolist()
        return values

    def _advance(self, stop: int) -> None:
        count, began = min(self._chunk, stop - self.done), time.perf_counter()
        self.solver.iterate(count)
        self.done += count
        self._chunk = max(1, int(count * _SECONDS_PER_CALL / (time.perf_counter() - began + 1e-9)))

    def _measure(self) -> None:
        each = self._nash_convs()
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
        policies = pack({name: self._policy(name) for name in STRATEGIES})
        info = {"seconds": self.seconds, "target_reached": self.reached}
        self.run.save(
            self.done, state=self.solver.state(), info=info, policies=policies, final=self.solver.final
        )

    def _result(self) -> dict[str, Any]:
        return {
            "run": str(self.run.folder),
            "game": self.game.name,
            **self.game.recall_note,
            "which": self.solver.final,
            "iterations": self.done,
            "seconds": self.seconds,
            **self.figures,
            "values": self._values(),
            **({} if self.target is None else {"target_reached": self.reached}),
            **self.run.identity,
        }


def next_round_number(count: int, fineness: int) -> int:
    """With a fineness of 2: 1, 2, …, 10, 15, …, 100, 150, …"""
    step = max(1, 10 ** (len(str(count)) - 1) // fineness)
    return (count // step + 1) * step
