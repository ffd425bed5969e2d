"""torch's GRUCell and its gradients, row after row, on the padded matrices of `sparse`.

The gates are in torch's order: reset, keep, and the new value.
"""

import numpy as np

from agents.neural.nn.backends.kernels import kernel
from agents.neural.nn.backends.sparse import TILE, add_product, add_transposed_product, blank
from envs.arrays import Indices, Integers, Singles
from envs.lanes import WIDTH

_ONE, _TWO, _SATURATED = np.float32(1), np.float32(2), np.float32(18)
_TAYLOR = tuple(np.float32(1 / k) for k in range(8, 0, -1))

Found = tuple[Singles, Singles, Singles]  # for each row, its state, the one before, and four numbers a unit


@kernel
def _sigmoid(x: np.float32) -> np.float32:
    """Within 1e-6. A call to `exp` would keep the loops from being vectorised."""
    small, power = min(max(x, -_SATURATED), _SATURATED) * np.float32(-1 / 32), _ONE
    for factor in _TAYLOR:
        power = _ONE + small * factor * power
    for _ in range(5):
        power *= power
    return _ONE / (_ONE + power)


@kernel
def remember(
    inputs: Singles,
    weights: tuple[Singles, Singles],
    biases: tuple[Singles, Singles],
    order: Integers,
    parent: Indices,
    start: Singles,
) -> Found:
    """The weights are transposed. A row without a parent goes on from its row of `start`."""
    rows, size = start.shape
    sums, before, gates = blank(rows, 3 * size), blank(rows, size), np.empty((rows, 4, size), np.float32)
    states, own = np.empty((rows, size), np.float32), np.empty(3 * size, np.float32)
    for first in range(0, rows, TILE):
        add_product(inputs[first : first + TILE], weights[0], sums[first : first + TILE])
    for row in order:
        earlier = start[row] if parent[row] < 0 else states[parent[row]]
        for unit in range(3 * size):
            own[unit], sums[row, unit] = biases[1][unit], sums[row, unit] + biases[0][unit]
        for k in range(size):
            before[row, k] = value = earlier[k]
            for unit in range(3 * size):
                own[unit] += value * weights[1][k, unit]
        for gate in range(2):
            seen, held = sums[row, gate * size :], own[gate * size :]
            for unit in range(size):
                gates[row, gate, unit] = _sigmoid(seen[unit] + held[unit])
        seen, held = sums[row, 2 * size :], own[2 * size :]
        for unit in range(size):
            gates[row, 2, unit] = (
                _TWO * _sigmoid(_TWO * (seen[unit] + gates[row, 0, unit] * held[unit])) - _ONE
            )
        for unit in range(size):
            gates[row, 3, unit], new = held[unit], gates[row, 2, unit]
            states[row, unit] = new + gates[row, 1, unit] * (before[row, unit] - new)
    return states, before, gates


@kernel
def gradients(
    slopes: Singles,
    inputs: Singles,
    found: Found,
    weights: tuple[Singles, Singles],
    order: Integers,
    parent: Indices,
) -> tuple[Singles, Singles, Singles]:
    """Those of the two transposed weights, and of the two biases.

    Only the second of `weights` is transposed. `slopes` is the gradient of the inputs with the states
    added on, and becomes that of the inputs alone.
    """
    (states, before, gates), (rows, size) = found, found[0].shape
    of_states, of_biases = np.empty_like(states), np.zeros((2, 3 * size), np.float32)
    for row in range(rows):
        for unit in range(size):
            of_states[row, unit] = slopes[row, unit]
    of_seen, of_held = blank(rows, 3 * size), blank(rows, 3 * size)
    for row in order[::-1]:
        for unit in range(size):
            reset, keep, new = gates[row, 0, unit], gates[row, 1, unit], gates[row, 2, unit]
            of_new = of_states[row, unit] * (_ONE - keep) * (_ONE - new * new)
            of_keep = of_states[row, unit] * (before[row, unit] - new) * keep * (_ONE - keep)
            of_reset = of_new * gates[row, 3, unit] * reset * (_ONE - reset)
            of_seen[row, unit] = of_held[row, unit] = of_reset
            of_seen[row, size + unit] = of_held[row, size + unit] = of_keep
            of_seen[row, 2 * size + unit], of_held[row, 2 * size + unit] = of_new, of_new * reset
        for unit in range(3 * size):
            of_biases[0, unit] += of_seen[row, unit]
            of_biases[1, unit] += of_held[row, unit]
        if parent[row] >= 0:
            for k in range(size):
                total = of_states[row, k] * gates[row, 1, k]
                for unit in range(3 * size):
                    total += of_held[row, unit] * weights[1][k, unit]
                of_states[parent[row], k] += total
    of_first, of_second = blank(inputs.shape[1] - WIDTH, 3 * size), blank(size, 3 * size)
    for first in range(0, rows, TILE):
        tile = slice(first, first + TILE)
        add_transposed_product(inputs[tile], of_seen[tile], of_first)
        add_transposed_product(before[tile], of_held[tile], of_second)
        add_product(of_seen[tile], weights[0], slopes[tile])
    return of_first, of_second, of_biases
