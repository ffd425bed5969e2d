"""Rows on a device, ready for any of an agent's networks."""

from functools import cached_property
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from agents.neural.nn.bodies.perceptron import is_plain_stack
from agents.neural.nn.bodies.recurrent import Recurrent
from agents.neural.nn.bodies.seats import PerSeat
from agents.neural.nn.tensors import as_tensor
from envs.sampling.batch import Query


class Inputs:
    """Outputs have a column for each of `legal`'s, or just one."""

    def __init__(self, device: torch.device, query: Query) -> None:
        self.device, self.query, self._is_plain = device, query, not query.context

    @cached_property
    def features(self) -> Tensor:
        return as_tensor(self.query.features, self.device)

    @cached_property
    def legal(self) -> Tensor:
        return as_tensor(self.query.legal, self.device)

    @property
    def simplest(self) -> "Tensor | Inputs":
        """For a method that a user may override: the features alone, if a network needs nothing else."""
        return self.features if self._is_plain and type(self) is Inputs else self

    def policy(self, network: Any) -> Tensor:
        if self._is_plain:  # the network may have a `forward` of its own
            return network(self.features, self.legal)
        return network.link(self.outputs(network.body), self.legal)

    def outputs(self, body: nn.Module) -> Tensor:
        if self._is_plain:
            return body(self.features)
        if isinstance(body, PerSeat):
            return self._by_seat(body)
        if isinstance(body, Recurrent):
            return self._chosen(body.rest, self._remembered(body))
        return self._chosen(body, self.features)

    def _remembered(self, body: Recurrent) -> Tensor:
        *_, parent, state = self.query
        if parent is not None:
            return body.unroll(self.features, parent)
        assert state is not None
        found, after = body.step(self.features, as_tensor(state, self.device))
        state[:] = after.detach().cpu().numpy()
        return found

    def _chosen(self, layers: Any, inputs: Tensor) -> Tensor:
        """Our own last layer scores only the legal actions. Another's outputs are picked from."""
        if self.query.choices is None:
            return layers(inputs)
        row, column, action = self._cells
        if is_plain_stack(layers) and (last := layers[-1]).out_features > 1:
            weights = nn.functional.embedding(action, last.weight, sparse=True)
            scores = (layers[:-1](inputs)[row] * weights).sum(-1) + last.bias[action]
        elif (outputs := layers(inputs)).shape[1] > 1:
            scores = outputs[row, action]
        else:
            return outputs
        return inputs.new_zeros(self.query.legal.shape).index_put((row, column), scores)

    @cached_property
    def _cells(self) -> tuple[Tensor, ...]:
        """The row, the column and the number of each legal action."""
        assert self.query.choices is not None
        cells = self.query.legal.nonzero()
        return as_tensor(np.stack([*cells, self.query.choices[cells]]), self.device).unbind()

    def _by_seat(self, body: PerSeat) -> Tensor:
        features, legal, _, _, state = self.query
        seat = features[:, : len(body.seats)].argmax(axis=1)
        outputs = torch.zeros(len(seat), 1 if body.outputs == 1 else legal.shape[1], device=self.device)
        for number in np.unique(seat).tolist():
            part = type(self)(self.device, self.query.only(own := seat == number))
            outputs[as_tensor(own, self.device)] = part.outputs(body.seats[number])
            if state is not None:
                state[own] = part.query.state
        return outputs


def outputs_at(body: nn.Module, rows: Tensor | Inputs) -> Tensor:
    return rows.outputs(body) if isinstance(rows, Inputs) else body(rows)
