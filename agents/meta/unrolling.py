"""Playing a batch of games step by step, and the loss that meta-training minimises."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from agents.meta.network import RegretNetwork
from agents.meta.online import Online, Player, Seen, Variant, external_regret
from envs.arrays import Floats
from envs.distributions.distribution import Games
from envs.errors import require


class Step(NamedTuple):
    seen: Seen
    strategy: Tensor  # [decisions, actions]
    reward: Tensor  # [decisions, actions]


def unroll(player: Player, variant: Variant, games: Games, actions: int) -> Iterator[Step]:
    """The endless exchange of strategies and rewards."""
    online = Online(player, variant, len(games.weights), actions)
    while True:
        strategy = online.strategy.numpy()
        if not np.isfinite(strategy).all():
            raise FloatingPointError("The learner's strategy")
        reward = np.array(games.rewards(strategy.copy()), dtype=np.float64)
        require(
            reward.shape == strategy.shape and np.isfinite(reward).all(),
            f"The games' `rewards` must return finite numbers of shape {strategy.shape}; got {reward.shape}.",
        )
        step = Step(online.seen, online.strategy, torch.from_numpy(reward))
        yield step
        online.observe(step.reward)


def context_of(games: Games, features: int) -> Tensor:
    context, shape = torch.tensor(games.context, dtype=torch.float32), (len(games.weights), features)
    require(
        context.shape == shape and context.isfinite().all(),
        f"The games' `context` must be finite numbers of shape {shape}; got {tuple(context.shape)}.",
    )
    return context


def regret_loss(network: RegretNetwork, games: Games, horizon: int) -> tuple[Tensor, Floats]:
    """The expected external regret after `horizon` steps, and the average strategy.

    Only the hidden state carries a gradient between steps. So the games are played without a graph, and the
    recorded inputs then go through the LSTM in one fused call, which gives the same gradient much faster.
    """
    design = network.design
    context = context_of(games, design.features)
    player = network.player(context, design.payoff_range)
    seen, _, rewards = zip(
        *islice(unroll(player, network.variant, games, design.actions), horizon), strict=True
    )
    strategies, _ = network(
        Seen._make(map(torch.stack, zip(*seen, strict=True))), context, design.payoff_range
    )
    regrets = external_regret(strategies, torch.stack(rewards))
    return regrets @ torch.tensor(games.weights, dtype=torch.float64), strategies.detach().mean(dim=0).numpy()
