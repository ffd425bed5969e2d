"""The solvers by name. A solver's module is imported only when it is used."""

from pkgutil import resolve_name

from agents.solvers.solver import Solver, SolverSettings
from envs.errors import choose
from envs.tree.tree import Tree

_CFR = ("threads",)
_STEPS = ("step_size", "step_rule")
_REGRESSION = ("link", "power", "temperature", "partitions", "buckets", "ridge", "seed")

# What makes the solver from (name, tree, settings), and what it reads besides updates and averaging.
_SOLVERS = {
    "cfr": ("cfr:CFR", _CFR),
    "cfr+": ("cfr:CFR", _CFR),
    "dcfr": ("cfr:CFR", (*_CFR, "positive_discount", "negative_discount")),
    "pcfr+": ("cfr:CFR", _CFR),
    "rcfr": ("regression_cfr:RegressionCFR", _REGRESSION),
    "pgpi": ("policy_iteration:PolicyIteration", _STEPS),
    "acpi": ("policy_iteration:PolicyIteration", _STEPS),
    "qre": ("laminar.equilibria:make_solver", ("rationality", "local_minimizer")),
    "l2": ("laminar.equilibria:make_solver", ("alpha", "local_minimizer")),
    "perturbed": ("laminar.equilibria:make_solver", ("epsilon", "local_minimizer")),
}
SOLVERS = tuple(_SOLVERS)


def make_solver(name: str, tree: Tree, settings: SolverSettings) -> Solver:
    maker, _ = _SOLVERS[choose("solver", name, SOLVERS)]
    solver: Solver = resolve_name(f"agents.solvers.{maker}")(name, tree, settings)
    return solver


def settings_read(name: str, link: str) -> list[str]:
    """The fields of `SolverSettings` that make a difference to this solver."""
    _, own = _SOLVERS[choose("solver", name, SOLVERS)]
    of_the_other_link = "temperature" if link == "polynomial" else "power"
    return [key for key in ("updates", "averaging", *own) if key != of_the_other_link]
