"""The default network with a memory: a gated recurrent unit (Cho et al. 2014) after its first layer."""

import math

import numpy as np
import torch
from torch import Tensor, nn

from agents.neural.nn.bodies.perceptron import perceptron
from agents.neural.nn.spec import NetworkSpec
from envs.arrays import Indices, Integers
from envs.errors import InputError, require
from envs.inputs.actions import code_width

_LONGEST = 64  # turns, for which the slowest unit at first keeps what it holds


class Recurrent(nn.Module):
    """The cell reads the first layer, and its state is added to some of that layer's units.

    So what is in sight never has to pass the gates, and a game that needs no memory loses little by it.
    A row's features end in the code of the player's previous action.
    """

    def __init__(self, spec: NetworkSpec) -> None:
        super().__init__()
        require(spec.hidden, "gru keeps its memory in the first hidden layer. Give one, as in --hidden 64.")
        inputs, size = spec.inputs + code_width(spec.actions), spec.memory
        self.layers = perceptron(inputs, spec.hidden, spec.outputs, layer_norm=spec.layer_norm)
        self.cell = nn.GRUCell(spec.hidden[0], size)
        with torch.no_grad():  # gates that all began half open would pass no gradient over a long wait
            self.cell.bias_hh[size : 2 * size] = torch.linspace(0, math.log(_LONGEST), size)

    def forward(self, features: Tensor) -> Tensor:
        raise InputError(
            "This network has a memory, so a row's features are not all that it reads. Ask the policy, as in "
            "policy.probabilities(states), or train with --network mlp."
        )

    @property
    def rest(self) -> nn.Sequential:
        """The layers after the first."""
        return nn.Sequential(*[*self.layers][3:])

    def step(self, features: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        """What `rest` reads, and the next state."""
        first = self.layers[:3](features)
        return _joined(first, state := self.cell(first, state)), state

    def unroll(self, features: Tensor, parent: Indices) -> Tensor:
        """What `rest` reads, where each row goes on from its parent's state."""
        first, place = self.layers[:3](features), np.zeros(len(parent) + 1, np.int64)
        states, levels = [first.new_zeros(1, self.cell.hidden_size)], by_depth(parent)
        for level in levels:
            place[level] = np.arange(len(level))
        order = torch.as_tensor(np.concatenate(levels), device=first.device)
        earlier, sizes = torch.as_tensor(place[parent], device=first.device)[order], list(map(len, levels))
        for inputs, before in zip(first[order].split(sizes), earlier.split(sizes), strict=True):
            states.append(self.cell(inputs, states[-1][before]))
        return _joined(first, torch.cat(states[1:])[order.argsort()])


def _joined(first: Tensor, state: Tensor) -> Tensor:
    return first + nn.functional.pad(state, (0, first.shape[1] - state.shape[1]))


def by_depth(parent: Indices) -> list[Integers]:
    """The rows without a parent, then their children, and so on."""
    above, depth = np.append(parent, -1), np.append(parent >= 0, False).astype(np.int64)
    while (above >= 0).any():  # each pass doubles how far up a row looks
        depth, above = depth + depth[above], above[above]
    return np.split(np.argsort(depth[:-1], kind="stable"), np.bincount(depth[:-1]).cumsum()[:-1])
