"""The solvers by name. A solver's module is imported only when it is used."""

from importlib import import_module

from agents.regret.solver import Solver, SolverSettings
from envs.errors import choose
from envs.tree import Tree

# Each module has make_solver(name, tree, settings).
_MODULES = {
    "cfr": "cfr",
    "cfr+": "cfr",
    "dcfr": "cfr",
    "pcfr+": "cfr",
    "rcfr": "regression_cfr",
    "pgpi": "policy_iteration",
    "acpi": "policy_iteration",
    "qre": "laminar.solvers",
    "l2": "laminar.solvers",
    "perturbed": "laminar.solvers",
}
SOLVERS = tuple(_MODULES)


def make_solver(name: str, tree: Tree, settings: SolverSettings) -> Solver:
    module = import_module(f"agents.regret.{_MODULES[choose('solver', name, SOLVERS)]}")
    solver: Solver = module.make_solver(name, tree, settings)
    return solver
