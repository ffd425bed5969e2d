"""The regret toolbox: minimizers, the circuits that compose them, and their guarantees."""

from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from agents.regret.bounds import exploitability_bound, regret_bound
from agents.regret.circuits import ConvexHull, Point, Product
from agents.regret.correlated import correlated_gaps, joint_self_play, normal_form
from agents.regret.link_functions import ExponentialLink, PolynomialLink
from agents.regret.minimizer import RegretMinimizer, SimplexMinimizerFactory
from agents.regret.phi import PhiRegretMatching
from agents.regret.simplex import (
    DiscountedRegretMatching,
    Hedge,
    PredictiveRegretMatching,
    PredictiveRegretMatchingPlus,
    ProjectedGradientDescent,
    RegretMatching,
    RegretMatchingPlus,
)
from agents.solvers.composition import CircuitCFR
from agents.solvers.solver import SolverSettings
from envs.errors import require
from envs.game import GameLike, load_game
from rpg.players.policy import Policy, TablePolicy
from rpg.runs.settings.values import build

__all__ = [
    "ConvexHull",
    "DiscountedRegretMatching",
    "ExponentialLink",
    "Hedge",
    "PhiRegretMatching",
    "Point",
    "PolynomialLink",
    "PredictiveRegretMatching",
    "PredictiveRegretMatchingPlus",
    "Product",
    "ProjectedGradientDescent",
    "RegretMatching",
    "RegretMatchingPlus",
    "RegretMinimizer",
    "circuit_cfr",
    "correlate",
    "exploitability_bound",
    "regret_bound",
]

_INTERNAL = partial(PhiRegretMatching, transformations="internal")


def circuit_cfr(
    game: GameLike,
    minimizer: SimplexMinimizerFactory = RegretMatching,
    *,
    iterations: int,
    updates: Literal["alternating", "simultaneous"] = "alternating",
    averaging: float = 0.0,
) -> Policy:
    """CFR with `minimizer(actions)` at every infostate. Iteration t weighs t^averaging in the result."""
    _check_factory(minimizer)
    settings, loaded = build(SolverSettings, {"updates": updates, "averaging": averaging}), load_game(game)
    solver = CircuitCFR(loaded.tree, minimizer, settings)
    solver.iterate(iterations)
    return TablePolicy(loaded, solver.average())


def correlate(
    game: GameLike | ArrayLike, minimizer: SimplexMinimizerFactory = _INTERNAL, *, rounds: int
) -> dict[str, Any]:
    """Self-play in a matrix game, or on payoffs [players, actions, actions, …]; by internal-regret matching.

    Returns the mean `joint` distribution of actions, its `correlated_gap` and its `coarse_correlated_gap`.
    """
    _check_factory(minimizer)
    payoffs = game if isinstance(game, np.ndarray | list | tuple) else normal_form(load_game(game).tree)
    joint = joint_self_play(payoffs, minimizer, rounds)
    gap, coarse_gap = correlated_gaps(payoffs, joint)
    return {"joint": joint, "correlated_gap": gap, "coarse_correlated_gap": coarse_gap}


def _check_factory(minimizer: object) -> None:
    require(
        callable(minimizer), f"{minimizer!r} does not make minimizers. Give a class, such as RegretMatching."
    )
