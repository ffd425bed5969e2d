"""Learning from a batch in parts, with a gradient step on each."""

import numpy as np
import torch
from torch import nn

from agents.neural.nn.backends import small_steps
from agents.neural.nn.optimizer import Optimizer
from agents.neural.nn.tensors import as_tensor
from agents.neural.parts.estimates import Steps
from agents.neural.parts.workshop import Workshop
from envs.arrays import Floats, Integers
from envs.sampling.batch import Query


def shuffled(steps: int, parts: int) -> list[Integers]:
    """The steps' numbers, dealt at random into so many parts. Too few leave the first ones empty."""
    return np.array_split(torch.randperm(steps).numpy(), parts)[::-1]


def fit_in_parts(
    workshop: Workshop,
    critic: nn.Module,
    optimizer: Optimizer,
    query: Query,
    steps: Steps,
    returns: Floats,
    passes: int,
) -> None:
    """Descend each part's mean squared error. Every pass deals the parts again."""
    settings, device = workshop.settings, workshop.device
    parts = [x for _ in range(passes) for x in shuffled(len(returns), settings.minibatches) if len(x)]
    row, action = steps.row.astype(np.int64), steps.action.astype(np.int64)
    if parts and not query.context and small_steps.can_take(critic, optimizer, len(parts[0])):
        examples = small_steps.Targets(np.asarray(query.features, np.float32), row, action, returns)
        small_steps.take(critic, optimizer, examples, parts, settings.critic_learning_rate)
        return
    for part in parts:
        met, place = np.unique(row[part], return_inverse=True)
        q = workshop.inputs(query.only(met)).outputs(critic).expand(len(met), query.legal.shape[1])
        taken = q[as_tensor(place, device), as_tensor(action[part], device)]
        loss = (taken - as_tensor(returns[part], device)).square().mean()
        optimizer.descend(loss, settings.critic_learning_rate)
