"""The default network's layers and their gradients, on the padded matrices of `sparse`.

A tile of rows goes through a linear layer, its LayerNorm and its ReLU while it is in the cache.
"""

import numpy as np

from agents.neural.nn.backends.sparse import TILE, add_product, add_transposed_product, blank, padded
from envs.arrays import Indices, Integers, Mask, Singles
from envs.kernel_cache.jit import njit

kernel = njit(cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")

_Three = tuple[Singles, Singles, Singles]
_ZERO, _ONE, _EPSILON = np.float32(0), np.float32(1), np.float32(1e-5)


@kernel
def hidden(
    inputs: Singles, transposed: Singles, sums: Singles, bias: Singles, gain: Singles, shift: Singles
) -> _Three:
    """The outputs, the sums once standardised, and each row's 1 / σ. Without LayerNorm, `gain` is empty.

    The product is added to `sums`. If they hold it already, the weights are empty.
    """
    rows, width = len(sums), len(bias)
    outputs, scales = blank(rows, width), np.ones(rows, np.float32)
    for start in range(0, rows, TILE):
        add_product(inputs[start : start + TILE], transposed, sums[start : start + TILE])
        for row in range(start, min(start + TILE, rows)):
            mean = squares = _ZERO
            for unit in range(width):
                sums[row, unit] += bias[unit]
                mean += sums[row, unit]
            if not len(gain):
                for unit in range(width):
                    outputs[row, unit] = _ZERO if sums[row, unit] < 0 else sums[row, unit]
                continue
            mean /= np.float32(width)
            for unit in range(width):
                squares += (sums[row, unit] - mean) * (sums[row, unit] - mean)
            scales[row] = scale = _ONE / np.sqrt(squares / np.float32(width) + _EPSILON)
            for unit in range(width):
                sums[row, unit] = standard = (sums[row, unit] - mean) * scale
                value = standard * gain[unit] + shift[unit]
                outputs[row, unit] = _ZERO if value < 0 else value
    return outputs, sums, scales


@kernel
def hidden_gradients(
    slopes: Singles,
    inputs: Singles,
    found: _Three,
    weight: Singles,
    gain: Singles,
    width: int,
    is_first: bool,
) -> tuple[Singles, Singles, _Three]:
    """The gradients of the inputs, of the transposed weight, and of the bias, the gain and the shift.

    `slopes` is the outputs' gradient, and becomes that of the sums. The first layer's inputs need none.
    """
    (outputs, sums, scales), rows, before = found, len(slopes), weight.shape[1]
    of_inputs, of_weight = blank(0 if is_first else rows, before), blank(before, width)
    of_bias, of_gain, of_shift = np.zeros((3, width), np.float32)
    weights = padded(weight[:0] if is_first else weight)
    for start in range(0, rows, TILE):
        for row in range(start, min(start + TILE, rows)):
            for unit in range(width):
                slopes[row, unit] *= np.float32(outputs[row, unit] > 0)
            if len(gain):
                mean = along = _ZERO
                for unit in range(width):
                    slope, standard = slopes[row, unit], sums[row, unit]
                    of_shift[unit] += slope
                    of_gain[unit] += slope * standard
                    mean += slope * gain[unit]
                    along += slope * gain[unit] * standard
                mean, along, scale = mean / np.float32(width), along / np.float32(width), scales[row]
                for unit in range(width):
                    slopes[row, unit] = (
                        slopes[row, unit] * gain[unit] - mean - sums[row, unit] * along
                    ) * scale
            for unit in range(width):
                of_bias[unit] += slopes[row, unit]
        tile = slice(start, start + TILE)
        add_transposed_product(inputs[tile], slopes[tile], of_weight)
        if not is_first:
            add_product(slopes[tile], weights, of_inputs[tile])
    return of_inputs, of_weight, (of_bias, of_gain, of_shift)


@kernel
def last(inputs: Singles, weight: Singles, bias: Singles) -> Singles:
    """[outputs, rows], unpadded. There are too few outputs to fill a tile."""
    outputs = np.empty((len(weight), len(inputs)), np.float32)
    for row in range(len(inputs)):
        for output in range(len(weight)):
            total = bias[output]
            for unit in range(weight.shape[1]):
                total += inputs[row, unit] * weight[output, unit]
            outputs[output, row] = total
    return outputs


@kernel
def last_gradients(slopes: Singles, inputs: Singles, weight: Singles) -> tuple[Singles, Singles]:
    """From the outputs' unpadded gradient [rows, outputs], those of the inputs and of the weight."""
    width, before = weight.shape
    of_inputs, of_weight, weights = blank(len(inputs), before), blank(width, before), padded(weight)
    for start in range(0, len(inputs), TILE):
        tile = slice(start, start + TILE)
        some = padded(slopes[tile])
        add_transposed_product(some, inputs[tile], of_weight)
        add_product(some, weights, of_inputs[tile])
    return of_inputs, of_weight


@kernel
def chosen(inputs: Singles, weight: Singles, bias: Singles, choices: Indices, legal: Mask) -> Singles:
    """The last layer at the legal ones of `choices`, and 0 at the others."""
    outputs = np.zeros(choices.shape, np.float32)
    for row in range(len(choices)):
        for column in range(choices.shape[1]):
            if legal[row, column]:
                total, own = bias[choices[row, column]], weight[choices[row, column]]
                for unit in range(len(own)):
                    total += inputs[row, unit] * own[unit]
                outputs[row, column] = total
    return outputs


@kernel
def chosen_gradients(
    slopes: Singles, inputs: Singles, weight: Singles, choices: Indices, legal: Mask, place: Integers
) -> _Three:
    """Those of the inputs, of the weight's rows that were used, each at its `place`, and of the bias."""
    (actions, before), used = weight.shape, place[-1] + 1 if len(place) else 0
    of_inputs, of_rows = blank(len(inputs), before), np.zeros((used, before), np.float32)
    of_bias = np.zeros(actions, np.float32)
    for row in range(len(choices)):
        for column in range(choices.shape[1]):
            if legal[row, column]:
                action, slope = choices[row, column], slopes[row, column]
                own, of_own = weight[action], of_rows[place[action]]
                of_bias[action] += slope
                for unit in range(before):
                    of_inputs[row, unit] += slope * own[unit]
                    of_own[unit] += slope * inputs[row, unit]
    return of_inputs, of_rows, of_bias
