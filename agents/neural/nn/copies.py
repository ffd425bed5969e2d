"""Frozen copies of a network, and moving averages of its weights."""

import copy
from typing import TypeVar

import torch
from torch import nn

Module = TypeVar("Module", bound=nn.Module)


def frozen(network: Module) -> Module:
    """A copy that no gradient moves."""
    return copy.deepcopy(network).requires_grad_(False).eval()


def early_rate(rate: float, updates: int) -> float:
    """Early on a moving average is shorter, so that it forgets the random first weights."""
    return max(rate, min(1.0, 5 / updates))


@torch.no_grad()
def follow(follower: nn.Module, leader: nn.Module, rate: float) -> None:
    """Move the follower's weights and running statistics that share of the way to the leader's."""
    for own, target in zip(follower.parameters(), leader.parameters(), strict=True):
        if own.is_floating_point():
            own.lerp_(target, rate)
    for held, wanted in zip(follower.buffers(), leader.buffers(), strict=True):
        # Counts and the infinities of a mask have no values in between.
        between = (
            held.lerp(wanted, rate).where(held.isfinite(), wanted) if held.is_floating_point() else wanted
        )
        held.copy_(between)
