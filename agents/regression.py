"""What f-RCFR, Deep CFR and Politex share: running sums in a store, and a network regressed on them."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from agents import losses
from agents.agent import Agent
from agents.store import Store
from envs.batch import Batch, Mask
from envs.tree import Floats


@dataclass(frozen=True)
class Evidence:
    """What one batch says about n of the stored rows."""

    advantage: Floats  # [n, A], 0 at illegal actions
    reach: Floats  # [n, 1] the others' and chance's: the counterfactual regret is reach · advantage
    legal: Mask  # [n, A]


class Regression(Agent):
    """A row of the store holds a sum for each action, and a total by which they can be scaled."""

    floor: float | None = None  # targets stop here, and any lower output is as good
    fading = 0.98  # of a row's mass in an update, so that the fit follows where play goes now

    def __init__(self, num_features: int, num_actions: int, *args: Any) -> None:
        super().__init__(num_features, num_actions, *args)
        self.store = Store(
            num_features, num_actions, num_actions + 1, megabytes=self.settings.store_megabytes
        )

    @abstractmethod
    def accumulate(self, sums: Floats, total: Floats, evidence: Evidence) -> tuple[Floats, Floats]:
        """The next sums [n, A] and total [n, 1]."""

    @abstractmethod
    def targets(self, sums: Floats, total: Floats, legal: Mask) -> Floats:
        """[n, A] what the network should output."""

    def bootstrap(self, outputs: Floats, reach: Floats) -> tuple[Floats, Floats]:
        """The first sums and total of a row that is new to the store, given the network's outputs there."""
        return np.zeros_like(outputs), np.zeros_like(reach)

    def learn(self, batch: Batch) -> dict[str, float]:
        store, policy = self.store, self.tensor(batch.policy)
        values = self.critic.learn(batch)
        advantage = losses.advantage(policy, values.q, self.tensor(batch.legal)).double().cpu().numpy()
        store.mass[: len(store)] *= self.fading
        rows, slots, new = store.admit(batch, values.visits, self.rng)
        evidence = Evidence(advantage[rows], values.counterfactual_reach[rows, None], batch.legal[rows])
        if new.any():
            with torch.no_grad():
                outputs = self.network.body(self.tensor(batch.features[rows[new]])).double().cpu().numpy()
            store.sums[slots[new]] = np.hstack(
                self.bootstrap(outputs * evidence.legal[new], evidence.reach[new])
            )
        store.sums[slots] = np.hstack(
            self.accumulate(store.sums[slots, :-1], store.sums[slots, -1:], evidence)
        )
        entropy = float(values.weight @ torch.special.entr(policy).sum(-1))
        return {**values.metrics, "entropy": entropy, "policy_loss": self._fit()}

    def _fit(self) -> float:
        settings, store, loss = self.settings, self.store, 0.0
        for slots, weights in store.minibatches(
            settings.policy_steps, settings.fit_rows, settings.visit_power, self.rng
        ):
            sums, legal = store.sums[slots], store.legal[slots]
            target = self.tensor(self.targets(sums[:, :-1], sums[:, -1:], legal))
            outputs = self.network.body(self.tensor(store.features[slots]))
            misses = losses.regression(outputs, target, self.tensor(legal), floor=self.floor)
            loss = self.step(self.tensor(weights) @ misses)
        return loss


def below_best(sums: Floats, legal: Mask) -> Floats:
    """Each row less its best legal entry, which a softmax does not notice."""
    return sums - np.where(legal, sums, -np.inf).max(axis=1, keepdims=True)
