"""Solvers as opponents, such as `cfr:500`."""

from agents.solvers.registry import SOLVERS, make_solver
from agents.solvers.solver import SolverSettings, final_strategy
from envs.arrays import Floats
from envs.game import Game

__all__ = ["SOLVERS", "solve_strategy"]

_NODES_PER_CALL = 10**8  # a kernel cannot be interrupted, so Ctrl-C is heard between calls


def solve_strategy(game: Game, solver: str, iterations: int) -> Floats:
    """A solver's answer at its default settings. Nothing is written or printed."""
    running = make_solver(solver, game.tree, SolverSettings())
    chunk = max(1, _NODES_PER_CALL // game.tree.num_nodes)
    while iterations > chunk:
        running.iterate(chunk)
        iterations -= chunk
    running.iterate(iterations)
    return final_strategy(running)
