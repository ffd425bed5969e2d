"""Kernels that bring points back onto the local sets, and draw from them. Vectors are in slot order."""

import math

from numba.extending import register_jitable

from agents.regret.projection import project_columns, subtract_largest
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
    for block in range(blocks.first_block[part], blocks.first_block[part + 1]):
        first, end, count = block_span(blocks, block)
        subtract_largest(logs, first, end, count, total)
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
    """Onto {x ≥ floor, Σ x = 1} at each infostate, in place."""
    for block in range(blocks.first_block[part], blocks.first_block[part + 1]):
        first, end, count = block_span(blocks, block)
        project_columns(y, first, end, count, floor, scratch)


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
