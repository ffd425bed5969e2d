"""What every neural agent shares: acting, schedules, and the `current`, `ema` and `average` policies."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from agents.neural.nn.backends.compiled import compiled_passes
from agents.neural.nn.copies import early_rate, follow
from agents.neural.nn.layers import outline
from agents.neural.nn.modes import learning
from agents.neural.nn.networks import PolicyNetwork
from agents.neural.nn.optimizer import Optimizer
from agents.neural.nn.schedules import anneal
from agents.neural.nn.spec import NetworkSpec
from agents.neural.nn.state import Stateful
from agents.neural.nn.tensors import as_tensor
from agents.neural.parts.average import HEAD_START, WARM_UP, AveragePolicy
from agents.neural.parts.bootstrapped_average import BootstrappedAverage
from agents.neural.parts.critic import Critic
from agents.neural.parts.reaches import own_reach
from agents.neural.parts.replay import Replay
from agents.neural.parts.state_critic import StateCritic
from agents.neural.settings import Settings
from envs.arrays import Mask, Singles
from envs.sampling.batch import Batch
from envs.sampling.draws import derive_seed


class Agent(Stateful, ABC):
    """An agent plays every seat. A subclass gives `learn`, its rule.

    Its attributes are checkpointed without more ado, except those named in `unsaved`.
    """

    unsaved: tuple[str, ...] = ("device", "_spec", "_as_built", "_with_modes", "_compiled")
    values_per_action = True  # whether the critic gives q(s, a) or v(s)
    optimistic_steps = True  # whether `optimism` applies to the optimizer's steps
    needs_steady_values = True  # whether the rule reads `Values.steady`
    copies: tuple[str, ...] = ()  # the attributes, other than `ema`, that hold a frozen copy of `network`
    _spec: NetworkSpec | None = None  # these two are set by `build_agent`
    _with_modes: tuple[nn.Module, ...] = ()
    _compiled: tuple[nn.Module, ...] = ()  # set by `use_kernels`

    def __init__(self, num_features: int, num_actions: int, settings: Settings, device: torch.device) -> None:
        self.settings, self.device = settings, device
        self._spec = self._spec or NetworkSpec(num_features, num_actions, network=settings.network)
        spec = replace(self._spec, hidden=settings.hidden, layer_norm=settings.layer_norm)
        self.network = PolicyNetwork(self.policy_spec(spec)).to(device)
        self.optimizer = Optimizer(
            self.network,
            settings.optimizer,
            momentum=settings.momentum,
            optimism=settings.optimism * self.optimistic_steps,
            weight_decay=settings.weight_decay,
        )
        self.ema = copy.deepcopy(self.network).requires_grad_(False)
        critic = Critic if settings.critic == "infostate" else StateCritic
        per_action, steady = self.values_per_action, self.needs_steady_values
        self.critic = critic(spec, settings, device, per_action=per_action, steady=steady)
        averager = AveragePolicy if settings.average_memory == "store" else BootstrappedAverage
        self.average = averager(spec, settings, device)
        self._replay = Replay(settings)
        self._as_built = (outline(self.ema), self.optimizer, self.critic.optimizer, self.average.optimizer)
        self.updates = 0
        self.head_start = 0
        self.progress = 0.0  # of the schedules: the share of the budget that is spent, unless that changed
        self.budget_spent = 1.0
        self.seed = int(torch.randint(2**62, ()))
        self.rng = np.random.default_rng(self.seed)

    @abstractmethod
    def learn(self, batch: Batch) -> dict[str, float]:
        """Improve `self.network`. The numbers returned are logged under losses/."""

    def policy_spec(self, spec: NetworkSpec) -> NetworkSpec:
        """The shape and link of `self.network`."""
        return spec

    def start_from(self, teach: Callable[[PolicyNetwork], None]) -> None:
        """Begin at another policy. `teach` makes a network play it."""
        teach(self.network)
        for name in ("ema", *self.copies):
            getattr(self, name).load_state_dict(self.network.state_dict())
        self.head_start, self.optimizer.warm_up = HEAD_START, WARM_UP
        self.average.start_from(teach)

    def update(self, batch: Batch) -> dict[str, float]:
        self.updates += 1
        self.rng = np.random.default_rng(derive_seed(self.seed, self.updates))  # nothing to checkpoint
        metrics = self._learn_from(batch)
        for lesson in self._replay.again(batch, self.act, self.rng):
            self._learn_from(lesson)
        return metrics

    def _learn_from(self, batch: Batch) -> dict[str, float]:
        with learning(self._with_modes), compiled_passes(self._compiled):
            metrics = self.learn(batch)
            self.average.shrinkage = self.critic.units.shrinkage
            self.add_to_average(batch)
            self.average.fit(min(self.progress, self.budget_spent), self.rng, is_settled=self.progress == 1)
        follow(self.ema, self.network, early_rate(self.settings.ema_rate, self.updates + self.head_start))
        return metrics

    def add_to_average(self, batch: Batch) -> None:
        self.average.add(batch, batch.policy, own_reach(batch), self.updates, self.rng)

    @torch.no_grad()
    def act(self, features: Singles, legal: Mask) -> tuple[Singles, Singles]:
        """The policy, and the mix that an explorer plays."""
        policy = self.network(self.tensor(features), self.tensor(legal)).cpu().numpy()
        return policy, self.explore(policy, legal)

    def explore(self, policy: Singles, legal: Mask) -> Singles:
        if not (share := self.settings.exploration):
            return policy
        return (1 - share) * policy + legal * (share / legal.sum(axis=1, keepdims=True, dtype=np.float32))

    @property
    def explores(self) -> bool:
        """Whether an explorer's mix differs from the policy."""
        return self.settings.exploration > 0

    def policies(self) -> dict[str, PolicyNetwork]:
        return {"current": self.network, "ema": self.ema, "average": self.average.answer}

    @property
    def learning_rate(self) -> float:
        return anneal(self.settings.learning_rate, self.settings.final_learning_rate, self.progress)

    @property
    def entropy_weight(self) -> float:
        return anneal(self.settings.entropy, self.settings.final_entropy, self.progress)

    @property
    def step_size(self) -> float:
        return anneal(self.settings.step_size, self.settings.final_step_size, self.progress)

    def step(self, loss: Tensor) -> float:
        """One step of `self.network` down the loss, at the scheduled rate. Returns the loss."""
        return self.optimizer.descend(loss, self.learning_rate)

    def tensor(self, array: NDArray[Any]) -> Tensor:
        """On the agent's device, with floats in single precision."""
        return as_tensor(array, self.device)
