"""A policy as compiled kernels. A ply has so few rows that torch would spend its time on calls."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from agents.neural.nn.backends.compiled import CompiledBody, KernelRows, can_compile
from agents.neural.nn.layers import has_stock_link
from agents.neural.nn.networks import PolicyNetwork
from envs.arrays import Mask, Singles
from envs.kernel_cache.jit import njit
from envs.sampling.batch import Query


class QuickPolicy:
    """Gives a network's policy up to rounding, from weights that it lays out again when they have changed."""

    def __init__(self, *, is_on: bool) -> None:
        self._is_on = is_on
        self._body: CompiledBody | None = None
        self._stamp: tuple[int, int] | None = None

    def __call__(self, network: PolicyNetwork, query: Query) -> Singles | None:
        """None where torch has to do it."""
        if not self._is_on:
            return None
        if self._stamp != self._stamp_of(network):
            is_usual = has_stock_link(network) and can_compile(network.body)
            self._body = CompiledBody(network.body) if is_usual else None
            self._stamp = self._stamp_of(network)
        if self._body is None:
            return None
        spec, rows = network.spec, KernelRows(query)
        outputs = np.ascontiguousarray(self._body.forward(rows)[0])
        exponential = spec.link == "exponential"
        exponent = 1 / spec.temperature if exponential else spec.power - 1
        return _link(outputs, query.legal, exponential, exponent)

    def _stamp_of(self, network: PolicyNetwork) -> tuple[int, int]:
        return id(network), 0 if self._body is None else self._body.writes

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For an update, in which a rule may change its network in ways that torch does not count."""
        was_on, self._is_on, self._stamp = self._is_on, False, None
        try:
            yield
        finally:
            self._is_on = was_on


@njit(cache=True, error_model="numpy")
def _link(outputs: Singles, legal: Mask, exponential: bool, exponent: float) -> Singles:
    """`links.exponential` or `links.polynomial`."""
    policy = np.zeros_like(outputs)
    for i in range(len(outputs)):
        largest, total = -np.inf, 0.0
        for action in range(outputs.shape[1]):
            largest = max(largest, outputs[i, action] if legal[i, action] else -np.inf)
        for action in range(outputs.shape[1]):
            if not legal[i, action]:
                continue
            if np.isnan(outputs[i, action]):  # the sampler then reports that the run has diverged
                policy[i, action] = np.nan
            elif exponential:
                policy[i, action] = np.exp(np.float32((outputs[i, action] - largest) * exponent))
            else:
                policy[i, action] = (max(outputs[i, action], 0) / largest) ** exponent if largest > 0 else 1
            total += policy[i, action]
        for action in range(outputs.shape[1]):
            policy[i, action] /= total
    return policy
