"""Self-play in a matrix game, and how far the joint play is from a correlated equilibrium.

Payoffs are an array [players, actions of player 0, actions of player 1, …].
"""

from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from agents.regret.minimizer import SimplexMinimizerFactory, checked_count, checked_distribution
from envs.arrays import Floats
from envs.errors import InputError, require
from envs.tree.tree import Tree


def normal_form(tree: Tree) -> Floats:
    """The payoffs of a game in which each player makes one decision, knowing nothing."""
    players = tree.num_players
    one_each = (np.diff(tree.first_infostate) == 1).all() and (tree.terminal_sequences >= players).all()
    require(one_each, "This is not a matrix game. Give one in which each player moves once, unseen.")
    payoffs = np.zeros((*np.diff(tree.first_sequence), players))
    actions = tree.terminal_sequences - tree.first_sequence[:-1]
    np.add.at(payoffs, tuple(actions.T), tree.terminal_chance[:, None] * tree.terminal_payoffs)
    return np.moveaxis(payoffs, -1, 0)


def joint_self_play(payoffs: ArrayLike, minimizer: SimplexMinimizerFactory, rounds: int) -> Floats:
    """The mean over rounds of the distribution over joint actions."""
    tables = _checked_payoffs(payoffs)
    players = [minimizer(actions) for actions in tables.shape[1:]]
    joint = np.zeros(tables.shape[1:])
    for _ in range(checked_count(rounds, "rounds", 1)):
        strategies = [
            checked_distribution(player.next_strategy(), joint.shape[seat])
            for seat, player in enumerate(players)
        ]
        joint += reduce(np.multiply.outer, strategies)
        for seat, player in enumerate(players):
            others = reversed(strategies[:seat] + strategies[seat + 1 :])
            player.observe_utility(reduce(np.matmul, others, np.moveaxis(tables[seat], seat, 0)))
    return joint / rounds


def correlated_gaps(payoffs: ArrayLike, joint: Floats) -> tuple[float, float]:
    """The most that a player gains by swapping one recommended action for another, and by ignoring them all.

    The first is 0 at a correlated equilibrium, and the second at a coarse one.
    """
    tables = _checked_payoffs(payoffs)
    shape = tables.shape[1:]
    gap = coarse_gap = 0.0
    for seat, table in enumerate(tables):
        told, paid = (np.moveaxis(array, seat, 0).reshape(shape[seat], -1) for array in (joint, table))
        value = told @ paid.T  # [a, b]: from playing b whenever a is recommended
        gain = value - value.diagonal()[:, None]
        gap, coarse_gap = max(gap, gain.max()), max(coarse_gap, gain.sum(axis=0).max())
    return float(gap), float(coarse_gap)


def _checked_payoffs(payoffs: ArrayLike) -> Floats:
    fix = "Give one table of finite numbers for each player, each with one axis for each player."
    try:
        tables = np.array(payoffs, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"The payoffs are not an array of numbers. {fix}") from error
    fits = tables.size and tables.shape[:1] == (tables.ndim - 1,) and np.isfinite(tables).all()
    require(fits, f"The payoffs, of shape {tables.shape}, do not make a game. {fix}")
    return tables
