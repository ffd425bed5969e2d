"""Regularised best responses: in closed form for the built-in parts, and by search for any others."""

import math
from typing import NamedTuple

import numpy as np

from agents.regret.projection import project_columns, subtract_largest
from agents.solvers.laminar.blockwise import TINY, block_span, subroutine
from agents.solvers.laminar.local import LaminarLoss, LocalSet
from envs.arrays import Floats
from envs.tree.passes import kernel
from envs.tree.sequence_form import Blocks, Slots

_SEARCH_STEPS = 500
_TOLERANCE = 1e-12
_FAR = 1e7  # a projection from this far away finds the set's extreme point in that direction


class ClosedForm(NamedTuple):
    """The loss entropy · Σ x log x, or else squared · ‖x − center‖² with x ≥ floor."""

    entropy: float
    squared: float
    floor: float
    center: Floats  # [S] in slot order


@kernel
def back_up_both(blocks: Blocks, local: ClosedForm, strategy: Floats, played: Floats, best: Floats) -> None:
    """Turn two copies of the utilities into regularised values: of `strategy`, and of a best response.

    Vectors are in slot order.
    """
    response, scratch = np.empty(len(best)), np.empty((3, len(blocks.parent)))
    for block in range(len(blocks.table) - 1, -1, -1):
        first, end, count = block_span(blocks, block)
        parent = blocks.parent[blocks.table[block, 1] :]
        _add_values(local, parent, first, end, count, strategy, played)
        if local.entropy > 0:
            for j in range(count):
                best[parent[j]] += _soft_maximum(best, first + j, end, count, local.entropy)
            continue
        for s in range(first, end):
            response[s] = best[s]
        subtract_largest(response, first, end, count, scratch[0])
        for s in range(first, end):
            response[s] = local.center[s] + response[s] / max(2 * local.squared, TINY)
        project_columns(response, first, end, count, local.floor, scratch)
        _add_values(local, parent, first, end, count, response, best)


@subroutine
def _add_values(
    local: ClosedForm, parent: Slots, first: int, end: int, count: int, x: Floats, values: Floats
) -> None:
    """Add ⟨values, x⟩ − ℓ(x) of each infostate of a block to the value of its parent."""
    for j in range(count):
        for s in range(first + j, end, count):
            values[parent[j]] += _term(local, s, x[s], values[s])


@subroutine
def _soft_maximum(values: Floats, first: int, end: int, stride: int, temperature: float) -> float:
    """τ log Σ exp(values / τ), the most that ⟨values, x⟩ − τ Σ x log x can be."""
    top, total = -math.inf, 0.0
    for s in range(first, end, stride):
        top = max(top, values[s])
    for s in range(first, end, stride):
        total += math.exp((values[s] - top) / temperature)
    return top + temperature * math.log(total)


@subroutine
def _term(local: ClosedForm, slot: int, x: float, value: float) -> float:
    """One action's share of ⟨values, x⟩ − ℓ(x)."""
    if local.entropy > 0 and x > 0:
        return x * (value - local.entropy * math.log(x))
    return x * value - local.squared * (x - local.center[slot]) ** 2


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
