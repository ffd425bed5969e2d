"""Dropout and batch statistics belong to the passes that a gradient follows. The others are in eval mode."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import torch
from torch import Tensor, nn

from agents.neural.nn.bodies.recurrent import Recurrent
from agents.neural.nn.bodies.resnet import ResNet
from agents.neural.nn.bodies.seats import PerSeat

_MODELESS = (  # all that the built-in networks are made of
    *(ResNet, Recurrent, nn.GRUCell, nn.Sequential, nn.ModuleList, nn.Identity, nn.Flatten),
    *(nn.Linear, nn.Conv2d, nn.LayerNorm, nn.GroupNorm, nn.ReLU),
)


def with_modes(*bodies: nn.Module) -> tuple[nn.Module, ...]:
    """Those of the bodies, or of their seats' networks, that may act otherwise in training."""
    parts = [part for body in bodies for part in (body.seats if isinstance(body, PerSeat) else [body])]
    return tuple(part for part in parts if any(type(x) not in _MODELESS for x in part.modules()))


@contextmanager
def learning(networks: Sequence[nn.Module]) -> Iterator[None]:
    hooks = [network.register_forward_pre_hook(_set_mode) for network in networks]
    try:
        yield
    finally:
        for network, hook in zip(networks, hooks, strict=True):
            hook.remove()
            network.eval()


def _set_mode(network: nn.Module, inputs: tuple[Tensor, ...]) -> None:
    network.train(torch.is_grad_enabled() and len(inputs[0]) > 1)  # one row has no batch statistics
