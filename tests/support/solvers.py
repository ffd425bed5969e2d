"""Games, strategies and utility sequences for the tests of exact work."""

from functools import cache

import numpy as np
import pyspiel

from agents.solvers.registry import make_solver
from agents.solvers.solver import SolverSettings
from envs.game import load_game

GOOFSPIEL = "goofspiel(num_cards=4,imp_info=True,points_order=descending)"
KUHN_3 = "kuhn_poker(players=3)"

game_of = cache(load_game)


def tree_of(name):
    return game_of(name).tree


def solved(game, solver, iterations, **settings):
    running = make_solver(
        solver, tree_of(game) if isinstance(game, str) else game, SolverSettings(**settings)
    )
    running.iterate(iterations)
    return running


def random_strategy(tree, seed, zeros=0.0):
    rng = np.random.default_rng(seed)
    return tree.normalize(
        rng.exponential(size=tree.num_sequences) * (rng.random(tree.num_sequences) >= zeros)
    )


def openspiel_table(tree, strategy):
    """For OpenSpiel's C++, which keys a policy by the information-state string alone."""
    assert len(set(tree.names)) == tree.num_infostates
    pairs = list(zip(tree.sequence_action.tolist(), strategy.tolist(), strict=True))
    return pyspiel.TabularPolicy({name: pairs[tree.sequences(i)] for i, name in enumerate(tree.names)})


def adversary(kind, rng):
    """Maps a strategy to a utility in [−1, 1]."""
    bias = rng.uniform(-0.3, 0.3, 64)
    return {
        "punishing": lambda x: np.where(np.arange(len(x)) == x.argmax(), -1.0, 1.0),
        "rewarding the rarest": lambda x: np.where(np.arange(len(x)) == x.argmin(), 1.0, -1.0),
        "random": lambda x: bias[: len(x)] + rng.uniform(-0.7, 0.7, len(x)),
        "constant": lambda x: np.where(np.arange(len(x)) == 0, 1.0, -1.0),
    }[kind]


ADVERSARIES = ("punishing", "rewarding the rarest", "random", "constant")


def play(minimizer, utility_of, rounds):
    """The strategies and the utilities, each [rounds, size]."""
    strategies, utilities = [], []
    for _ in range(rounds):
        strategies.append(minimizer.next_strategy())
        utilities.append(utility_of(strategies[-1]))
        minimizer.observe_utility(utilities[-1])
    return np.array(strategies), np.array(utilities)


def external_regret(strategies, utilities):
    return utilities.sum(axis=0).max() - (strategies * utilities).sum()
