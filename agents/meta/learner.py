"""A trained learner as an ordinary regret minimizer of the toolbox."""

import math
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import ArrayLike

from agents.meta.network import RegretNetwork
from agents.meta.online import Online
from agents.regret.minimizer import RegretMinimizer, checked_vector
from agents.torch_state import plain_torch
from envs.arrays import Floats
from envs.errors import require


@dataclass(frozen=True)
class Learner:
    """A trained NOA or NPRM."""

    network: RegretNetwork

    @plain_torch()
    def minimizer(
        self, actions: int | None = None, *, context: ArrayLike = (), payoff_range: float | None = None
    ) -> RegretMinimizer:
        """A new minimizer for one decision. This method fits wherever the toolbox takes a factory.

        `payoff_range` bounds NPRM's prediction, and defaults to that of the training distribution.
        """
        design = self.network.design
        require(
            actions in (None, design.actions),
            f"This learner has {design.actions} actions, not {actions}. Train one for that shape.",
        )
        payoff_range = design.payoff_range if payoff_range is None else payoff_range
        require(0 < payoff_range < math.inf, f"payoff_range is {payoff_range}. Give a positive number.")
        require(
            np.array(context, dtype=object).shape == (design.features,),
            f"This learner takes {design.features} context features. Give that many as `context`.",
        )
        features = torch.from_numpy(checked_vector(context, design.features, "context"))
        player = self.network.player(features[None], payoff_range)
        return _Minimizer(Online(player, self.network.variant, 1, design.actions))


@dataclass(frozen=True)
class _Minimizer:
    online: Online

    def next_strategy(self) -> Floats:
        return self.online.strategy[0].numpy().copy()

    @plain_torch()
    def observe_utility(self, utility: Floats) -> None:
        self.online.observe(torch.from_numpy(checked_vector(utility, self.online.strategy.shape[1]))[None])
