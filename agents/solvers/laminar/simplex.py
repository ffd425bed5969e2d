"""Kernels that bring points back onto the local sets, and draw from them. Vectors are in slot order."""

import math

import numpy as np
from numba.extending import register_jitable

from envs.arrays import Floats
from envs.tree.sequence_form import Blocks

subroutine = register_jitable(error_model="numpy")
"""For what only kernels call. It gets no Python entry point, which shortens the first run's compilation."""

TINY = 1e-100
"""Stands in for a divisor of 0, which calls for an infinite step."""

_TAYLOR = tuple(1 / math.factorial(power) for power in range(11, -1, -1))


@subroutine
def block_span(blocks: Blocks, block: int) -> tuple[int, int, int]:
    """The block's first slot, the slot after its last, and its number of infostates."""
    first, count = blocks.table[block, 0], blocks.table[block, 2]
    return first, first + count * blocks.table[block, 3], count


@subroutine
def subtract_largest(blocks: Blocks, part: int, vector: Floats, largest: Floats) -> None:
    for block in range(blocks.first_block[part], blocks.first_block[part + 1]):
        first, end, count = block_span(blocks, block)
        for j in range(count):
            largest[j] = vector[first + j]
        for row in range(first + count, end, count):
            for j in range(count):
                largest[j] = max(largest[j], vector[row + j])
        for row in range(first, end, count):
            for j in range(count):
                vector[row + j] -= largest[j]


@subroutine
def _exp(x: float) -> float:
    """exp(x / 512)^512 for x ≤ 0: exact to 13 digits, and never below exp(−100).

    math.exp cannot be vectorised, and alone would take longer than a whole iteration of CFR.
    """
    x, y = max(x, -100.0) / 512, 0.0
    for coefficient in _TAYLOR:
        y = y * x + coefficient
    for _ in range(9):
        y *= y
    return y


@subroutine
def softmax(blocks: Blocks, part: int, logs: Floats, strategy: Floats, total: Floats) -> None:
    """Turn logits into log-probabilities in place, and write the probabilities to `strategy`."""
    subtract_largest(blocks, part, logs, total)
    for block in range(blocks.first_block[part], blocks.first_block[part + 1]):
        first, end, count = block_span(blocks, block)
        for j in range(count):
            total[j] = 0.0
        for row in range(first, end, count):
            for j in range(count):
                strategy[row + j] = _exp(logs[row + j])
                total[j] += strategy[row + j]
        for row in range(first, end, count):
            for j in range(count):
                strategy[row + j] /= total[j]
        for j in range(count):
            total[j] = math.log(total[j])
        for row in range(first, end, count):
            for j in range(count):
                logs[row + j] -= total[j]


@subroutine
def project(blocks: Blocks, part: int, floor: float, y: Floats, scratch: Floats) -> None:
    """The Euclidean projection onto {x ≥ floor, Σ x = 1}, in place (Michelot 1986).

    x = floor + max(y − threshold, 0). Each round raises the threshold and drops the actions below it.
    """
    threshold, total, kept = scratch[0], scratch[1], scratch[2]
    subtract_largest(blocks, part, y, total)
    for block in range(blocks.first_block[part], blocks.first_block[part + 1]):
        first, end, count = block_span(blocks, block)
        actions = np.int64(blocks.table[block, 3])
        mass = max(1.0 - floor * actions, 0.0)
        for j in range(count):
            threshold[j] = -mass  # no lower, or the largest entry alone would take more than all
        for _ in range(actions - 1):
            for j in range(count):
                total[j] = kept[j] = 0.0
            for row in range(first, end, count):
                for j in range(count):
                    above = y[row + j] >= threshold[j]
                    total[j] += y[row + j] if above else 0.0
                    kept[j] += 1.0 if above else 0.0
            raised = False
            for j in range(count):
                level = (total[j] - mass) / kept[j]
                raised |= level > threshold[j]
                threshold[j] = max(level, threshold[j])
            if not raised:
                break
        for row in range(first, end, count):
            for j in range(count):
                y[row + j] = floor + max(y[row + j] - threshold[j], 0.0)


@subroutine
def draw_pure_strategy(blocks: Blocks, strategy: Floats, draws: Floats, reach: Floats, left: Floats) -> None:
    """Every player's `reach` under a pure strategy. `draws` [I], uniform on [0, 1), are used up."""
    for block in range(len(blocks.table)):
        first, end, count = block_span(blocks, block)
        infostate, last = blocks.table[block, 1], end - count
        for j in range(count):
            left[j] = reach[blocks.parent[infostate + j]]
        for row in range(first, last, count):
            for j in range(count):
                draws[infostate + j] -= strategy[row + j]
                reach[row + j] = left[j] if draws[infostate + j] < 0 else 0.0
                left[j] -= reach[row + j]
        for j in range(count):
            reach[last + j] = left[j]
