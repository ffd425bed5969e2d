"""What changes slowly over a run: annealed settings, and moving averages of weights."""

import copy
from typing import TypeVar

import torch
from torch import nn

Module = TypeVar("Module", bound=nn.Module)


def anneal(start: float, end: float, progress: float) -> float:
    """From `start` to `end` as progress goes from 0 to 1: geometric, or linear if either is 0."""
    if start > 0 and end > 0:
        return float(start * (end / start) ** progress)
    return start + (end - start) * progress


def frozen(network: Module) -> Module:
    """A copy that no gradient moves."""
    return copy.deepcopy(network).requires_grad_(False).eval()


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
