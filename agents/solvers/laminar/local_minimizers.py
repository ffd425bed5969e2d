"""The built-in local minimizers, as kernels over one part of the sequence form. Vectors are in slot order.

Each reads `utility`, the linear part of the laminar loss, and proposes the next point. The caller brings
that point back onto the local set.
"""

import math
from typing import NamedTuple

from agents.regret.projection import subtract_largest
from agents.solvers.adaptive_step import adapt_step
from agents.solvers.laminar.blockwise import TINY, block_span, subroutine
from agents.solvers.matching import PLUS, Matching, match_regrets
from envs.arrays import Floats
from envs.tree.passes import normalize
from envs.tree.sequence_form import Blocks

MIRROR, GRADIENT, LEADER, MATCHING = range(4)


class LocalRule(NamedTuple):
    """A minimizer of the loss entropy · Σ x log x + squared · ‖x − center‖², with x ≥ floor."""

    method: int
    prediction: float = 0.0  # MIRROR: how much of the latest observation is counted again, ahead of time
    matching: Matching = Matching(PLUS)  # MATCHING: which variant
    step: float = 1.0  # GRADIENT: multiplies 1/√t; 0 for the adaptive step
    entropy: float = 0.0
    squared: float = 0.0
    floor: float = 0.0


class Vectors(NamedTuple):
    strategy: Floats  # [S]
    logs: Floats  # [S] log(strategy), kept only for an entropy loss
    center: Floats  # [S]
    utility: Floats  # [S]
    memory: Floats  # [S] MIRROR: the last utility; LEADER: its mean; MATCHING: regrets; GRADIENT: norms
    variation: Floats  # [S] MIRROR: Σ (range of the change in utility)², at each infostate's first action
    scratch: Floats  # [3, I]


@subroutine
def mirror_descent(blocks: Blocks, part: int, rule: LocalRule, vectors: Vectors) -> None:
    """x ← argmax ⟨predicted utility, x⟩ − ℓ(x) − inertia · D(x ‖ the last x), D being the loss's divergence.

    The inertia is the root of the utility's variation so far (Rakhlin and Sridharan 2013). So it needs no
    tuning to the payoffs' scale, and it stops growing as play settles, which makes convergence linear.
    """
    utility, last, variation, center = vectors.utility, vectors.memory, vectors.variation, vectors.center
    point = vectors.logs if rule.entropy > 0 else vectors.strategy
    caution = 0.5 if rule.entropy > 0 else 1.0  # a logit moves a probability by at most a quarter as much
    pull, prediction = 2 * rule.squared, rule.prediction
    curvature = max(rule.entropy + pull, TINY)
    high, low, inertia = vectors.scratch[0], vectors.scratch[1], vectors.scratch[2]
    for block in range(blocks.first_block[part], blocks.first_block[part + 1]):
        first, end, count = block_span(blocks, block)
        for j in range(count):
            high[j] = low[j] = utility[first + j] - last[first + j]
        for row in range(first + count, end, count):
            for j in range(count):
                change = utility[row + j] - last[row + j]
                high[j], low[j] = max(high[j], change), min(low[j], change)
        for j in range(count):
            variation[first + j] += (high[j] - low[j]) ** 2
            inertia[j] = caution * math.sqrt(variation[first + j])
        for row in range(first, end, count):
            for j in range(count):
                s = row + j
                target = utility[s] + prediction * (utility[s] - last[s]) + pull * center[s]
                point[s] = (inertia[j] * point[s] + target) / (inertia[j] + curvature)
                last[s] = utility[s]


@subroutine
def follow_the_leader(blocks: Blocks, part: int, rule: LocalRule, iteration: int, vectors: Vectors) -> None:
    """x ← argmax ⟨mean utility so far, x⟩ − ℓ(x). Of equally good points, the one nearest the center."""
    utility, mean, center = vectors.utility, vectors.memory, vectors.center
    point = vectors.logs if rule.entropy > 0 else vectors.strategy
    share, step = 1.0 / iteration, 1.0 / max(rule.entropy + 2 * rule.squared, TINY)
    for s in range(blocks.first_slot[part], blocks.first_slot[part + 1]):
        mean[s] += share * (utility[s] - mean[s])
        point[s] = mean[s]
    for block in range(blocks.first_block[part], blocks.first_block[part + 1]):
        first, end, count = block_span(blocks, block)
        subtract_largest(point, first, end, count, vectors.scratch[0])
    for s in range(blocks.first_slot[part], blocks.first_slot[part + 1]):
        point[s] = center[s] + step * point[s]


@subroutine
def gradient_descent(blocks: Blocks, part: int, rule: LocalRule, iteration: int, vectors: Vectors) -> None:
    """x ← x − step / √t · ∇(the laminar loss). The paper's algorithm 2."""
    _take_tangent(blocks, part, rule, vectors)
    strategy, utility, step = vectors.strategy, vectors.utility, rule.step / math.sqrt(iteration)
    if not step:
        adapt_step(blocks, part, strategy, utility, vectors.memory)
        step = 1.0
    for s in range(blocks.first_slot[part], blocks.first_slot[part + 1]):
        strategy[s] += step * utility[s]


@subroutine
def match_corners(blocks: Blocks, part: int, rule: LocalRule, iteration: int, vectors: Vectors) -> None:
    """Regret matching over the corners of the local set (Farina, Kroer and Sandholm 2017)."""
    strategy, latest, regrets = vectors.strategy, vectors.utility, vectors.memory
    if rule.entropy + rule.squared + rule.floor > 0:
        _take_tangent(blocks, part, rule, vectors)
        _regret_corners(blocks, part, rule.floor, strategy, latest, vectors.scratch[0])
    own = slice(blocks.first_slot[part], blocks.first_slot[part + 1])
    match_regrets(rule.matching, iteration, latest[own], regrets[own], strategy[own])
    normalize(blocks, part, strategy, vectors.scratch[0])
    for block in range(blocks.first_block[part], blocks.first_block[part + 1]):
        first, end, _ = block_span(blocks, block)
        mass = 1.0 - rule.floor * blocks.table[block, 3]
        for s in range(first, end):
            strategy[s] = rule.floor + mass * strategy[s]


@subroutine
def _take_tangent(blocks: Blocks, part: int, rule: LocalRule, vectors: Vectors) -> None:
    """utility ← utility − ∇ℓ(x), up to a constant."""
    strategy, logs, center, utility = vectors.strategy, vectors.logs, vectors.center, vectors.utility
    for s in range(blocks.first_slot[part], blocks.first_slot[part + 1]):
        utility[s] -= rule.entropy * logs[s] + 2 * rule.squared * (strategy[s] - center[s])


@subroutine
def _regret_corners(
    blocks: Blocks, part: int, floor: float, strategy: Floats, utility: Floats, shift: Floats
) -> None:
    """utility(a) ← ⟨utility, corner a − x⟩, where corner a gives `floor` to every other action."""
    for block in range(blocks.first_block[part], blocks.first_block[part + 1]):
        first, end, count = block_span(blocks, block)
        mass = 1.0 - floor * blocks.table[block, 3]
        for j in range(count):
            shift[j] = 0.0
        for row in range(first, end, count):
            for j in range(count):
                shift[j] += (floor - strategy[row + j]) * utility[row + j]
        for row in range(first, end, count):
            for j in range(count):
                utility[row + j] = mass * utility[row + j] + shift[j]
