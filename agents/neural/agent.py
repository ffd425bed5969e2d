"""What every neural agent shares: acting, schedules, and the `current`, `ema` and `average` policies."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from agents.neural.nn.backends.acting import QuickPolicy
from agents.neural.nn.copies import early_rate, follow, frozen
from agents.neural.nn.layers import is_perceptron, outline
from agents.neural.nn.modes import learning
from agents.neural.nn.networks import PolicyNetwork
from agents.neural.nn.schedules import anneal
from agents.neural.nn.spec import NetworkSpec
from agents.neural.nn.state import Stateful
from agents.neural.nn.tensors import as_tensor
from agents.neural.parts.average import HEAD_START, WARM_UP, AveragePolicy, BootstrappedAverage
from agents.neural.parts.controllers import Controllers
from agents.neural.parts.critic import Critic
from agents.neural.parts.estimates import own_reach
from agents.neural.parts.holdings import light_state
from agents.neural.parts.replay import Replay
from agents.neural.parts.workshop import Workshop
from agents.neural.settings import Settings
from envs.arrays import Mask, Singles
from envs.errors import require
from envs.inputs.symmetries import Symmetries
from envs.sampling.batch import Batch, Layout, Query
from envs.sampling.draws import derive_seed

Kernels = Literal["none", "acting", "all"]  # which of an agent's passes are compiled
Snapshot = dict[str, NDArray[Any]]  # what a worker needs in order to act as the agent does now

_NETWORKS = "<networks>."  # starts the keys of a snapshot that holds nothing else


class Agent(Stateful, ABC):
    """An agent plays every seat. A subclass gives `learn`, its rule.

    Its attributes are checkpointed without more ado, except those named in `unsaved`.
    """

    unsaved = ("device", "_spec", "_symmetries", "_kernels", "_workshop", "_quick", "_outline")
    values_per_action = True  # whether the critic gives q(s, a) or v(s)
    optimistic_steps = True  # whether `optimism` applies to the optimizer's steps
    needs_steady_values = True  # whether the rule reads `Values.steady`
    _spec: NetworkSpec | None = None  # `build_agent` sets these three ahead of `__init__`
    _symmetries: Symmetries | None = None
    _kernels: Kernels = "none"

    def __init__(self, num_features: int, num_actions: int, settings: Settings, device: torch.device) -> None:
        self.settings, self.device = settings, device
        self._spec = self._spec or NetworkSpec(num_features, num_actions, network=settings.network)
        compiles = self._kernels == "all" and keeps_parts(type(self))  # a user's rule may ask more of torch
        workshop = Workshop(self._spec, settings, device, self._symmetries, compiles=compiles)
        self.network, self.optimizer = workshop.policy(
            self.policy_spec(workshop.spec),
            momentum=settings.momentum,
            optimism=settings.optimism * self.optimistic_steps,
        )
        self.ema = frozen(self.network)
        self._workshop, self._outline = workshop, outline(self.ema)  # to tell what a subclass then changes
        # Users' agents build on it, so even one that never trains a critic has one.
        self.critic = Critic(workshop, per_action=self.values_per_action, steady=self.needs_steady_values)
        averager = AveragePolicy if settings.average_memory == "store" else BootstrappedAverage
        self.average = averager(workshop)
        self._replay, self._controllers = Replay(settings), Controllers(settings)
        self._quick = QuickPolicy(is_on=self._kernels != "none" and "act" not in _overridden(type(self)))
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
        for copy in (self.ema, *self._workshop.copies_in(self).values()):
            copy.load_state_dict(self.network.state_dict())
        self.head_start, self.optimizer.warm_up = HEAD_START, WARM_UP
        self._controllers.start_gently()
        self.average.start_from(teach)

    def update(self, batch: Batch) -> dict[str, float]:
        self.updates += 1
        self.rng = np.random.default_rng(derive_seed(self.seed, self.updates))  # nothing to checkpoint
        glance = self._controllers.watch(batch, self.act, self.updates, self.rng)
        with self._quick.paused():
            metrics = self._learn_from(batch)
            if (size := metrics.get("advantage_size")) is not None:
                self._controllers.note_advantages(size, self.updates)
            self._controllers.note_agreement(self.optimizer.agreement)
        self._controllers.note_length(batch)
        if glance:
            self._controllers.note_step(glance.kl_to(self.act), self.progress)
        for lesson in self._replay.again(batch, self.act, self.rng):
            with self._quick.paused():
                self._learn_from(lesson)
        return metrics

    def _learn_from(self, batch: Batch) -> dict[str, float]:
        with learning(self._workshop.with_modes):
            metrics = self.learn(batch)
            self.average.shrinkage = self.critic.units.shrinkage
            self.add_to_average(batch)
            self.average.fit(min(self.progress, self.budget_spent), self.rng, is_settled=self.progress == 1)
        follow(self.ema, self.network, early_rate(self.settings.ema_rate, self.updates + self.head_start))
        return metrics

    def add_to_average(self, batch: Batch) -> None:
        self.average.add(batch, batch.policy, own_reach(batch), self.updates, self.rng)

    def act(self, features: Singles, legal: Mask, **context: Any) -> tuple[Singles, Singles]:
        """The policy, and the mix that an explorer plays."""
        query = Query(features, legal, **context)
        if (policy := self._quick(self.network, query)) is None:
            with torch.no_grad():
                policy = self._workshop.inputs(query).policy(self.network).cpu().numpy()
        return policy, self.explore(policy, legal)

    @property
    def layout(self) -> Layout:
        # The rows that its sampler must make.
        memory = (
            sum(network.spec.memory for network in self._acting_networks())
            if self._workshop.spec.memory
            else 0
        )
        return Layout(keeps_parts(type(self)), self.settings.narrow, memory)

    def explore(self, policy: Singles, legal: Mask) -> Singles:
        if not (share := self.settings.exploration):
            return policy
        return (1 - share) * policy + legal * (share / legal.sum(axis=1, keepdims=True, dtype=np.float32))

    @property
    def explores(self) -> bool:
        """Whether an explorer's mix differs from the policy."""
        return self.settings.exploration > 0

    def _acting_networks(self) -> list[PolicyNetwork]:
        return [self.network]

    def acting_state(self) -> Snapshot:
        # A user's own way of acting may read any attribute, and so may code that they put in a network.
        networks, own = self._acting_networks(), _overridden(type(self)) | vars(self).keys()
        is_usual = not own & {"act", "explore"} and self.settings is self._workshop.settings
        is_usual &= not self.settings.cooling_steps  # the weights do not hold the temperature
        if is_usual and (keeps_parts(type(self)) or all(map(is_perceptron, networks))):
            state = nn.ModuleList(networks).state_dict(prefix=_NETWORKS)
        else:
            state = light_state(self)
        return {key: tensor.cpu().numpy().copy() for key, tensor in state.items()}

    def load_acting_state(self, snapshot: Snapshot) -> None:
        is_whole = not any(key.startswith(_NETWORKS) for key in snapshot)
        holder = self if is_whole else nn.ModuleList(self._acting_networks())
        holder.load_state_dict({key.removeprefix(_NETWORKS): torch.tensor(x) for key, x in snapshot.items()})

    def policies(self) -> dict[str, PolicyNetwork]:
        return {"current": self.network, "ema": self.ema, "average": self.average.answer}

    @property
    def learning_rate(self) -> float:
        scheduled = anneal(self.settings.learning_rate, self.settings.final_learning_rate, self.progress)
        return scheduled * self._controllers.pace

    @property
    def entropy_weight(self) -> float:
        scheduled = anneal(self.settings.entropy, self.settings.final_entropy, self.progress)
        return scheduled * self._controllers.heat("entropy", self.progress)

    @property
    def magnet_strength(self) -> float:
        return self.settings.magnet * self._controllers.heat("magnet", self.progress)

    @property
    def batch_growth(self) -> tuple[float, float | None]:
        """The next batch's size as a multiple of the first's, and the episodes that the first now takes."""
        return self._controllers.growth(self.updates), self._controllers.episodes

    @property
    def step_size(self) -> float:
        return anneal(self.settings.step_size, self.settings.final_step_size, self.progress)

    def step(self, loss: Tensor) -> float:
        """One step of `self.network` down the loss, at the scheduled rate. Returns the loss."""
        require(
            isinstance(loss, Tensor) and loss.numel() == 1 and loss.requires_grad,
            "self.step takes a tensor of one number that has a gradient. Compute it from self.network in "
            "torch, and sum over the rows, as in values.weight @ loss.",
        )
        return self.optimizer.descend(loss, self.learning_rate)

    def tensor(self, array: NDArray[Any]) -> Tensor:
        """On the agent's device, with floats in single precision."""
        return as_tensor(array, self.device)


def keeps_parts(learner: type[Agent]) -> bool:
    """Whether it overrides no method but `loss`, and so can have all the parts that its stock parent has.

    Any other may change the networks, untie their weights, or give the critic's network a batch's features.
    """
    return _overridden(learner) <= {"loss"}


def _overridden(learner: type[Agent]) -> set[str]:
    """The methods of its nearest stock ancestor that it replaces."""
    stock = next(parent for parent in learner.__mro__ if parent.__module__.startswith("agents.neural."))
    methods = inspect.getmembers(stock, inspect.isfunction)
    return {name for name, method in methods if getattr(learner, name) is not method}
