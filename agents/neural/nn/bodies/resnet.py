"""A residual convolutional network (He et al. 2016), for games whose tensor is a stack of planes."""

import math

from torch import Tensor, nn

from agents.neural.nn.spec import NetworkSpec
from envs.errors import require

_UNITS_PER_CHANNEL = 4  # a channel is a whole plane, so as many as an mlp has units would cost far more
_HEAD_CHANNELS = 8


class ResNet(nn.Module):
    """One block for each hidden width. It normalises each row alone, so it plays just as it trains."""

    def __init__(self, spec: NetworkSpec) -> None:
        super().__init__()
        require(
            len(spec.shape) == 3,
            f"resnet needs a stack of planes, and this game's input has shape {list(spec.shape)}. "
            "Use --network mlp, or your own network.",
        )
        require(
            spec.hidden, "resnet has a block for each hidden width. Give one or more, as in --hidden 64 64."
        )
        self.spec, width = spec, max(spec.hidden)
        planes, *board = spec.shape
        channels, others = math.ceil(width / _UNITS_PER_CHANNEL), spec.inputs - math.prod(spec.shape)

        def activation() -> list[nn.Module]:
            return [nn.GroupNorm(1, channels) if spec.layer_norm else nn.Identity(), nn.ReLU()]

        def convolution() -> list[nn.Module]:
            return [*activation(), nn.Conv2d(channels, channels, 3, padding=1)]

        self.stem = nn.Conv2d(planes, channels, 3, padding=1)
        self.context = nn.Linear(others, channels, bias=False) if others else None
        self.blocks = nn.ModuleList(nn.Sequential(*convolution(), *convolution()) for _ in spec.hidden)
        last = nn.Linear(width, spec.outputs)
        nn.init.zeros_(last.weight)  # so a policy starts uniform, and a critic unbiased
        nn.init.zeros_(last.bias)
        self.head = nn.Sequential(
            *activation(),
            nn.Conv2d(channels, _HEAD_CHANNELS, 1),
            nn.Flatten(),
            nn.Linear(_HEAD_CHANNELS * math.prod(board), width),
            nn.LayerNorm(width) if spec.layer_norm else nn.Identity(),
            nn.ReLU(),
            last,
        )

    def forward(self, inputs: Tensor) -> Tensor:
        planes, others = self.spec.split(inputs)
        x = self.stem(planes)
        if self.context is not None:  # the seat, and whatever else is not on the board, reaches every cell
            x = x + self.context(others)[:, :, None, None]
        for block in self.blocks:
            x = x + block(x)
        return self.head(x)
