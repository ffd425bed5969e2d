"""The solvers by name. A solver's module is imported only when it is used."""

from importlib import import_module

from agents.solvers.solver import Solver, SolverSettings
from envs.errors import choose
from envs.tree.tree import Tree

_CFR = ("threads",)
_STEPS = ("step_size", "step_rule")
_REGRESSION = ("link", "power", "temperature", "partitions", "buckets", "ridge", "seed")

# The module that has make_solver(name, tree, settings), and what it reads besides updates and averaging.
_SOLVERS = {
    "cfr": ("cfr", _CFR),
    "cfr+": ("cfr", _CFR),
    "dcfr": ("cfr", (*_CFR, "positive_discount", "negative_discount")),
    "pcfr+": ("cfr", _CFR),
    "rcfr": ("regression_cfr", _REGRESSION),
    "pgpi": ("policy_iteration", _STEPS),
    "acpi": ("policy_iteration", _STEPS),
    "qre": ("laminar.equilibria", ("rationality", "local_minimizer")),
    "l2": ("laminar.equilibria", ("alpha", "local_minimizer")),
    "perturbed": ("laminar.equilibria", ("epsilon", "local_minimizer")),
}
SOLVERS = tuple(_SOLVERS)


def make_solver(name: str, tree: Tree, settings: SolverSettings) -> Solver:
    module, _ = _SOLVERS[choose("solver", name, SOLVERS)]
    solver: Solver = import_module(f"agents.solvers.{module}").make_solver(name, tree, settings)
    return solver


def settings_read(name: str, link: str) -> list[str]:
    """The fields of `SolverSettings` that make a difference to this solver."""
    _, own = _SOLVERS[choose("solver", name, SOLVERS)]
    of_the_other_link = "temperature" if link == "polynomial" else "power"
    return [key for key in ("updates", "averaging", *own) if key != of_the_other_link]
