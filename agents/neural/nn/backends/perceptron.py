"""The default network's forward pass at millions of infostates, as one kernel.

Sixteen infostates go through all layers together, one to a lane, and never leave the processor's cache. A
unit that is 0 in all sixteen is skipped: neighbouring infostates are alike, so that spares many.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import nn

from agents.neural.nn.layers import is_perceptron
from agents.neural.nn.networks import PolicyNetwork
from envs.arrays import Integers, Singles
from envs.kernel_cache.jit import njit
from envs.lanes import (
    WIDTH,
    Rows,
    aligned_rows,
    load,
    multiply_add,
    nonzero_bits,
    splat,
    square_root,
    store,
    transpose,
    where_above,
)

Body = Callable[[Singles, Singles], Singles]
"""(bases [H, F], offsets [K, F]) -> [K, H, A], a network's outputs at every offset plus every base."""

_PANEL = 6  # outputs that are summed side by side: more would not fit in AVX2's registers
_Units = NDArray[np.uint32]


class _Layers(NamedTuple):
    """L linear layers, padded with zeros to one width W."""

    widths: Integers  # [L + 1] of the input, and after each layer
    first: Singles  # [F, W] the first layer's weights
    panels: Singles  # [L, W / 6, W, 6] every layer's, by groups of outputs
    biases: Singles  # [L, W]
    gains: Singles  # [L, W] and the next two, of the LayerNorm that follows a layer
    shifts: Singles  # [L, W]
    epsilons: Singles  # [L] negative where none does


def fast_body(network: PolicyNetwork) -> Body | None:
    """The network before its link, for any thread to call. None if it is not the built-in one, unaltered."""
    usual = (x.dtype == torch.float32 and x.is_cpu and x.isfinite().all() for x in network.parameters())
    if not (is_perceptron(network) and all(usual)):
        return None
    modules = list(network.body.children())
    layers = _pack(modules[::3], modules[1::3])

    def outputs(bases: Singles, offsets: Singles) -> Singles:
        if bases.shape[1:] != offsets.shape[1:] or bases.shape[1:] != (layers.widths[0],):
            raise ValueError(f"The network reads {layers.widths[0]} features, not {bases.shape[1:]}.")
        bases, offsets = (np.ascontiguousarray(rows, np.float32) for rows in (bases, offsets))
        if len(bases) >= len(offsets):
            return _forward(layers, bases, offsets).transpose(0, 2, 1)
        return _forward(layers, offsets, bases).transpose(2, 0, 1)

    return outputs


def _pack(linears: list[Any], norms: list[nn.Module]) -> _Layers:
    widths = np.array([linears[0].in_features, *(linear.out_features for linear in linears)])
    count, width = len(linears), -(-widths.max() // _PANEL) * _PANEL
    weights, epsilons = np.zeros((count, width, width), np.float32), np.full(count, -1, np.float32)
    biases, gains, shifts = np.zeros((3, count, width), np.float32)
    for i, (linear, norm) in enumerate(zip(linears, [*norms, None], strict=True)):
        weight, bias = linear.weight.detach().double(), linear.bias.detach().double()
        inputs, outputs = slice(widths[i]), slice(widths[i + 1])
        gains[i] = 1
        if isinstance(norm, nn.LayerNorm):
            weight, bias = weight - weight.mean(0), bias - bias.mean()  # so that there is no mean to subtract
            gains[i, outputs], shifts[i, outputs] = norm.weight.detach().numpy(), norm.bias.detach().numpy()
            epsilons[i] = norm.eps
        weights[i, inputs, outputs], biases[i, outputs] = weight.numpy().T, bias.numpy()
    panels = weights.reshape(count, width, -1, _PANEL).transpose(0, 2, 1, 3).copy()
    return _Layers(widths, weights[0].copy(), panels, biases, gains, shifts, epsilons)


@njit(cache=True, nogil=True)
def _forward(layers: _Layers, many: Singles, few: Singles) -> Singles:
    """[len(few), A, len(many)]. The first layer is linear, so it meets each row of either only once."""
    widths, first, panels, biases, gains, shifts, epsilons = layers
    width, last = len(first), len(epsilons) - 1
    of_few = np.zeros((len(few), width), np.float32)
    for k in range(len(few)):
        for feature in np.flatnonzero(few[k]):
            for unit in range(widths[1]):
                of_few[k, unit] += few[k, feature] * first[feature, unit]

    size = width + WIDTH
    scratch, units = aligned_rows(np.zeros((3 * size + 1) * WIDTH, np.float32)), np.empty(size, np.uint32)
    of_many, values, active = scratch[:size], scratch[size : 2 * size], scratch[2 * size :]
    outputs = np.empty((len(few), widths[-1], len(many) + WIDTH), np.float32)
    flat = outputs.reshape(-1)
    for start in range(0, len(many), WIDTH):
        count = _read(many[start : start + WIDTH], values, active, units)
        _linear(panels[0], biases[0], widths[1], active, units, count, of_many)
        for k in range(len(few)):
            for unit in range(widths[1]):
                store(values, unit, load(of_many, unit) + splat(of_few[k, unit]))
            for i in range(last):
                count = _activate(values, widths[i + 1], gains[i], shifts[i], epsilons[i], active, units)
                _linear(panels[i + 1], biases[i + 1], widths[i + 2], active, units, count, values)
            for action in range(widths[-1]):
                store(flat, (k * widths[-1] + action) * outputs.shape[2] + start, load(values, action))
    return outputs[:, :, : len(many)]


@njit(cache=True, inline="always")
def _read(features: Singles, values: Rows, active: Rows, units: _Units) -> int:
    """Put up to 16 rows of features in the lanes. As in `_activate`, only what is not all 0 is kept."""
    rows, width = features.shape
    flat, whole = features.reshape(-1), width - width % WIDTH
    for feature in range(0, whole, WIDTH):
        for lane in range(WIDTH):
            store(active, lane, load(flat, min(lane, rows - 1) * width + feature))
        transpose(active, 0, values, feature)
    for feature in range(whole, width):
        for lane in range(WIDTH):
            values[feature, lane] = features[min(lane, rows - 1), feature]
    count = 0
    for feature in range(width):
        store(active, count, load(values, feature))
        units[count] = feature
        count += nonzero_bits(load(values, feature)) != 0
    return count


@njit(cache=True, inline="always")
def _activate(
    values: Rows, width: int, gains: Singles, shifts: Singles, epsilon: float, active: Rows, units: _Units
) -> int:
    """LayerNorm and ReLU. The first rows of `active` get the results for `units`; returns how many."""
    zero, scale = splat(0.0), splat(1.0)
    if epsilon >= 0:
        squares = zero
        for unit in range(width):
            squares = multiply_add(load(values, unit), load(values, unit), squares)
        scale = scale / square_root(squares / splat(width) + splat(epsilon))
    count = 0
    for unit in range(width):
        value = multiply_add(load(values, unit) * scale, splat(gains[unit]), splat(shifts[unit]))
        value = where_above(zero, value, zero, value)
        store(active, count, value)
        units[count] = unit
        count += nonzero_bits(value) != 0
    return count


@njit(cache=True, inline="always")
def _linear(
    panels: Singles, biases: Singles, width: int, active: Rows, units: _Units, count: int, values: Rows
) -> None:
    """The sums are written out, to keep them in registers."""
    for panel in range(-(-width // _PANEL)):
        first = panel * _PANEL
        a, b, c = splat(biases[first]), splat(biases[first + 1]), splat(biases[first + 2])
        d, e, f = splat(biases[first + 3]), splat(biases[first + 4]), splat(biases[first + 5])
        for i in range(count):
            value, unit = load(active, i), units[i]
            a = multiply_add(value, splat(panels[panel, unit, 0]), a)
            b = multiply_add(value, splat(panels[panel, unit, 1]), b)
            c = multiply_add(value, splat(panels[panel, unit, 2]), c)
            d = multiply_add(value, splat(panels[panel, unit, 3]), d)
            e = multiply_add(value, splat(panels[panel, unit, 4]), e)
            f = multiply_add(value, splat(panels[panel, unit, 5]), f)
        for offset, total in enumerate((a, b, c, d, e, f)):
            store(values, first + offset, total)
