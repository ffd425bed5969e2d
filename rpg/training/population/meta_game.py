"""The game in which each player picks a member of the population, and its equilibrium."""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy.optimize import linprog

from envs.arrays import Floats
from envs.game import Game
from envs.sampling.lineup import Fixed
from envs.sampling.openspiel import fastest_simulator
from envs.sampling.rollout import rollout
from envs.sampling.teams import constant_sum
from envs.tree import exact
from rpg.evaluation.exact import exact_outcome
from rpg.players.policy import Policy

_REPLICATOR_STEPS, _REPLICATOR_RATE = 5_000, 0.1


def grown(payoffs: Floats, members: Sequence[Policy], episodes: int | None, seed: int) -> Floats:
    """[K, …, K, P] what each profile of members earns. Those that `payoffs` has are not played again.

    Each is exact, or else the mean of `episodes`.
    """
    game, known, count = members[0].game, len(payoffs), len(members)
    payoffs = np.pad(payoffs, [(0, count - known)] * game.num_players + [(0, 0)])
    for profile in itertools.product(range(count), repeat=game.num_players):
        if max(profile) >= known:
            payoffs[profile] = _returns(game, [members[each] for each in profile], episodes, seed)
    return payoffs


def _returns(game: Game, seated: Sequence[Policy], episodes: int | None, seed: int) -> Floats:
    if episodes:  # every profile gets the same seed, so that the luck of the deals favours none
        batch = rollout(fastest_simulator(game, seated), Fixed(dict(enumerate(seated))), episodes, seed)
        means: Floats = batch.returns.mean(axis=0)
        return means
    if not game.has_tree:  # a native form has two players
        returns = exact_outcome(seated).returns
        return np.array([returns[0, 1, 0], returns[1, 0, 1]])
    joined = seated[0].strategy()
    for seat, policy in enumerate(seated[1:], 1):
        joined[game.tree.player_sequences(seat)] = policy.strategy()[game.tree.player_sequences(seat)]
    return exact.values(game.tree, joined)


def equilibrium(payoffs: Floats, game: Game) -> Floats:
    """[P, K] exactly in a two-player game with a constant sum. In any other, replicator dynamics seek one."""
    scaled = (payoffs - payoffs.mean()) / (np.ptp(payoffs) or 1)
    if game.num_players == 2 and constant_sum(game) is not None:
        return np.array([_safest(scaled[..., 0]), _safest(scaled[..., 1].T)])
    from open_spiel.python.algorithms.projected_replicator_dynamics import projected_replicator_dynamics

    by_player = list(np.moveaxis(scaled, -1, 0))
    how = {"prd_iterations": _REPLICATOR_STEPS, "prd_dt": _REPLICATOR_RATE}
    return np.array(projected_replicator_dynamics(by_player, use_approx=True, **how))


def _safest(payoffs: Floats) -> Floats:
    """The mix of the rows whose worst column is best. The last variable is that column's payoff."""
    rows, columns = payoffs.shape
    below = np.hstack([-payoffs.T, np.ones((columns, 1))]), np.zeros(columns)
    total = [[1.0] * rows + [0.0]], [1.0]
    found = linprog([0.0] * rows + [-1.0], *below, *total, bounds=[(0, None)] * rows + [(None, None)])
    mix: Floats = found.x[:rows].clip(0)
    return mix / mix.sum()
