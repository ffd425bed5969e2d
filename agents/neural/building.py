"""Making an agent with the networks that a run asks for."""

import copy
from typing import Any

import numpy as np
import torch

from agents.neural.agent import Agent
from agents.neural.nn.backends.compiled import can_compile, load_kernels
from agents.neural.nn.copies import frozen
from agents.neural.nn.layers import outline
from agents.neural.nn.modes import with_modes
from agents.neural.nn.spec import NetworkSpec
from agents.neural.nn.ties import Ties
from agents.neural.parts.state_critic import StateCritic
from agents.neural.settings import Settings
from envs.symmetries import Symmetries


def build_agent(learner: type[Agent], spec: NetworkSpec, settings: Settings, device: torch.device) -> Agent:
    """The spec goes in ahead of `__init__`, whose four arguments users' subclasses rely on."""
    agent = learner.__new__(learner)
    agent._spec = spec
    learner.__init__(agent, spec.inputs, spec.actions, settings, device)
    follow_changes(agent)
    return agent


def follow_changes(agent: Agent) -> None:
    """If a subclass has changed its networks, bring along the ema and optimizers that it left alone.

    Otherwise new layers would never learn, and the ema would put the weights into the old architecture.
    """
    ema_outline, *optimizers = agent._as_built
    if outline(agent.ema) == ema_outline != outline(agent.network):
        agent.ema = copy.deepcopy(agent.network).requires_grad_(False)
    owners: tuple[Any, ...] = (agent, agent.critic, agent.average)
    for owner, optimizer in zip(owners, optimizers, strict=True):
        if owner.optimizer is optimizer and not optimizer.holds(owner.network):
            owner.optimizer = optimizer.renewed(owner.network)
    for owner in owners:
        for name in owner.copies:
            setattr(owner, name, frozen(owner.network))
    for network in (*agent.policies().values(), agent.critic.network, agent.average.network):
        network.eval()
    agent._with_modes = with_modes(agent.network.body, agent.critic.network, agent.average.network.body)


def tie_weights(agent: Agent, symmetries: Symmetries) -> None:
    """Make every network of a new agent symmetric, and keep it so."""
    spec, critic = agent.network.spec, agent.critic
    seat = np.tile(np.arange(spec.offset), (len(symmetries.actions), 1))
    features = np.hstack([seat, spec.offset + symmetries.tensor])
    with_overview = np.hstack([features, spec.inputs + symmetries.overview])
    learners = [
        (agent.network.body, agent.optimizer, features),
        (agent.average.network.body, agent.average.optimizer, features),
        (critic.network, critic.optimizer, with_overview if spec.overview else features),
    ]
    if isinstance(critic, StateCritic) and critic.pooled is not None:
        learners.append((critic.pooled, critic.pooled_optimizer, features))
    for body, optimizer, inputs in learners:
        optimizer.ties = Ties(body, inputs, symmetries.actions)
    agent.ema.load_state_dict(agent.network.state_dict())
    for owner in (agent, critic, agent.average):
        for name in owner.copies:
            getattr(owner, name).load_state_dict(owner.network.state_dict())


def use_kernels(agent: Agent) -> None:
    """Let a stock agent learn through the compiled passes. A user's rule may ask more of torch."""
    spec = agent.network.spec
    if not type(agent).__module__.startswith("agents.") or spec.network != "mlp" or spec.factory is not None:
        return
    held = [x for owner in (agent, agent.critic, agent.average) for x in vars(owner).values()]
    networks = [x for x in held if isinstance(x, torch.nn.Module) and x is not agent.ema]
    parts = [part for network in networks for part in network.modules()]
    agent._compiled = tuple(filter(can_compile, parts))
    for body in agent._compiled:
        load_kernels(body)
