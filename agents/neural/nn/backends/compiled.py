"""The passes of `mlp` and `gru` as compiled kernels, which give torch's numbers up to rounding."""

from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from agents.neural.nn.backends import cell, kernels, ones
from agents.neural.nn.backends.sparse import Bits, blank, padded
from agents.neural.nn.bodies.perceptron import additions, is_plain_stack
from agents.neural.nn.bodies.recurrent import Recurrent, by_depth
from agents.neural.nn.inputs import Inputs
from envs.arrays import Integers, Singles
from envs.sampling.batch import Query

_NO_NORM = [np.zeros(0, np.float32)] * 2
_NO_WEIGHTS = np.zeros((0, 0), np.float32)


def can_compile(body: Any) -> bool:
    is_recurrent = type(body) is Recurrent and not additions(body) and not additions(body.cell)
    layers = body.layers if is_recurrent else body
    is_usual = is_plain_stack(layers) and len(layers) > 1
    return is_usual and all(x.is_cpu and x.dtype == torch.float32 for x in chain(*_weights(body)))


def _weights(body: Any) -> list[list[Tensor]]:
    """Each layer's, and then the cell's. torch's own `parameters` takes as long as a small pass."""
    layers: Any = [*body.layers, body.cell] if type(body) is Recurrent else body
    return [list(layer._parameters.values()) for layer in layers]


class KernelRows:
    """A query as the kernels read it. All the passes over it share this work."""

    def __init__(self, query: Query) -> None:
        features, legal, choices, parent, state = query
        (count, self.width), self.legal, self.choices, self.state = features.shape, legal, choices, state
        self.bits = ones.as_bits(features) if features.dtype == np.uint8 else None
        self.padded = padded(np.ascontiguousarray(features, np.float32)) if self.bits is None else _NO_WEIGHTS
        if parent is not None or state is not None:
            self.parent = np.full(count, -1, np.int32) if parent is None else parent
            self.order = np.arange(count) if parent is None else np.concatenate(by_depth(parent))

    @cached_property
    def columns(self) -> Bits:
        return ones.transposed(self.bits, self.width)

    @cached_property
    def actions(self) -> tuple[Integers, Integers]:
        """Those that are legal somewhere, and for each action its place among them."""
        assert self.choices is not None
        is_met = np.bincount(self.choices[self.legal]) > 0
        return np.flatnonzero(is_met), is_met.cumsum() - 1


class CompiledBody:
    """A network that `can_compile`, for as long as its weights stay as they are."""

    def __init__(self, body: nn.Module) -> None:
        self._weights = _weights(body)
        layers = [[x.detach().contiguous().numpy() for x in layer] for layer in self._weights]
        self._cell = layers.pop() if type(body) is Recurrent else []
        self._cell_transposed = tuple(padded(weight.T) for weight in self._cell[:2])
        self._last = layers[-1]
        self._hidden = [
            (weight, padded(weight.T), bias, *(norm or _NO_NORM))
            for (weight, bias), norm in zip(layers[:-1:3], layers[1::3], strict=True)
        ]
        self.inputs = layers[0][0].shape[1]

    @property
    def writes(self) -> int:
        """To its weights so far, as torch counts them."""
        return sum(x._version for layer in self._weights for x in layer)

    def forward(self, rows: KernelRows) -> tuple[Singles, list[Any]]:
        """The outputs, and for `backward` what each layer read and found."""
        if rows.width != self.inputs:
            raise ValueError(f"The network reads {self.inputs} features, not {rows.width}.")
        inputs, notes = rows.padded, list[Any]()
        for _, transposed, bias, *norm in self._hidden:
            if rows.bits is None or notes:
                sums = blank(len(inputs), len(bias))
            else:
                sums, transposed = ones.product(rows.bits, transposed, len(bias)), _NO_WEIGHTS
            found, remembered = kernels.hidden(inputs, transposed, sums, bias, *norm), None
            read, inputs = inputs, found[0]
            if self._cell and not notes:
                inputs, remembered = self._remember(inputs, rows)
            notes.append((read, found, remembered))
        notes.append(inputs)
        if self._scores_choices(rows):
            return kernels.chosen(inputs, *self._last, rows.choices, rows.legal), notes
        return kernels.last(inputs, *self._last).T, notes  # stored column by column

    def backward(self, of_outputs: Singles, rows: KernelRows, notes: list[Any]) -> list[Tensor]:
        """The gradient of each parameter, in their order."""
        slopes, of_last = self._last_gradients(np.ascontiguousarray(of_outputs), rows, notes[-1])
        gradients: list[Singles] = []
        of_cell: list[Singles] = []
        for i, (weight, _, _, gain, _) in reversed(list(enumerate(self._hidden))):
            inputs, found, remembered = notes[i]
            if remembered:
                of_cell = self._cell_gradients(slopes, found[0], remembered, rows)
            reads_bits = i == 0 and rows.bits is not None
            of_inputs, of_weight, others = kernels.hidden_gradients(
                slopes, inputs, found, _NO_WEIGHTS if reads_bits else weight, gain, len(weight), i == 0
            )
            of_weight = ones.product(rows.columns, slopes, len(weight)) if reads_bits else of_weight
            gradients[:0], slopes = (
                [of_weight[:, : len(weight)].T, *others[: 3 if len(gain) else 1]],
                of_inputs,
            )
        return [*map(torch.from_numpy, gradients), *of_last, *map(torch.from_numpy, of_cell)]

    def _scores_choices(self, rows: KernelRows) -> bool:
        return rows.choices is not None and len(self._last[1]) > 1

    def _last_gradients(
        self, slopes: Singles, rows: KernelRows, inputs: Singles
    ) -> tuple[Singles, list[Tensor]]:
        weight = self._last[0]
        if not self._scores_choices(rows):
            of_inputs, of_weight = kernels.last_gradients(slopes, inputs, weight)
            return of_inputs, [
                torch.from_numpy(x) for x in (of_weight[:, : weight.shape[1]], slopes.sum(axis=0))
            ]
        met, place = rows.actions
        of_inputs, *found = kernels.chosen_gradients(slopes, inputs, weight, rows.choices, rows.legal, place)
        index, of_rows, of_bias = map(torch.from_numpy, (met[None], *found))
        sparse = torch.sparse_coo_tensor(
            index, of_rows, weight.shape, check_invariants=False, is_coalesced=True
        )
        return of_inputs, [sparse, of_bias]

    def _remember(self, first: Singles, rows: KernelRows) -> tuple[Singles, cell.Found]:
        size = self._cell[1].shape[1]
        start = np.zeros((len(first), size), np.float32) if rows.state is None else rows.state
        biases = tuple(self._cell[2:])
        found = cell.remember(first, self._cell_transposed, biases, rows.order, rows.parent, start)
        start[:], joined = found[0], first.copy()
        joined[:, :size] += found[0]
        return joined, found

    def _cell_gradients(
        self, slopes: Singles, first: Singles, found: cell.Found, rows: KernelRows
    ) -> list[Singles]:
        weights = padded(self._cell[0]), self._cell_transposed[1]
        *of_weights, of_biases = cell.gradients(slopes, first, found, weights, rows.order, rows.parent)
        cut = [x.T[: len(like), : like.shape[1]] for x, like in zip(of_weights, self._cell, strict=False)]
        return [*cut, *of_biases]


class CompiledInputs(Inputs):
    """A network that `can_compile` passes over these through the kernels."""

    @cached_property
    def rows(self) -> KernelRows:
        return KernelRows(self.query)

    def policy(self, network: Any) -> Tensor:
        return network.link(self.outputs(network.body), self.legal)

    def outputs(self, body: nn.Module) -> Tensor:
        if not can_compile(body):
            return super().outputs(body)
        return _Pass.apply(body, self, *chain(*_weights(body)))


class _Pass(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, body: nn.Module, inputs: CompiledInputs, *parameters: Tensor) -> Tensor:
        context.save_for_backward(*parameters)
        context.body, context.inputs, context.compiled = body, inputs, CompiledBody(body)
        outputs, context.notes = context.compiled.forward(inputs.rows)
        return torch.from_numpy(outputs)

    @staticmethod
    def backward(context: Any, of_outputs: Tensor) -> tuple[Tensor | None, ...]:
        parameters = context.saved_tensors  # torch objects if a weight has changed since
        if torch.is_grad_enabled():  # a second derivative is wanted, which only torch can give
            outputs = Inputs.outputs(context.inputs, context.body)
            return None, None, *torch.autograd.grad(outputs, parameters, of_outputs, create_graph=True)
        return None, None, *context.compiled.backward(of_outputs.numpy(), context.inputs.rows, context.notes)
