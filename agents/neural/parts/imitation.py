"""Making a network play another policy: by copying its weights, or by fitting its probabilities."""

import copy
import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from agents.neural.nn import losses
from agents.neural.nn.bodies.recurrent import by_depth
from agents.neural.nn.inputs import Inputs
from agents.neural.nn.modes import learning, with_modes
from agents.neural.nn.networks import PolicyNetwork
from agents.neural.nn.optimizer import Optimizer
from agents.neural.nn.tensors import as_tensor
from envs.arrays import Floats, Integers
from envs.sampling.batch import NO_ROW, Query

_ROWS, _EXAMPLES = 1024, 200_000
_STEPS = (400, 3000)  # at least, and at most
_PASSES = 40
_LEARNING_RATE = 1e-2
_SMOOTHING = 1e-3  # a logit of −∞ could not be fitted, and no gradient would bring its action back
_MARGIN = 0.05  # under the polynomial link, an action that is never played is fitted this far below 0


class Examples(NamedTuple):
    query: Query
    policy: Floats  # [n, A]
    weight: Floats  # [n] sums to 1

    def only(self, rows: Integers) -> "Examples":
        """Those rows, and for a memory all that lead to them."""
        if (parent := self.query.parent) is not None:
            kept, above = np.zeros(len(parent), bool), rows
            while len(above := above[above != NO_ROW]):
                kept[above], above = True, parent[above]
            rows = kept.nonzero()[0]
        return Examples(self.query.only(rows), self.policy[rows], np.full(len(rows), 1 / max(len(rows), 1)))


class Teacher:
    """`examples(n)` gives about n or more. `network`, if any, plays the policy on the same inputs."""

    def __init__(self, examples: Callable[[int], Examples], network: PolicyNetwork | None, seed: int) -> None:
        self._draw, self._rng = examples, np.random.default_rng(seed)
        self._models = [] if network is None else [network]
        self.misfit: float | None = None  # the largest `distance` that a fit has left

    def __call__(self, network: PolicyNetwork) -> None:
        if not any(self._copy(model, network) for model in self._models):
            imitate(network, self._examples, self._rng)
            self.misfit = max(self.misfit or 0.0, distance(network, self._examples))
            self._models.append(network)

    @cached_property
    def _examples(self) -> Examples:
        return self._draw(_EXAMPLES)

    def _copy(self, model: PolicyNetwork, network: PolicyNetwork) -> bool:
        """Weights of the same shapes may belong to another link or other code, so the play is compared."""
        weights, own = model.state_dict(), network.state_dict()
        if {key: x.shape for key, x in weights.items()} != {key: x.shape for key, x in own.items()}:
            return False
        before, some = copy.deepcopy(own), self._draw(_ROWS)
        query = some.only(np.arange(0, len(some.weight), len(some.weight) // _ROWS + 1)).query
        network.load_state_dict(weights)
        if np.allclose(query.put_to(network.table), query.put_to(model.table), rtol=0, atol=1e-5):
            return True
        network.load_state_dict(before)
        return False


@torch.enable_grad()
def imitate(network: PolicyNetwork, examples: Examples, rng: np.random.Generator) -> None:
    count, device = len(examples.weight), next(network.parameters()).device
    if not count:
        return
    optimizer, steps = Optimizer(network, "soap"), int(np.clip(_PASSES * count / _ROWS, *_STEPS))
    cumulative, parent = np.cumsum(examples.weight), examples.query.parent
    drawn = _ROWS if parent is None else math.ceil(2 * _ROWS / len(by_depth(parent)))  # each brings its past
    with learning(with_modes(network.body)):
        for step in range(steps):
            some = examples
            if count > _ROWS:
                some = examples.only(np.searchsorted(cumulative, rng.random(drawn) * cumulative[-1]))
            inputs = Inputs(device, some.query)
            loss = as_tensor(some.weight, device) @ _misses(network, inputs, as_tensor(some.policy, device))
            optimizer.descend(loss, _LEARNING_RATE * min((step + 1) / 20, 1, 2 * (1 - step / steps)))


def distance(network: PolicyNetwork, examples: Examples) -> float:
    """The share of the probability that the network puts elsewhere, in the mean over the examples."""
    gaps = np.abs(examples.query.put_to(network.table) - examples.policy)
    return float(examples.weight @ gaps.sum(axis=1)) / 2


def _misses(network: PolicyNetwork, inputs: Inputs, policy: Tensor) -> Tensor:
    spec, outputs, legal = network.spec, inputs.outputs(network.body), inputs.legal
    if spec.link == "exponential":
        smoothed = policy.lerp(legal / legal.sum(-1, keepdim=True), _SMOOTHING)
        return losses.cross_entropy(outputs / spec.temperature, smoothed, legal)
    regrets = (policy / policy.amax(-1, keepdim=True)) ** (1 / (spec.power - 1))
    target = torch.where(policy > _SMOOTHING, regrets, -_MARGIN)
    return losses.regression(outputs, target, legal, floor=-_MARGIN)
