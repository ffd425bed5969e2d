"""The passes over one part of a sequence form. Every vector here is in slot order.

`scratch` is a float64[I] that a pass may overwrite. No pass reorders a sum, so its result does not depend on
the width of the processor's vectors.
"""

import numpy as np

from envs.arrays import Floats
from envs.kernel_cache.jit import njit
from envs.tree.sequence_form import LANES, Blocks, Payoffs

kernel = njit(cache=True, nogil=True, error_model="numpy")

# Adding a plain integer to an unsigned index would make it signed.
_ONE, _TWO, _THREE, _LANES = map(np.uint64, (1, 2, 3, LANES))


@kernel
def block_shape(blocks: Blocks, block: int) -> tuple[int, int, int, int]:
    """A block's first slot, first infostate, infostates and actions."""
    return blocks.table[block, 0], blocks.table[block, 1], blocks.table[block, 2], blocks.table[block, 3]


@kernel
def normalize(blocks: Blocks, part: int, weights: Floats, scratch: Floats) -> None:
    """Scale non-negative `weights` to a strategy, in place; uniform where an infostate's are all 0."""
    for block in range(blocks.first_block[part], blocks.first_block[part + 1]):
        first, _, count, actions = block_shape(blocks, block)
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
def realize(blocks: Blocks, part: int, strategy: Floats, reach: Floats, scratch: Floats) -> None:
    """reach(s, a) = reach(s) · strategy(s, a), from the root down, given 1 at the empty sequence."""
    for block in range(blocks.first_block[part], blocks.first_block[part + 1]):
        first, infostate, count, actions = block_shape(blocks, block)
        for j in range(count):
            scratch[j] = reach[blocks.parent[infostate + j]]
        for row in range(first, first + actions * count, count):
            for j in range(count):
                reach[row + j] = scratch[j] * strategy[row + j]


@kernel
def gather_utility(blocks: Blocks, payoffs: Payoffs, part: int, reach: Floats, utility: Floats) -> None:
    """The gradient of a player's expected payoff with respect to that player's `reach`."""
    for s in range(blocks.first_slot[part], blocks.first_slot[part + 1]):
        utility[s] = 0.0
    if len(payoffs.columns) == 1:
        _multiply_matrix(payoffs, part, reach, utility)
    else:
        _contract_tensor(payoffs, part, reach, utility)


@kernel
def _multiply_matrix(payoffs: Payoffs, part: int, reach: Floats, utility: Floats) -> None:
    """The two-player case of `_contract_tensor`, with the lanes written out to keep them in registers."""
    rows, columns, weights = payoffs.rows, payoffs.columns[0], payoffs.weights
    entry = payoffs.first_entry[payoffs.first_bundle[part]]
    for bundle in range(payoffs.first_bundle[part], payoffs.first_bundle[part + 1]):
        sum0 = sum1 = sum2 = sum3 = 0.0
        end, row = payoffs.first_entry[bundle + _ONE], bundle * _LANES
        while entry < end:
            sum0 += weights[entry] * reach[columns[entry]]
            sum1 += weights[entry + _ONE] * reach[columns[entry + _ONE]]
            sum2 += weights[entry + _TWO] * reach[columns[entry + _TWO]]
            sum3 += weights[entry + _THREE] * reach[columns[entry + _THREE]]
            entry += _LANES
        utility[rows[row]], utility[rows[row + _ONE]] = sum0, sum1
        utility[rows[row + _TWO]], utility[rows[row + _THREE]] = sum2, sum3


@kernel
def _contract_tensor(payoffs: Payoffs, part: int, reach: Floats, utility: Floats) -> None:
    for bundle in range(payoffs.first_bundle[part], payoffs.first_bundle[part + 1]):
        for lane in range(_LANES):
            total = 0.0
            for entry in range(
                payoffs.first_entry[bundle] + lane, payoffs.first_entry[bundle + _ONE], _LANES
            ):
                term = payoffs.weights[entry]
                for other in range(len(payoffs.columns)):
                    term *= reach[payoffs.columns[other, entry]]
                total += term
            utility[payoffs.rows[bundle * _LANES + lane]] = total


@kernel
def back_up(
    blocks: Blocks, part: int, strategy: Floats, utility: Floats, scratch: Floats, baseline: float
) -> None:
    """Turn `utility` into v(s, a) − baseline · v(s), in place, from the leaves up.

    A baseline of 0 gives counterfactual values, and 1 counterfactual regrets. The part's share of the
    player's expected payoff is added to the empty sequence.
    """
    for block in range(blocks.first_block[part + 1] - 1, blocks.first_block[part] - 1, -1):
        first, infostate, count, actions = block_shape(blocks, block)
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
def back_up_best(blocks: Blocks, part: int, utility: Floats, scratch: Floats) -> None:
    """Turn `utility` into the counterfactual values of a best response, in place."""
    for block in range(blocks.first_block[part + 1] - 1, blocks.first_block[part] - 1, -1):
        first, infostate, count, actions = block_shape(blocks, block)
        for j in range(count):
            scratch[j] = utility[first + j]
        for row in range(first + count, first + actions * count, count):
            for j in range(count):
                scratch[j] = max(scratch[j], utility[row + j])
        for j in range(count):
            utility[blocks.parent[infostate + j]] += scratch[j]
