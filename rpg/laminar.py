"""Laminar regret decomposition with your own local loss, set or minimizer."""

import os
from functools import partial
from typing import Any, Literal

from agents.solvers.laminar.checks import CheckedSet, require_inside
from agents.solvers.laminar.game import RegularisedGame
from agents.solvers.laminar.parts import (
    DecisionPoints,
    Entropy,
    LaminarLoss,
    LocalLoss,
    LocalMinimizer,
    LocalMinimizerFactory,
    LocalSet,
    Simplex,
    SquaredDistance,
    per_infostate,
)
from agents.solvers.laminar.solvers import laminar_solver
from agents.solvers.solver import SolverSettings
from envs.errors import require
from envs.game import GameLike, load_game
from rpg.policies.loading import PolicyLike, load_policy
from rpg.runs.run import Run
from rpg.runs.settings import build
from rpg.solving.loop import SolverLoop
from rpg.solving.settings import SolveSettings, resumed

__all__ = [
    "DecisionPoints",
    "Entropy",
    "LaminarLoss",
    "LocalLoss",
    "LocalMinimizer",
    "LocalSet",
    "Simplex",
    "SquaredDistance",
    "gap",
    "per_infostate",
    "solve",
]

_NO_LOSS, _WHOLE_SIMPLEX = SquaredDistance(0.0), Simplex()


def solve(
    game: GameLike,
    *,
    loss: LocalLoss = _NO_LOSS,
    local_set: LocalSet = _WHOLE_SIMPLEX,
    minimizer: str | LocalMinimizerFactory = "auto",
    iterations: int | None = None,
    target: float | None = None,
    updates: Literal["alternating", "simultaneous"] = "alternating",
    averaging: float | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> dict[str, Any]:
    """Find the equilibrium of `game` when both players pay `loss` and choose from `local_set`.

    `minimizer` is a built-in one's name, or makes a `LocalMinimizer` from `DecisionPoints`. The run and the
    result are those of `rpg.solve`, and `target` is a gap. To `resume`, give the same parts again.
    """
    require(out is None or resume is None, "A run keeps its folder. Drop `out`.")
    loaded = load_game(game)
    optional = {"iterations": iterations, "target": target, "averaging": averaging}
    config: dict[str, Any] = {"game": loaded.name, "updates": updates}
    config |= {key: value for key, value in optional.items() if value is not None}
    plan, settings = build(SolveSettings, config), build(SolverSettings, config)
    solver = laminar_solver(RegularisedGame(loaded.tree, loss, local_set), settings, minimizer)
    parts = {"loss": loss, "local_set": local_set, "local_minimizer": minimizer}
    config |= {key: _describe(part) for key, part in parts.items()}
    if resume is None:
        name_parts = (loaded.name, "laminar", 0)
        run = _Run.start(
            out, command="solve", axis="iterations", name_parts=name_parts, config={}, game=loaded
        )
    else:
        run = _Run.resume(resume, command="solve", axis="iterations", game=loaded)
    try:
        if run.checkpoint is not None:
            require("loss" in run.config, f"`rpg solve` made {resume}. Resume it with rpg.solve.")
            config = resumed(run.config, run.checkpoint, {"averaging": solver.averaging} | config)
            plan = build(SolveSettings, config)
            require(plan.budget >= run.checkpoint.step, "`iterations` is the run's total, so give more.")
        run.config = config | {"iterations": plan.budget, "averaging": solver.averaging}
        loop = _Loop(run, loaded, solver, iterations=plan.budget, target=plan.target)
        return loop.finish("laminar", progress=progress)
    finally:
        run.release()


def gap(
    policy: PolicyLike,
    game: GameLike | None = None,
    *,
    loss: LocalLoss = _NO_LOSS,
    local_set: LocalSet = _WHOLE_SIMPLEX,
) -> float:
    """The saddle-point gap of any policy that lies in `local_set`. With no loss or set it is NashConv."""
    loaded = load_policy(policy, game)
    regularised, strategy = RegularisedGame(loaded.game.tree, loss, local_set), loaded.strategy()
    for points, _, _ in regularised.groups:
        require_inside(strategy[points.sequences], CheckedSet(local_set), "The policy plays", points)
    return regularised.gap(strategy)


def _describe(part: object) -> str:
    """For config.toml, so the same in every process."""
    if isinstance(part, str):
        return part
    if isinstance(part, Entropy | SquaredDistance | Simplex):
        return repr(part)
    if isinstance(part, partial):
        return _describe(part.args[0] if part.args else part.func)
    return getattr(part, "__qualname__", type(part).__name__)


class _Run(Run):
    @property
    def resume_command(self) -> str:
        """The parts are Python objects, so no command line can name them."""
        return f"rpg.laminar.solve(the same arguments, resume={str(self.folder)!r})"


class _Loop(SolverLoop):
    @property
    def extend_command(self) -> str:
        return f"{self.run.resume_command[:-1]}, iterations={2 * self.done})"
