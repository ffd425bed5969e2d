from functools import cache

import numpy as np
import pytest

from agents.solvers.registry import make_solver
from agents.solvers.solver import SolverSettings
from envs.game import Game, GameDefinition, load_game


@pytest.fixture(scope="session")
def tree_of():
    """The tree of a game string, or of a zero-sum payoff matrix."""
    named = cache(lambda name: load_game(name).tree)

    def tree_of(game):
        if isinstance(game, str):
            return named(game)
        text = "\n".join(",".join(map(repr, row)) for row in np.asarray(game, float).tolist())
        return Game(GameDefinition("matrix.csv", ".csv", text)).tree

    return tree_of


@pytest.fixture(scope="session")
def solved():
    def solved(name, tree, iterations, **settings):
        solver = make_solver(name, tree, SolverSettings(**settings))
        solver.iterate(iterations)
        return solver

    return solved
