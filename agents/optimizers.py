"""Adam, its schedules, and moving averages of weights."""

import torch
from torch import Tensor, nn


def adam(network: nn.Module, *, momentum: float = 0.9) -> torch.optim.Adam:
    fused = next(network.parameters()).device.type in ("cpu", "cuda")
    return torch.optim.Adam(network.parameters(), betas=(momentum, 0.999), fused=fused)


def descend(optimizer: torch.optim.Optimizer, loss: Tensor, learning_rate: float) -> float:
    """Take one step, and return the loss."""
    optimizer.param_groups[0]["lr"] = learning_rate
    for parameter in optimizer.param_groups[0]["params"]:
        parameter.grad = None
    loss.backward()
    optimizer.step()
    return loss.item()


def anneal(start: float, end: float, progress: float) -> float:
    """From `start` to `end` as progress goes from 0 to 1: geometric, or linear if either is 0."""
    if start > 0 and end > 0:
        return float(start * (end / start) ** progress)
    return start + (end - start) * progress


@torch.no_grad()
def follow(follower: nn.Module, leader: nn.Module, rate: float) -> None:
    """Move the follower's weights that share of the way to the leader's."""
    for own, target in zip(follower.parameters(), leader.parameters(), strict=True):
        own.lerp_(target, rate)
