"""Many steps of Adam on a few examples each, as one kernel. torch would spend its time on the calls."""

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import nn

from agents.neural.nn.backends import kernels
from agents.neural.nn.backends.compiled import can_compile
from agents.neural.nn.backends.kernels import kernel
from agents.neural.nn.backends.sparse import blank, padded
from agents.neural.nn.bodies.seats import PerSeat
from agents.neural.nn.optimizer import EPSILON, Optimizer
from envs.arrays import Floats, Integers, Singles

_ONE, _EPSILON = np.float32(1), np.float32(EPSILON)
_MOST_PRODUCTS = 2**23  # examples times weights. In a larger step, matrix products repay their calls


class Targets(NamedTuple):
    features: Singles  # [U, F]
    row: Integers  # [K]
    column: Integers  # [K] of the outputs, unless there is only one
    target: Floats  # [K]


def _stacks(network: nn.Module) -> list[Any]:
    return list(network.seats) if type(network) is PerSeat else [network]


def can_take(network: nn.Module, optimizer: Optimizer, size: int) -> bool:
    """Whether it is an mlp without LayerNorm, or one for each seat, under plain Adam, in steps this small."""
    stacks = _stacks(network)
    is_plain = all(can_compile(x) and type(x) is nn.Sequential and type(x[1]) is nn.Identity for x in stacks)
    is_small = size * len(optimizer.mean) <= _MOST_PRODUCTS * len(stacks)
    return is_plain and is_small and optimizer.is_plain_adam and optimizer.holds(network)


@torch.no_grad()
def take(
    network: nn.Module, optimizer: Optimizer, examples: Targets, parts: Sequence[Integers], rate: float
) -> None:
    """A step on each part's mean squared error."""
    stacks, parameters = _stacks(network), list(network.parameters())
    sizes, count = [x.numel() for x in parameters], len(parameters) // len(stacks)
    # Each parameter with its two moments. Those of a hidden layer's weight are transposed for the kernels.
    views = [
        [x.view(-1, weight.shape[-1]).numpy() for x in (weight.detach(), *moments)]
        for weight, *moments in zip(
            parameters, optimizer.mean.split(sizes), optimizer.square.split(sizes), strict=True
        )
    ]
    views = [
        [x.T for x in own] if i % count in range(0, count - 2, 2) else own for i, own in enumerate(views)
    ]
    held = [padded(np.concatenate(own)).reshape(3, len(own[0]), -1) for own in views]
    widths = np.array([stacks[0][0].in_features, *(layer.out_features for layer in [*stacks[0]][::3])])
    order, part_of = np.concatenate(parts), np.arange(len(parts)).repeat(lengths := [*map(len, parts)])
    seats = examples.features[:, : len(stacks)].argmax(axis=1)[examples.row[order]]
    rates = np.array([optimizer.next_rate(rate) for _ in parts], np.float32)
    adam = rates, np.float32(optimizer.momentum), np.float32(optimizer.decay)
    for seat in range(len(stacks)):
        ends = np.searchsorted(part_of[seats == seat], np.arange(len(parts) + 1))
        own = tuple(held[seat * count : (seat + 1) * count])
        _descend(own, widths, examples, order[seats == seat], ends, np.array(lengths), *adam)
    if not all(np.isfinite(x).all() for x in held):
        raise FloatingPointError("the critic")
    for old, new in zip(chain(*views), chain(*held), strict=True):
        old[:] = new[:, : old.shape[1]]


@kernel
def _descend(
    held: tuple[Singles, ...],
    widths: Integers,
    examples: Targets,
    order: Integers,
    ends: Integers,
    lengths: Integers,
    rates: Singles,
    momentum: np.float32,
    decay: np.float32,
) -> None:
    """One seat's steps. Its examples in step k are order[ends[k]:ends[k + 1]], of lengths[k] in all."""
    depth, no_norm = len(widths) - 2, np.zeros(0, np.float32)
    for step, rate in enumerate(rates):
        part = order[ends[step] : ends[step + 1]]
        inputs, found = [padded(examples.features[examples.row[part]])], []
        for i in range(depth):
            sums, bias = blank(len(part), widths[i + 1]), held[2 * i + 1][0, 0, : widths[i + 1]]
            found.append(kernels.hidden(inputs[i], held[2 * i][0], sums, bias, no_norm, no_norm))
            inputs.append(found[i][0])
        weight = np.ascontiguousarray(held[2 * depth][0, :, : widths[depth]])
        outputs = kernels.last(inputs[depth], weight, held[2 * depth + 1][0, 0])
        misses = np.zeros((len(part), len(weight)), np.float32)
        for i, k in enumerate(part):
            column = min(examples.column[k], len(weight) - 1)
            misses[i, column] = 2 * (outputs[column, i] - examples.target[k]) / lengths[step]
        slopes, of_weight = kernels.last_gradients(misses, inputs[depth], weight)
        of_bias = misses.sum(axis=0)
        for i in range(depth, -1, -1):
            if i < depth:
                slopes, of_weight, others = kernels.hidden_gradients(
                    slopes,
                    inputs[i],
                    found[i],
                    held[2 * i][0, :, : widths[i + 1]].T,
                    no_norm,
                    widths[i + 1],
                    i == 0,
                )
                of_bias = others[0]
            _adam(held[2 * i], of_weight, rate, momentum, decay)
            _adam(held[2 * i + 1], of_bias, rate, momentum, decay)


@kernel
def _adam(
    held: Singles, gradient: Singles, rate: np.float32, momentum: np.float32, decay: np.float32
) -> None:
    weights, mean, square, slopes = held[0].ravel(), held[1].ravel(), held[2].ravel(), gradient.ravel()
    for i in range(len(slopes)):
        mean[i] += (_ONE - momentum) * (slopes[i] - mean[i])
        square[i] += (_ONE - decay) * (slopes[i] * slopes[i] - square[i])
        weights[i] -= rate * mean[i] / (np.sqrt(square[i]) + _EPSILON)
