"""A network for each seat, behind the face of one."""

from collections.abc import Iterable

import torch
from torch import Tensor, nn


class PerSeat(nn.Module):
    """The one-hot seat with which a row starts picks its network."""

    def __init__(self, networks: Iterable[nn.Module], outputs: int) -> None:
        super().__init__()
        self.seats, self.outputs = nn.ModuleList(networks), outputs

    def forward(self, inputs: Tensor) -> Tensor:
        seat = inputs[:, : len(self.seats)].argmax(dim=1)
        outputs = inputs.new_zeros(inputs.shape[0], self.outputs)
        for number, network in enumerate(self.seats):
            if torch.compiler.is_compiling():  # an exported graph cannot have shapes that depend on the data
                outputs = torch.where((seat == number)[:, None], network(inputs), outputs)
            elif (own := seat == number).any():
                outputs[own] = network(inputs[own])
        return outputs
