"""A number for each policy from a table of returns."""

from contextlib import suppress

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import LinearConstraint, linprog, minimize
from scipy.special import entr

from envs.arrays import Floats

_NEGLIGIBLE = 1e-7
_ALPHAS = 4.0 ** np.arange(3, -5, -1)  # for returns from 0 to 1. At the last, selection is too weak to fail


def nash_averages(returns: Floats) -> Floats:
    """Each policy's edge over the equilibrium mix of them all (Balduzzi et al. 2018). The best have 0."""
    edge = (returns - returns.T) / 2
    averages: Floats = edge @ most_even_equilibrium(edge / (np.abs(edge).max() or 1))
    return np.where(averages > -_NEGLIGIBLE * np.abs(edge).max(), 0.0, averages)


def most_even_equilibrium(edge: Floats) -> Floats:
    """Of the mixes that no policy beats, the one with the highest entropy. `edge` is antisymmetric."""
    count = len(edge)
    limits = edge, np.zeros(count), np.ones((1, count)), [1.0]
    inside: Floats = np.mean([linprog(-wanted, *limits).x for wanted in np.eye(count)], axis=0)
    used = inside > _NEGLIGIBLE
    # Every equilibrium ties with each policy that any uses, which leaves only these directions to search.
    free = null_space(np.vstack([edge[np.ix_(used, used)], np.ones(used.sum())]), rcond=1e-9)
    if free.size:
        start, beaten = inside[used], edge[np.ix_(~used, used)]
        rules = np.vstack([-free, beaten @ free]), -np.inf, np.concatenate([start, -beaten @ start])
        found = minimize(
            lambda move: -entr((start + free @ move).clip(0)).sum(),
            np.zeros(free.shape[1]),
            jac=lambda move: free.T @ np.log((start + free @ move).clip(1e-12)),
            constraints=LinearConstraint(*rules),
            method="SLSQP",
            tol=1e-14,
        )
        inside[used] = start + free @ found.x
    return inside


def alpha_ranks(returns: Floats) -> Floats:
    """The share of the time that each is played, when either side keeps switching to what earns it more
    (α-Rank, Omidshafiei et al. 2019). α is the highest at which that share is still unique."""
    from open_spiel.python.egt import alpharank  # slow to import

    scaled = (returns - returns.min()) / (np.ptp(returns) or 1)
    for alpha in _ALPHAS:
        with suppress(ValueError), np.errstate(over="ignore"):
            mass = alpharank.compute([scaled, scaled.T], alpha=alpha)[2]
            break
    shares: Floats = np.real(mass).reshape(returns.shape).sum(axis=1).clip(0)
    return shares / shares.sum()
