"""An agent's acting as compiled kernels. A ply has so few rows that torch would spend its time on calls."""

import numpy as np
from numba import njit

from agents.neural.agent import Agent
from agents.neural.nn.backends.compiled import CompiledBody, can_compile
from agents.neural.nn.layers import has_stock_link
from envs.arrays import Mask, Singles
from envs.sampling.batch import Actor, Batch, Sampler


class QuickActing:
    """A sampler that asks the agent's `quick_actor` in place of its `act`."""

    def __init__(self, sampler: Sampler, agent: Agent) -> None:
        self._sampler, self._agent = sampler, agent

    def sample(self, actor: Actor, episodes: int, seed: int, *, explore: bool = True) -> Batch:
        quick = quick_actor(self._agent) if actor == self._agent.act else actor
        return self._sampler.sample(quick, episodes, seed, explore=explore)


def quick_actor(agent: Agent) -> Actor:
    """`agent.act` up to rounding, while its weights stay as they are. An altered agent gets its own `act`."""
    is_usual = getattr(agent.act, "__func__", None) is Agent.act and type(agent).tensor is Agent.tensor
    if not (is_usual and has_stock_link(agent.network) and can_compile(agent.network.body)):
        return agent.act
    spec, body = agent.network.spec, CompiledBody(agent.network.body)
    exponential = spec.link == "exponential"
    exponent = 1 / spec.temperature if exponential else spec.power - 1

    def act(features: Singles, legal: Mask) -> tuple[Singles, Singles]:
        policy = _link(np.ascontiguousarray(body.forward(features)[0]), legal, exponential, exponent)
        return policy, agent.explore(policy, legal)

    return act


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
