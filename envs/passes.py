"""The passes over one player's part of a sequence form. Every vector here is in slot order.

`scratch` is a float64[I] that a pass may overwrite. No pass reorders a sum, so its result does not depend on
the width of the processor's vectors.
"""

import numpy as np
from numba import njit

from envs.sequence_form import LANES, Blocks, Payoffs
from envs.tree import Floats

kernel = njit(cache=True, nogil=True, error_model="numpy")


@kernel
def normalize(blocks: Blocks, player: int, weights: Floats, scratch: Floats) -> None:
    """Scale non-negative `weights` to a strategy, in place; uniform where an infostate's are all 0."""
    for block in range(blocks.first_block[player], blocks.first_block[player + 1]):
        first, _, count, actions = _block(blocks, block)
        for j in range(count):
            scratch[j] = weights[first + j]
        for row in range(first + count, first + actions * count, count):
            for j in range(count):
                scratch[j] += weights[row + j]
        uniform = 1.0 / actions
        for row in range(first, first + actions * count, count):
            for j in range(count):
                share = weights[row + j] / scratch[j]
                weights[row + j] = share if scratch[j] > 0 else uniform


@kernel
def realize(blocks: Blocks, player: int, strategy: Floats, reach: Floats, scratch: Floats) -> None:
    """reach(s, a) = reach(s) · strategy(s, a), from the root down."""
    reach[player] = 1.0
    for block in range(blocks.first_block[player], blocks.first_block[player + 1]):
        first, infostate, count, actions = _block(blocks, block)
        for j in range(count):
            scratch[j] = reach[blocks.parent[infostate + j]]
        for row in range(first, first + actions * count, count):
            for j in range(count):
                reach[row + j] = scratch[j] * strategy[row + j]


@kernel
def gather_utility(blocks: Blocks, payoffs: Payoffs, player: int, reach: Floats, utility: Floats) -> None:
    """The gradient of the player's expected payoff with respect to that player's `reach`."""
    utility[player] = 0.0
    for s in range(blocks.first_slot[player], blocks.first_slot[player + 1]):
        utility[s] = 0.0
    rows, columns, weights = payoffs.rows, payoffs.columns, payoffs.weights
    for bundle in range(payoffs.first_bundle[player], payoffs.first_bundle[player + 1]):
        sum0 = sum1 = sum2 = sum3 = 0.0
        for step in range(payoffs.first_step[bundle], payoffs.first_step[bundle + 1]):
            entry = LANES * step
            e0, e1, e2, e3 = np.uint64(entry), np.uint64(entry + 1), np.uint64(entry + 2), np.uint64(entry + 3)
            term0 = weights[e0] * reach[columns[0, e0]]
            term1 = weights[e1] * reach[columns[0, e1]]
            term2 = weights[e2] * reach[columns[0, e2]]
            term3 = weights[e3] * reach[columns[0, e3]]
            for other in range(1, len(columns)):
                term0 *= reach[columns[other, e0]]
                term1 *= reach[columns[other, e1]]
                term2 *= reach[columns[other, e2]]
                term3 *= reach[columns[other, e3]]
            sum0, sum1, sum2, sum3 = sum0 + term0, sum1 + term1, sum2 + term2, sum3 + term3
        utility[rows[bundle, 0]], utility[rows[bundle, 1]] = sum0, sum1
        utility[rows[bundle, 2]], utility[rows[bundle, 3]] = sum2, sum3


@kernel
def back_up(
    blocks: Blocks, player: int, strategy: Floats, utility: Floats, scratch: Floats, baseline: float
) -> None:
    """Turn `utility` into v(s, a) − baseline · v(s), in place, from the leaves up.

    A baseline of 0 gives counterfactual values, and 1 counterfactual regrets. The empty sequence gets the
    player's expected payoff.
    """
    for block in range(blocks.first_block[player + 1] - 1, blocks.first_block[player] - 1, -1):
        first, infostate, count, actions = _block(blocks, block)
        for j in range(count):
            scratch[j] = strategy[first + j] * utility[first + j]
        for row in range(first + count, first + actions * count, count):
            for j in range(count):
                scratch[j] += strategy[row + j] * utility[row + j]
        for row in range(first, first + actions * count, count):
            for j in range(count):
                utility[row + j] -= baseline * scratch[j]
        for j in range(count):
            utility[blocks.parent[infostate + j]] += scratch[j]


@kernel
def back_up_best(blocks: Blocks, player: int, utility: Floats, scratch: Floats) -> None:
    """Turn `utility` into the counterfactual values of a best response, in place."""
    for block in range(blocks.first_block[player + 1] - 1, blocks.first_block[player] - 1, -1):
        first, infostate, count, actions = _block(blocks, block)
        for j in range(count):
            scratch[j] = utility[first + j]
        for row in range(first + count, first + actions * count, count):
            for j in range(count):
                scratch[j] = max(scratch[j], utility[row + j])
        for j in range(count):
            utility[blocks.parent[infostate + j]] += scratch[j]


@kernel
def _block(blocks: Blocks, block: int) -> tuple[int, int, int, int]:
    return blocks.table[block, 0], blocks.table[block, 1], blocks.table[block, 2], blocks.table[block, 3]
