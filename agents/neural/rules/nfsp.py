"""Neural fictitious self-play (Heinrich and Silver 2016): Q-learn a best response to the average, and
average the best responses.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import torch

from agents.neural.agent import Agent
from agents.neural.nn.networks import NetworkSpec, PolicyNetwork
from agents.neural.parts.estimates import estimate, explorer_reach, shares
from envs.arrays import Mask, Singles
from envs.sampling.batch import Batch, Query

_GREEDY = 1e-3  # a softmax this cold is an argmax that shares ties


class NFSP(Agent):
    """`self.network` is the Q-network, so `current` is the best response and `average` is the answer."""

    needs_steady_values = False

    def policy_spec(self, spec: NetworkSpec) -> NetworkSpec:
        return replace(spec, temperature=_GREEDY)

    def start_from(self, teach: Callable[[PolicyNetwork], None]) -> None:
        """A policy says nothing of the values of a best response, so only the average starts from it."""
        self.average.start_from(teach)

    @property
    def explores(self) -> bool:
        return True

    def _acting_networks(self) -> list[PolicyNetwork]:
        return [self.network, self.average.answer]

    @torch.no_grad()
    def act(self, features: Singles, legal: Mask, **context: Any) -> tuple[Singles, Singles]:
        """The explorer plays the ε-greedy best response, against the others' anticipatory mix."""
        own = other = Query(features, legal, **context)
        if own.state is not None:  # each network has half of it
            own, other = (own._replace(state=half) for half in np.hsplit(own.state, 2))
        greedy = self._workshop.inputs(own).policy(self.network)
        average = self._workshop.inputs(other).policy(self.average.answer)
        anticipated = average.lerp(greedy, self.settings.anticipation)
        return anticipated.cpu().numpy(), self.explore(greedy.cpu().numpy(), legal)

    def learn(self, batch: Batch) -> dict[str, float]:
        settings, inputs = self.settings, self._workshop.upload(batch)
        q = inputs.outputs(self.network.body)
        greedy = self.network.link(q.detach(), inputs.legal).cpu().numpy()
        steps, values = self.critic.units.steps_of(batch, greedy), q.detach().cpu().numpy()
        found = estimate(steps, greedy, values, discount=settings.discount, gae_lambda=settings.gae_lambda)
        target = q.detach() + self.tensor(self.critic.errors(found, values, greedy))
        share = self.tensor(shares(found.taken, settings.visit_power))
        for step in range(settings.policy_steps):
            q = inputs.outputs(self.network.body) if step else q
            loss = self.step((share * (q - target).square()).sum())
        self.average.add(batch, greedy, explorer_reach(batch, greedy), self.updates, self.rng)
        entropy = float(torch.special.entr(torch.from_numpy(batch.policy)).sum(-1).mean())
        return {"policy_loss": loss, "value_loss": loss, "entropy": entropy, **found.metrics}

    def add_to_average(self, batch: Batch) -> None:
        """`learn` has added the best response, which is what NFSP averages."""
