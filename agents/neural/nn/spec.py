"""What a network must do, as the function that makes it is told."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import torch
from torch import Tensor, nn

_LEAST_MEMORY = 16


@dataclass(frozen=True)
class NetworkSpec:
    """A network maps [n, inputs] to [n, outputs]. This and its weights are enough to rebuild it."""

    inputs: int
    actions: int
    hidden: tuple[int, ...] = (128, 128)
    layer_norm: bool = True
    link: Literal["exponential", "polynomial"] = "exponential"
    power: float = 2.0
    temperature: float = 1.0

    role: Literal["policy", "critic", "average"] = "policy"
    per_action: bool = True  # false for a critic of state values
    shape: tuple[int, ...] = ()  # the game's own tensor, which starts at column `offset` of the input
    offset: int = 0
    scales: tuple[float, ...] = field(default=(), repr=False)  # [inputs] what each was divided by
    seats: int = 1  # above 1, each has a network of its own, and the input starts with a one-hot seat
    overview: int = 0  # the columns that a critic of states has after those of the policy
    network: str = "mlp"  # a built-in network, or the record of a user's code
    factory: "Callable[[NetworkSpec], nn.Module] | None" = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", self.shape or (self.inputs,))
        object.__setattr__(self, "scales", self.scales or (1.0,) * self.inputs)

    @property
    def outputs(self) -> int:
        return self.actions if self.per_action else 1

    @property
    def memory(self) -> int:
        # The numbers that it carries from one of a player's turns to the next.
        width = self.hidden[0] if self.network == "gru" and self.hidden else 0
        return min(max(width // 4, _LEAST_MEMORY), width)

    def split(self, inputs: Tensor) -> tuple[Tensor, Tensor]:
        """The game's tensor [n, *shape], and the other columns [n, inputs − its size], such as the seat."""
        start, end = self.offset, self.offset + math.prod(self.shape)
        return inputs[:, start:end].unflatten(1, self.shape), torch.cat(
            [inputs[:, :start], inputs[:, end:]], 1
        )
