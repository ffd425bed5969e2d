"""The laminar traversal with parts that are written in Python, called once for each block of infostates."""

import numpy as np

from agents.solvers.laminar.checks import CheckedLoss, CheckedSet, checked_strategy, require_inside
from agents.solvers.laminar.compiled import LaminarSolver, Method
from agents.solvers.laminar.local import LaminarLoss, LocalMinimizerFactory
from agents.solvers.laminar.local_minimizers import GRADIENT, MATCHING, LocalRule
from agents.solvers.laminar.regularised_game import Group, RegularisedGame
from agents.solvers.laminar.responses import slope_within_simplex
from agents.solvers.laminar.traversal import propose, traverse
from agents.solvers.self_play import LocalRuleSolver
from agents.solvers.solver import SolverSettings, State
from envs.errors import require


class OwnLossSolver(LaminarSolver, LocalRuleSolver):
    """Any loss and set. The built-in minimizer is shown the tangent of each laminar loss."""

    def _start(self) -> None:
        self.loss, self.local_set = CheckedLoss(self.game.loss), CheckedSet(self.game.local_set)
        self._project(self.game.groups)

    def _project(self, groups: list[Group]) -> None:
        for points, slots, _ in groups:
            self.strategy[slots] = self.local_set.project(self.strategy[slots], points)

    def _traverse(self, part: int, baseline: float) -> list[Group]:
        blocks = self.form.blocks
        groups = self.game.groups[blocks.first_block[part] : blocks.first_block[part + 1]]
        for points, slots, rows in groups:
            self.scratch[rows] = self.loss.value(self.strategy[slots], points)
        traverse(blocks, part, self.strategy, self.scratch, self.utility, baseline)
        return groups

    def _update(self, player: int) -> None:
        for part in self.form.parts(player):
            groups = self._traverse(part, baseline=1.0)
            for points, slots, _ in groups:
                x = self.strategy[slots]
                self.utility[slots] -= slope_within_simplex(self.loss.gradient(x, points), x)
            propose(self.form.blocks, part, self.rule, self.iterations, self.vectors)
            if self.rule.method != MATCHING:
                self._project(groups)


class OwnMinimizerSolver(OwnLossSolver):
    """Any loss and set, with a user's minimizer in place of the rule."""

    def __init__(self, game: RegularisedGame, settings: SolverSettings, make: LocalMinimizerFactory) -> None:
        self.make = make
        super().__init__(game, settings, Method(LocalRule(GRADIENT), averaging=0))

    def _start(self) -> None:
        super()._start()
        self.minimizers = {group.points: self.make(group.points) for group in self.game.groups}
        for group, minimizer in zip(self.game.groups, self.minimizers.values(), strict=True):
            require(
                all(callable(getattr(minimizer, name, None)) for name in ("next_strategy", "observe_loss")),
                f"{type(minimizer).__name__} is not a local minimizer. Give it next_strategy and "
                "observe_loss, or wrap a minimizer of linear utilities in per_infostate.",
            )
            self._ask(group)

    def _ask(self, group: Group) -> None:
        points, minimizer = group.points, self.minimizers[group.points]
        source = f"{type(minimizer).__name__}.next_strategy"
        x = checked_strategy(minimizer.next_strategy(), source, points)
        require_inside(x, self.local_set, f"{source} returned", points)
        self.strategy[group.slots] = x

    def _update(self, player: int) -> None:
        for part in self.form.parts(player):
            for group in self._traverse(part, baseline=0.0):
                loss = LaminarLoss(self.utility[group.slots], self.loss, group.points)
                self.minimizers[group.points].observe_loss(loss)
                self._ask(group)

    def restore(self, state: State) -> None:
        """A checkpoint cannot hold arbitrary objects, so the minimizers learn the same rounds again."""
        self.iterate(int(state["iterations"][0]))
        require(
            np.array_equal(self.current(), state["strategy"]),
            "These parts do not repeat the saved run. Give the same ones, with any randomness seeded.",
        )
