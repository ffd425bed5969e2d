"""Regularised best responses: in closed form for the built-in parts, and by search for any others."""

import math
from typing import NamedTuple

import numpy as np

from agents.solvers.laminar.parts import LaminarLoss, LocalSet
from agents.solvers.laminar.simplex import TINY, subroutine
from envs.arrays import Floats, Indices
from envs.tree.passes import kernel

_SEARCH_STEPS = 500
_TOLERANCE = 1e-12
_FAR = 1e7  # a projection from this far away finds the set's extreme point in that direction


class ClosedForm(NamedTuple):
    """The loss entropy · Σ x log x, or else squared · ‖x − center‖² with x ≥ floor."""

    entropy: float
    squared: float
    floor: float
    center: Floats  # [S]


@kernel
def back_up_both(
    first: Indices, parent: Indices, local: ClosedForm, strategy: Floats, played: Floats, best: Floats
) -> None:
    """Turn two copies of the utilities into regularised values: of `strategy`, and of a best response."""
    x = np.empty(len(best))
    for i in range(len(parent) - 1, -1, -1):
        start, end, top = first[i], first[i + 1], -math.inf
        for s in range(start, end):
            played[parent[i]] += _term(local, s, strategy[s], played[s])
            top = max(top, best[s])
        if local.entropy > 0:
            total = 0.0
            for s in range(start, end):
                total += math.exp((best[s] - top) / local.entropy)
            best[parent[i]] += top + local.entropy * math.log(total)
            continue
        for s in range(start, end):
            x[s] = local.center[s] + (best[s] - top) / max(2 * local.squared, TINY)
        threshold = _threshold(x, start, end, max(1 - local.floor * (end - start), 0.0))
        for s in range(start, end):
            best[parent[i]] += _term(local, s, local.floor + max(x[s] - threshold, 0.0), best[s])


@subroutine
def _term(local: ClosedForm, sequence: int, x: float, value: float) -> float:
    """One action's share of ⟨values, x⟩ − ℓ(x)."""
    if local.entropy > 0 and x > 0:
        return x * (value - local.entropy * math.log(x))
    return x * value - local.squared * (x - local.center[sequence]) ** 2


@subroutine
def _threshold(y: Floats, start: int, end: int, mass: float) -> float:
    """The θ at which Σ max(y − θ, 0) = mass (Michelot 1986)."""
    threshold = -math.inf
    for s in range(start, end):
        threshold = max(threshold, y[s] - mass)
    while True:
        total, kept = -mass, 0
        for s in range(start, end):
            if y[s] >= threshold:
                total, kept = total + y[s], kept + 1
        if not (kept and total / kept > threshold):
            return threshold
        threshold = total / kept


def search_minimum(loss: LaminarLoss, local_set: LocalSet) -> Floats:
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
    return 1 / np.maximum(abs(slope).max(axis=1), TINY)
