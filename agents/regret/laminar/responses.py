"""The regularised best response at an infostate: the least that a laminar loss takes on the local set."""

import numpy as np
from scipy.special import logsumexp

from agents.regret.laminar.checks import CheckedLoss, CheckedSet
from agents.regret.laminar.parts import (
    DecisionPoints,
    Entropy,
    LaminarLoss,
    LocalLoss,
    LocalSet,
    Simplex,
    SquaredDistance,
)
from envs.tree import Floats

_SEARCH_STEPS = 500
_TOLERANCE = 1e-12
_FAR = 1e7  # a projection from this far away finds the set's extreme point in that direction


def best_value(values: Floats, loss: LocalLoss, local_set: LocalSet, points: DecisionPoints) -> Floats:
    """[n] the maximum of ⟨values, x⟩ − ℓ(x) over the set: in closed form where there is one."""
    if type(local_set) is Simplex:
        floor = local_set.epsilon
        if is_linear(loss):
            return floor * values.sum(axis=1) + (1 - floor * values.shape[1]) * values.max(axis=1)
        if type(loss) is Entropy and floor == 0:
            return loss.weight * logsumexp(values / loss.weight, axis=1)
        if type(loss) is SquaredDistance:
            shortfall = values - values.max(axis=1, keepdims=True)
            x = local_set.project(loss.center_at(points) + shortfall / loss.curvature, points)
            return -LaminarLoss(values, loss, points).value(x)
    return -_search(LaminarLoss(values, CheckedLoss(loss), points), CheckedSet(local_set))


def is_linear(loss: LocalLoss) -> bool:
    return (type(loss) is Entropy or type(loss) is SquaredDistance) and loss.weight == 0


def _search(loss: LaminarLoss, local_set: LocalSet) -> Floats:
    """[n] the minimum, by spectral projected gradient (Birgin, Martínez and Raydan 2000).

    It returns the bound from below that convexity gives, so a search cut short overstates the gap.
    """
    points = loss.points
    x = local_set.project(np.full(points.shape, 1 / points.shape[1]), points)
    value, slope = loss.value(x), slope_within_simplex(loss.gradient(x), x)
    tolerance = _TOLERANCE * (abs(value) + abs(slope).max(axis=1))
    step, ceiling, bound = _unit_step(slope), value, np.full(len(x), -np.inf)
    for _ in range(_SEARCH_STEPS):
        farthest = _FAR * _unit_step(slope)
        extreme = local_set.project(x - farthest[:, None] * slope, points)
        bound = np.maximum(bound, value + np.minimum((slope * (extreme - x)).sum(axis=1), 0))
        if (value - bound <= tolerance).all():
            break
        step = np.minimum(step, farthest)
        trial = local_set.project(x - step[:, None] * slope, points)
        trial_value, trial_slope = loss.value(trial), slope_within_simplex(loss.gradient(trial), trial)
        distance, bend = ((trial - x) ** 2).sum(axis=1), ((trial - x) * (trial_slope - slope)).sum(axis=1)
        secant = np.divide(distance, bend, out=4 * step, where=bend > 0)
        better = trial_value <= ceiling + tolerance
        step = np.where(better, secant, np.minimum(secant, step / 4))
        x[better], slope[better] = trial[better], trial_slope[better]
        value = np.where(better, trial_value, value)
        ceiling = (ceiling + value) / 2
    return bound


def slope_within_simplex(gradient: Floats, x: Floats) -> Floats:
    """The gradient at x, less a constant that no move within the simplex feels."""
    return gradient - (gradient * x).sum(axis=1, keepdims=True)


def _unit_step(slope: Floats) -> Floats:
    return 1 / np.maximum(abs(slope).max(axis=1), 1e-100)
