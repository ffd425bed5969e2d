"""The networks: the body that a spec asks for, and a policy made of a body and a link."""

from dataclasses import replace
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from agents.neural.nn import NETWORKS, links
from agents.neural.nn.bodies.own import own_network
from agents.neural.nn.bodies.perceptron import perceptron
from agents.neural.nn.bodies.recurrent import Recurrent, by_depth
from agents.neural.nn.bodies.resnet import ResNet
from agents.neural.nn.bodies.seats import PerSeat
from agents.neural.nn.inputs import Inputs
from agents.neural.nn.spec import NetworkSpec
from agents.torch_state import plain_torch
from envs.arrays import Floats, Mask
from envs.errors import choose
from envs.sampling.batch import Query

_ROWS_AT_ONCE = 16_384  # bounds the memory of a pass over a whole tree


def build_body(spec: NetworkSpec) -> nn.Module:
    """A new network from [n, spec.inputs] to [n, spec.outputs]."""
    if spec.seats > 1:
        return PerSeat((build_body(replace(spec, seats=1)) for _ in range(spec.seats)), spec.outputs)
    if spec.factory is not None:
        return own_network(spec)
    if (name := choose("network", spec.network, NETWORKS)) != "mlp":
        return {"gru": Recurrent, "resnet": ResNet}[name](spec)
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
    def table(self, features: NDArray[Any], legal: Mask, **context: Any) -> Floats:
        """[n, A] probabilities as an array, whose rows sum to 1 in float64. See `Actor` for the context."""
        device, rows = next(self.parameters()).device, np.empty(legal.shape)
        parent = context.pop("parent", None)
        query = Query(features, legal, **context)
        if parent is not None:
            states = np.zeros((len(rows) + 1, self.spec.memory), np.float32)  # the last is for first turns
            for level in by_depth(parent):
                own = query.only(level)._replace(state=states[parent[level]])
                rows[level], states[level] = own.put_to(self.table), own.state
            return rows
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            rows[part] = Inputs(device, query.only(part)).policy(self).cpu().numpy()
        return rows / rows.sum(axis=1, keepdims=True)
