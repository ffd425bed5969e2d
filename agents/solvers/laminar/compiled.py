"""Laminar regret minimisation in self-play. With built-in parts, its whole loop is one kernel."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from agents.solvers.laminar.local import Simplex, require_non_negative
from agents.solvers.laminar.local_minimizers import MIRROR, LocalRule, Vectors
from agents.solvers.laminar.regularised_game import RegularisedGame
from agents.solvers.laminar.traversal import Play, iterate
from agents.solvers.self_play import SelfPlay
from agents.solvers.solver import SolverSettings, State, final_strategy
from envs.arrays import Floats


class Method(NamedTuple):
    """A built-in minimizer, and how its answer is read."""

    rule: LocalRule
    averaging: float  # iteration t weighs t^averaging
    settles: bool = False  # its last iterate is the answer, given a strongly convex loss


class LaminarSolver(SelfPlay):
    target_metric = "gap"

    def __init__(self, game: RegularisedGame, settings: SolverSettings, method: Method) -> None:
        super().__init__(game.tree, settings, method.averaging)
        self.game = game
        curvature = getattr(game.loss, "curvature", 0.0)
        require_non_negative("The loss's curvature", curvature)
        self.final = "current" if method.settles and curvature > 0 else "average"
        floor = game.local_set.epsilon if type(game.local_set) is Simplex else 0.0
        self.rule = method.rule._replace(step=1 / float(curvature) if curvature else 0.0, floor=float(floor))
        if self.rule.method == MIRROR:
            # Alternation already lets a player see half a step ahead.
            self.rule = self.rule._replace(prediction=0.5 if self.alternating else 1.0)
        center, memory, variation = np.zeros((3, game.tree.num_sequences))
        logs, scratch = np.log(self.strategy), np.zeros((3, game.tree.num_infostates))
        self.vectors = Vectors(self.strategy, logs, center, self.utility, memory, variation, scratch)
        self._start()
        self._realize_all()

    @abstractmethod
    def _start(self) -> None:
        """Take up the game's loss and set, and move `strategy` from uniform to the first iterate."""

    def average(self) -> Floats:
        if not self.iterations:
            return self.current()
        return np.maximum(super().average(), self.rule.floor)  # rounding can leave it a digit below

    def metrics(self) -> dict[str, float]:
        return {"gap": self.game.gap(final_strategy(self))}

    def _per_slot(self) -> State:
        carried = {name: getattr(self.vectors, name) for name in ("logs", "memory", "variation")}
        return {**super()._per_slot(), **carried}

    def _memory(self) -> State:
        return {"step": np.array([self.rule.step])}

    def restore(self, state: State) -> None:
        state = {"step": np.array([self.rule.step or 1.0]), **state}  # formats 1 and 2 had no adaptive step
        self.rule = self.rule._replace(step=float(state["step"][0]))
        super().restore(state)


class CompiledSolver(LaminarSolver):
    """For a game with a closed form."""

    def _start(self) -> None:
        local = self.game.closed_form
        assert local is not None
        self.rule = self.rule._replace(entropy=local.entropy, squared=local.squared)
        self.vectors.center[:] = local.center
        if local.center.any():
            for points, slots, _ in self.game.groups:
                self.strategy[slots] = self.game.local_set.project(self.vectors.center[slots], points)

    def _run(self, count: int) -> None:
        self._play(count, faced=self.reach)

    def _play(self, count: int, **others: Floats) -> None:
        play = Play(self.alternating, self.averaging, self.reach, self.reach_sum, **others)
        start = self.iterations + 1
        iterate(self.form.blocks, self.form.payoffs, self.rule, self.vectors, play, start, start + count)
        self.iterations += count
