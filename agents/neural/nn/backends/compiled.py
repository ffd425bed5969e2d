"""The default network's passes as compiled kernels, which give torch's numbers up to rounding."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from agents.neural.nn.backends import kernels
from agents.neural.nn.backends.sparse import padded
from agents.neural.nn.layers import is_plain_stack
from envs.arrays import Singles

_NO_NORM = [np.zeros(0, np.float32)] * 2


def can_compile(body: nn.Module) -> bool:
    return is_plain_stack(body) and all(x.is_cpu and x.dtype == torch.float32 for x in chain(*_weights(body)))


def _weights(body: Any) -> list[list[Tensor]]:
    """Each layer's. torch's own `parameters` takes as long as a small pass."""
    return [list(layer._parameters.values()) for layer in body]


class CompiledBody:
    """A network that `can_compile`, for as long as its weights stay as they are."""

    def __init__(self, body: nn.Module) -> None:
        self._weights = _weights(body)
        layers = [[x.detach().contiguous().numpy() for x in layer] for layer in self._weights]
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

    def forward(self, features: Singles) -> tuple[Singles, list[Any]]:
        """The outputs [n, A], stored column by column, and what `backward` needs."""
        if features.shape[1:] != (self.inputs,):
            raise ValueError(f"The network reads {self.inputs} features, not {features.shape[1:]}.")
        found: list[Any] = [(padded(np.ascontiguousarray(features, np.float32)),)]
        for _, *layer in self._hidden:
            found.append(kernels.hidden(found[-1][0], *layer))
        return kernels.last(found[-1][0], *self._last).T, found

    def backward(self, of_outputs: Singles, found: list[Any]) -> list[Singles]:
        """The gradient of each parameter, in their order."""
        weight = self._last[0]
        slopes, of_weight = kernels.last_gradients(np.ascontiguousarray(of_outputs), found[-1][0], weight)
        gradients = [of_weight[:, : weight.shape[1]], of_outputs.sum(axis=0)]
        for i, (weight, _, _, gain, _) in reversed(list(enumerate(self._hidden))):
            slopes, of_weight, others = kernels.hidden_gradients(
                slopes, found[i][0], found[i + 1], weight, gain, i == 0
            )
            gradients[:0] = [of_weight[:, : len(weight)].T, *others[: 3 if len(gain) else 1]]
        return gradients


class _Pass(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, body: nn.Module, features: Tensor, *parameters: Tensor) -> Tensor:
        context.save_for_backward(*parameters)
        context.body, context.features, context.compiled = body, features, CompiledBody(body)
        outputs, context.found = context.compiled.forward(features.numpy())
        return torch.from_numpy(outputs)

    @staticmethod
    def backward(context: Any, of_outputs: Tensor) -> tuple[Tensor | None, ...]:
        parameters = context.saved_tensors  # torch objects if a weight has changed since
        if torch.is_grad_enabled():  # a second derivative is wanted, which only torch can give
            outputs = nn.Sequential.forward(context.body, context.features)
            return None, None, *torch.autograd.grad(outputs, parameters, of_outputs, create_graph=True)
        gradients = context.compiled.backward(of_outputs.numpy(), context.found)
        return None, None, *map(torch.from_numpy, gradients)


def _forward(body: nn.Sequential, features: Tensor) -> Any:
    if features.ndim != 2 or features.requires_grad:
        return nn.Sequential.forward(body, features)
    return _Pass.apply(body, features, *chain(*_weights(body)))


@contextmanager
def compiled_passes(bodies: Iterable[nn.Module]) -> Iterator[None]:
    """Meanwhile, calling any of these that `can_compile` runs the kernels."""
    chosen: list[Any] = [body for body in set(bodies) if can_compile(body)]
    for body in chosen:
        body.forward = partial(_forward, body)
    try:
        yield
    finally:
        for body in chosen:
            del body.forward


def load_kernels(body: nn.Module) -> None:
    """Makes numba compile them now, and not on a run's clock."""
    compiled = CompiledBody(body)
    compiled.backward(*compiled.forward(np.zeros((2, compiled.inputs), np.float32)))
