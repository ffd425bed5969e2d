"""Solving a game with a local loss, set or minimizer of one's own, into a run folder."""

from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np

from agents.solvers.laminar.checks import CheckedLoss, CheckedSet, require_inside
from agents.solvers.laminar.equilibria import laminar_solver
from agents.solvers.laminar.local import (
    Entropy,
    LocalLoss,
    LocalMinimizerFactory,
    LocalSet,
    Simplex,
    SquaredDistance,
)
from agents.solvers.laminar.regularised_game import RegularisedGame
from agents.solvers.solver import SolverSettings
from envs.errors import require
from envs.game import GameLike, load_game
from envs.storage import PathLike, expand_home
from rpg.players.loading import PolicyLike, load_policy
from rpg.runs.code import Code, opens_runs
from rpg.runs.command import Command
from rpg.runs.folder import CONFIG, read_command
from rpg.runs.launch import Launch
from rpg.runs.settings.bindings import bindings_digest
from rpg.runs.settings.values import build, read_config
from rpg.solving.loop import SolverLoop
from rpg.solving.settings import SolveSettings, with_limits

_LAMINAR = Command(
    "solve",
    "iterations",
    (SolveSettings, SolverSettings),
    other_keys=("game", "loss", "local_set"),
    python_call="rpg.laminar.solve",
)
_NO_LOSS, _WHOLE_SIMPLEX = SquaredDistance(0.0), Simplex()
_PROBES = 8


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
    out: PathLike | None = None,
    resume: PathLike | None = None,
    progress: bool = True,
) -> dict[str, Any]:
    """Find the equilibrium of `game` when both players pay `loss` and choose from `local_set`.

    `minimizer` is a built-in one's name, or makes a `LocalMinimizer` from `DecisionPoints`. The run and the
    result are those of `rpg.solve`, and `target` is a gap. To `resume`, give the same parts again.
    """
    before: dict[str, Any] = {}
    if resume is not None and read_command(folder := Path(expand_home(resume))) == _LAMINAR.name:
        before = read_config(folder / CONFIG)
        require("loss" in before, f"`rpg solve` made {resume}. Resume it with rpg.solve.")
    loaded = load_game(game)
    rule = build(SolverSettings, {"updates": updates, "averaging": averaging})
    regularised = RegularisedGame(loaded.tree, loss, local_set)
    traits = {**_probed(regularised, loss, local_set), "local_minimizer": minimizer}
    digests = {key: bindings_digest(trait) for key, trait in traits.items()}  # before the minimizer is used
    solver = laminar_solver(regularised, rule, minimizer)
    parts = {"loss": loss, "local_set": local_set, "local_minimizer": minimizer}
    flags = {"updates": updates, "iterations": iterations, "target": target, "averaging": solver.averaging}
    described = {key: _describe(part) for key, part in parts.items()}
    for key, part in parts.items():
        if not _name_says_all(part) and before.get(key) != described[key]:  # 1.0.0 stored the name alone
            described[key] += f" {digests[key]}"
    with Launch(_LAMINAR, flags | described, game=loaded, out=out, resume=resume) as launch:
        values = with_limits(launch)
        values["iterations"] = build(SolveSettings, values).iterations
        run = launch.run(values, name_parts=(loaded.name, "laminar", 0), game=loaded)
        return SolverLoop(run, loaded, solver).finish("laminar", progress=progress)


@opens_runs
def gap(
    policy: PolicyLike,
    game: GameLike | None = None,
    *,
    loss: LocalLoss = _NO_LOSS,
    local_set: LocalSet = _WHOLE_SIMPLEX,
    network: Code | None = None,
    agent: Code | None = None,
    trust_code: bool = False,
) -> float:
    """The saddle-point gap of any policy that lies in `local_set`. With no loss or set it is NashConv."""
    loaded = load_policy(policy, game)
    regularised, strategy = RegularisedGame(loaded.game.tree, loss, local_set), loaded.strategy()
    for points, _, _ in regularised.groups:
        require_inside(strategy[points.sequences], CheckedSet(local_set), "The policy plays", points)
    return regularised.gap(strategy)


def _probed(game: RegularisedGame, loss: LocalLoss, local_set: LocalSet) -> dict[str, str]:
    """What each does at some fixed points. Its attributes would not do, since they may hold a cache."""
    losses = projections = 0.0
    for points, _, _ in game.groups:
        for y in np.sin(np.arange(_PROBES * np.prod(points.shape)) ** 2.0).reshape(-1, *points.shape):
            far, near = (CheckedSet(local_set).project(scale * y, points) for scale in (3, 0.1))
            projections += float((far * y).sum())
            losses += float(CheckedLoss(loss).value(near, points) @ (2 + y[:, 0]))
    return {"loss": f"{losses:.8g}", "local_set": f"{projections:.8g}"}


def _name_says_all(part: object) -> bool:
    return type(part) in (str, Entropy, SquaredDistance, Simplex) and getattr(part, "center", None) is None


def _describe(part: object) -> str:
    """For config.toml, so the same in every process."""
    if isinstance(part, str):
        return part
    if isinstance(part, Entropy | SquaredDistance | Simplex):
        return repr(part)
    if isinstance(part, partial):
        return _describe(part.args[0] if part.args else part.func)
    return getattr(part, "__qualname__", type(part).__name__)
