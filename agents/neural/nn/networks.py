"""The networks: the body that a spec asks for, and a policy made of a body and a link."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from agents.neural.nn import NETWORKS, links
from agents.neural.nn.bodies.own import own_network
from agents.neural.nn.bodies.resnet import ResNet
from agents.neural.nn.bodies.seats import PerSeat
from agents.neural.nn.spec import NetworkSpec
from agents.torch_state import plain_torch
from envs.arrays import Floats
from envs.errors import choose

_ROWS_AT_ONCE = 16_384  # bounds the memory of a pass over a whole tree


def perceptron(inputs: int, hidden: tuple[int, ...], outputs: int, *, layer_norm: bool) -> nn.Sequential:
    """Its last layer starts at 0, so a policy starts uniform and a critic starts unbiased."""
    layers: list[nn.Module] = []
    for before, after in pairwise((inputs, *hidden)):
        layers += [nn.Linear(before, after), nn.LayerNorm(after) if layer_norm else nn.Identity(), nn.ReLU()]
    last = nn.Linear((inputs, *hidden)[-1], outputs)
    nn.init.zeros_(last.weight)
    nn.init.zeros_(last.bias)
    return nn.Sequential(*layers, last)


def build_body(spec: NetworkSpec) -> nn.Module:
    """A new network from [n, spec.inputs] to [n, spec.outputs]."""
    if spec.seats > 1:
        return PerSeat((build_body(replace(spec, seats=1)) for _ in range(spec.seats)), spec.outputs)
    if spec.factory is not None:
        return own_network(spec)
    if choose("network", spec.network, NETWORKS) == "resnet":
        return ResNet(spec)
    return perceptron(spec.inputs, spec.hidden, spec.outputs, layer_norm=spec.layer_norm)


class PolicyNetwork(nn.Module):
    """`body` maps features [n, F] to logits or regrets [n, A]; the link makes those a policy."""

    def __init__(self, spec: NetworkSpec, body: nn.Module | None = None) -> None:
        super().__init__()
        self.spec = spec
        self.body = build_body(spec) if body is None else body

    def forward(self, features: Tensor, legal: Tensor) -> Tensor:
        return self.link(self.body(features), legal)

    def link(self, outputs: Tensor, legal: Tensor) -> Tensor:
        if self.spec.link == "polynomial":
            return links.polynomial(outputs, legal, power=self.spec.power)
        return links.exponential(outputs, legal, temperature=self.spec.temperature)

    @plain_torch()
    @torch.no_grad()
    def table(self, features: NDArray[np.float32], legal: NDArray[np.bool_]) -> Floats:
        """[n, A] probabilities as an array, whose rows sum to 1 in float64."""
        device = next(self.parameters()).device
        rows = np.empty(legal.shape)
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            inputs = (torch.as_tensor(array[part], device=device) for array in (features, legal))
            rows[part] = self(*inputs).cpu().numpy()
        return rows / rows.sum(axis=1, keepdims=True)
