"""`qre`, `l2` and `perturbed` as choices of a local loss and set, and the solver that suits a choice."""

from agents.solvers.laminar.compiled import CompiledSolver, LaminarSolver, Method
from agents.solvers.laminar.local import (
    Entropy,
    LocalLoss,
    LocalMinimizerFactory,
    Simplex,
    SquaredDistance,
    per_infostate,
    require_non_negative,
)
from agents.solvers.laminar.local_minimizers import GRADIENT, LEADER, MATCHING, MIRROR, LocalRule
from agents.solvers.laminar.plugged import OwnLossSolver, OwnMinimizerSolver
from agents.solvers.laminar.regularised_game import RegularisedGame
from agents.solvers.matching import PLAIN, PLUS, PREDICTIVE_PLUS, Matching
from agents.solvers.solver import SolverSettings
from envs.errors import choose, require
from envs.tree.tree import Tree

METHODS = {
    "mirror_descent": Method(LocalRule(MIRROR), averaging=4, settles=True),
    "gradient_descent": Method(LocalRule(GRADIENT), averaging=1),
    "follow_the_leader": Method(LocalRule(LEADER), averaging=1, settles=True),
    "regret_matching": Method(LocalRule(MATCHING, matching=Matching(PLAIN)), averaging=0),
    "regret_matching+": Method(LocalRule(MATCHING, matching=Matching(PLUS)), averaging=1),
    "predictive_regret_matching+": Method(
        LocalRule(MATCHING, matching=Matching(PREDICTIVE_PLUS)), averaging=2
    ),
}

_LEAST_RATIONALITY = 1e-100  # below it, squares of the local losses overflow


def laminar_solver(
    game: RegularisedGame, settings: SolverSettings, minimizer: str | LocalMinimizerFactory
) -> LaminarSolver:
    if callable(minimizer):
        if isinstance(minimizer, type) and hasattr(minimizer, "observe_utility"):
            minimizer = per_infostate(minimizer)
        return OwnMinimizerSolver(game, settings, minimizer)
    local, on_simplex = game.closed_form, type(game.local_set) is Simplex
    if choose("local minimizer", minimizer, ("auto", *METHODS)) == "auto":
        linear = local is not None and local.entropy == local.squared == 0
        minimizer = "predictive_regret_matching+" if linear else "mirror_descent"
    method = METHODS[minimizer]
    if local is not None:
        return CompiledSolver(game, settings, method)
    require(
        method.rule.method != LEADER and (on_simplex or method.rule.method != MATCHING),
        f"{minimizer} does not work with this loss and set. Use mirror_descent or gradient_descent.",
    )
    return OwnLossSolver(game, settings, method)


def make_solver(name: str, tree: Tree, settings: SolverSettings) -> LaminarSolver:
    loss: LocalLoss = SquaredDistance(0.0)
    local_set = Simplex()
    if name == "qre":
        require(
            settings.rationality >= _LEAST_RATIONALITY,
            f"rationality is {settings.rationality:g}. Give a λ above 0, such as 1.",
        )
        loss = Entropy(1 / settings.rationality)
    elif name == "l2":
        require_non_negative("alpha", settings.alpha)
        loss = SquaredDistance(settings.alpha)
    else:
        local_set = Simplex(settings.epsilon)
    return laminar_solver(RegularisedGame(tree, loss, local_set), settings, settings.local_minimizer)
