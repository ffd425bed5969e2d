"""What f-RCFR, Deep CFR and Politex share: running sums, and a network regressed on them."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from agents.neural.agent import Agent
from agents.neural.nn import losses
from agents.neural.nn.copies import follow
from agents.neural.parts.critic import Values
from agents.neural.parts.stores.store import Store
from envs.arrays import Floats, Mask
from envs.sampling.batch import Batch, Query, without_bystanders

_RECENT_KEPT = 0.7  # by the moving average of the latest additions


@dataclass(frozen=True)
class Evidence:
    """What one batch says about n of the stored rows."""

    advantage: Floats  # [n, A], 0 at illegal actions
    reach: Floats  # [n, 1] the others' and chance's: the counterfactual regret is reach · advantage
    visits: Floats  # [n, 1]


class Regression(Agent):
    """A row of the store holds a sum for each action, its recent additions, and totals that scale it.

    The network trails the sums by a few updates, and lag makes self-play cycle. So it is fitted to where the
    sums are heading: `optimism` times the recent additions further on, as in predictive regret matching.

    Where no store would do, the sums are the outputs of `memory`, a copy that follows the network's weights.
    The network is fitted to those plus the batch's advantages, so it is always one iteration ahead of them.
    """

    optimistic_steps = False
    num_totals = 0
    floor = -np.inf  # targets stop here, and any lower output is as good
    fading = 0.98  # of a row's mass in an update, so that the fit follows where play goes now

    def __init__(self, num_features: int, num_actions: int, *args: Any) -> None:
        super().__init__(num_features, num_actions, *args)
        width = 2 * num_actions + self.num_totals
        self.store = Store(num_features, num_actions, width, megabytes=self.settings.store_megabytes)
        if self.settings.regret_memory == "network":
            self.memory = self._workshop.frozen(self.network)

    @abstractmethod
    def addition(self, evidence: Evidence) -> tuple[Floats, Floats | float]:
        """What the batch adds to the sums [n, A] and to the totals."""

    @abstractmethod
    def targets(self, sums: Floats, totals: Floats, legal: Mask) -> Floats:
        """[n, A] what the network should output."""

    @abstractmethod
    def next_outputs(self, outputs: Tensor, advantage: Tensor, legal: Tensor) -> Tensor:
        """Without a store: [n, A] the outputs after one more iteration.

        Only `outputs` may be clipped. Clipping the noisy advantage would turn its variance into regret.
        """

    @property
    def iterations(self) -> float:
        """How many the network's memory holds, this one included."""
        settings = self.settings
        return (
            1 + (self.updates * (settings.epochs + settings.replay) + self.head_start) * settings.memory_rate
        )

    def action_values(self, values: Values) -> Tensor:
        """[U, A] the q whose advantages are summed."""
        return values.q

    def settle(self, sums: Floats) -> Floats:
        """The sums as they are kept after an addition."""
        return sums

    def bootstrap(self, outputs: Floats, reach: Floats) -> tuple[Floats | float, Floats | float]:
        """The first sums and totals of rows that are new to the store, given the network's outputs there."""
        return 0.0, 0.0

    def reweigh(self, weights: Floats, sums: Floats) -> Floats:
        """[n] the rows' shares of the regression, given those that their visits would earn."""
        return weights

    def columns(self) -> list[Floats]:
        """Views of the store: the sums, the recent additions and the totals."""
        actions = self.network.spec.actions
        return np.split(self.store.sums[: len(self.store)], [actions, 2 * actions], axis=1)

    def learn(self, batch: Batch) -> dict[str, float]:
        has_store = self.settings.regret_memory == "store"
        batch = batch if has_store else without_bystanders(batch)
        policy, values = self.tensor(batch.policy), self.critic.learn(batch)
        entropy = float(values.weight @ torch.special.entr(policy).sum(-1))
        if has_store:
            self._add_to_store(batch, values)
        loss = self._fit_to_store() if has_store else self._fit_to_memory(batch, values)
        return {**values.metrics, "entropy": entropy, "policy_loss": loss}

    def _fit_to_memory(self, batch: Batch, values: Values) -> float:
        inputs = self._workshop.upload(batch)
        legal, loss = inputs.legal, 0.0
        with torch.no_grad():
            advantage = losses.advantage(self.tensor(batch.policy), values.q, legal)
            target = self.next_outputs(inputs.outputs(self.memory.body), advantage, legal)
        for _ in range(self.settings.policy_steps):
            misses = losses.regression(inputs.outputs(self.network.body), target, legal)
            loss = self.step(values.weight @ misses)
        follow(self.memory, self.network, self.settings.memory_rate)
        return loss

    def _add_to_store(self, batch: Batch, values: Values) -> None:
        policy, legal = self.tensor(batch.policy), self.tensor(batch.legal)
        advantage = losses.advantage(policy, self.action_values(values), legal).cpu().double().numpy()
        self.store.mass[: len(self.store)] *= self.fading
        rows, slots, new = self.store.admit(batch, values.visits, self.rng)
        evidence = Evidence(
            advantage[rows], values.counterfactual_reach[rows, None], values.visits[rows, None]
        )
        sums, recent, totals = self.columns()
        if new.any():
            with torch.no_grad():
                inputs = self._workshop.inputs(batch.query.only(rows[new]))
                outputs = inputs.outputs(self.network.body).cpu().numpy()
            first = self.bootstrap(outputs * batch.legal[rows[new]], evidence.reach[new])
            sums[slots[new]], totals[slots[new]] = first
        to_sums, to_totals = self.addition(evidence)
        sums[slots] = self.settle(sums[slots] + to_sums)
        totals[slots] += to_totals
        recent *= _RECENT_KEPT
        recent[slots] += (1 - _RECENT_KEPT) * to_sums

    def _fit_to_store(self) -> float:
        settings, store, loss = self.settings, self.store, 0.0
        sums, recent, totals = self.columns()
        floor, spec = self.floor, self.network.spec
        if spec.link == "exponential":  # a blunder's probability must fall as its cost in units grows
            floor += spec.temperature * np.log(self.critic.units.shrinkage)
        steps = store.minibatches(settings.policy_steps, settings.fit_rows, settings.visit_power, self.rng)
        for slots, weights in steps:
            legal = store.legal[slots]
            wanted = self.targets(sums[slots] + settings.optimism * recent[slots], totals[slots], legal)
            target = self.tensor(np.maximum(wanted, floor))
            outputs = self._workshop.inputs(Query(store.features[slots], legal)).outputs(self.network.body)
            misses = losses.regression(outputs, target, self.tensor(legal), floor=floor)
            loss = self.step(self.tensor(self.reweigh(weights, sums[slots])) @ misses)
        return loss


def best(sums: Floats, legal: Mask) -> Floats:
    """[n, 1] each row's largest legal entry."""
    return np.where(legal, sums, -np.inf).max(axis=1, keepdims=True)


def below_best(outputs: Tensor, legal: Tensor) -> Tensor:
    """[n, A] each less its row's largest legal one."""
    return outputs - outputs.masked_fill(~legal, -torch.inf).amax(-1, keepdim=True)
