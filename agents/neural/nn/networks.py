"""The networks: a multilayer perceptron, and a policy made of one and a link."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from agents.neural.nn import links
from envs.arrays import Floats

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


@dataclass(frozen=True)
class NetworkSpec:
    """With the weights, all that a checkpoint needs to rebuild a policy network."""

    inputs: int
    actions: int
    hidden: tuple[int, ...] = (128, 128)
    layer_norm: bool = True
    link: Literal["exponential", "polynomial"] = "exponential"
    power: float = 2.0
    temperature: float = 1.0


class PolicyNetwork(nn.Module):
    """`body` maps features [n, F] to logits or regrets [n, A]; the link makes those a policy."""

    def __init__(self, spec: NetworkSpec) -> None:
        super().__init__()
        self.spec = spec
        self.body = perceptron(spec.inputs, spec.hidden, spec.actions, layer_norm=spec.layer_norm)

    def forward(self, features: Tensor, legal: Tensor) -> Tensor:
        return self.link(self.body(features), legal)

    def link(self, outputs: Tensor, legal: Tensor) -> Tensor:
        if self.spec.link == "polynomial":
            return links.polynomial(outputs, legal, power=self.spec.power)
        return links.exponential(outputs, legal, temperature=self.spec.temperature)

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
