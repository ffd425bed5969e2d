"""Making an agent with the networks that a run asks for."""

import torch

from agents.neural.agent import Agent, Kernels, keeps_parts
from agents.neural.nn.copies import frozen
from agents.neural.nn.layers import outline
from agents.neural.nn.spec import NetworkSpec
from agents.neural.settings import Settings
from envs.inputs.symmetries import Symmetries


def build_agent(
    learner: type[Agent],
    spec: NetworkSpec,
    settings: Settings,
    device: torch.device,
    *,
    symmetries: Symmetries | None = None,
    kernels: Kernels = "none",
) -> Agent:
    """The design goes in ahead of `__init__`, whose four arguments users' subclasses rely on."""
    agent = learner.__new__(learner)
    agent._spec, agent._symmetries, agent._kernels = spec, symmetries, kernels
    learner.__init__(agent, spec.inputs, spec.actions, settings, device)
    if not keeps_parts(learner):
        follow_changes(agent)
    agent.note_built()
    return agent


def follow_changes(agent: Agent) -> None:
    """If a subclass has changed its networks, bring along the copies and optimizers that it left alone.

    Otherwise new layers would never learn, and the ema would put the weights into the old architecture.
    """
    if outline(agent.ema) == agent._outline != outline(agent.network):
        agent.ema = frozen(agent.network)
    for owner in (agent, agent.critic, agent.average):
        agent._workshop.refit(owner)
    for network in agent.policies().values():
        network.eval()
