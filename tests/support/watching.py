"""Real updates of a real agent, with a record of every gradient step that they take."""

import copy
from dataclasses import dataclass, field
from unittest import mock

import numpy as np
import torch
from torch.nn.utils import parameters_to_vector, vector_to_parameters

from agents.neural.nn.optimizer import Optimizer
from agents.neural.parts.critic import Values
from agents.neural.parts.holdings import held
from agents.neural.registry import agent_class
from agents.neural.settings import Settings
from envs.sampling.batch import Batch


def make_agent(name, game, **settings):
    """Its weights are random, since a uniform policy and a critic of zeros would hide many errors."""
    torch.manual_seed(0)
    agent = agent_class(name)(game.features.size, game.num_actions, Settings(**settings), torch.device("cpu"))
    randomise(agent)
    return agent


def randomise(agent):
    for optimizer, network in trained(agent).values():
        noise = [0.2 * torch.randn_like(parameter) for parameter in network.parameters()]
        with torch.no_grad():
            for parameter, part in zip(network.parameters(), optimizer._tied(noise), strict=True):
                parameter += part
    for owner in (agent, agent.critic, agent.average):
        for name, frozen in agent._workshop.copies_in(owner).items():
            if "magnet" not in name:
                frozen.load_state_dict(owner.network.state_dict())


def trained(agent):
    """Each optimizer, and the body that it moves."""
    names = {"network": "policy", "critic.network": "critic", "average.network": "average"}
    return {
        names.get(path, path.rpartition(".")[2]): (optimizer, getattr(network, "body", network))
        for optimizer in held(agent, Optimizer).values()
        for path, network in held(agent, torch.nn.Module).items()
        if optimizer.holds(network)
    }


def snapshot(network):
    """A copy that runs on torch, even if the network is now on the compiled kernels."""
    copied = copy.deepcopy(network)
    vars(copied).pop("forward", None)
    return copied


def weights_of(network):
    return parameters_to_vector(network.parameters()).detach().double().numpy()


def followed(follower, leader, rate):
    """A copy of the follower, that share of the way to the leader."""
    moved, weights = snapshot(follower), (1 - rate) * weights_of(follower) + rate * weights_of(leader)
    vector_to_parameters(torch.as_tensor(weights).float(), moved.parameters())
    return moved


def outputs_of(network, features):
    return type(network).forward(network, torch.as_tensor(features).float()).detach().double().numpy()


def gradient_of(value, network):
    parts = torch.autograd.grad(value, list(network.parameters()), retain_graph=True, materialize_grads=True)
    return torch.cat([part.flatten() for part in parts]).double().numpy()


def assert_close(actual, expected, what):
    """To single precision, at the scale of the largest entry."""
    tolerance = 2e-4 * np.abs(expected).max() + 1e-12
    np.testing.assert_allclose(np.asarray(actual), expected, rtol=0, atol=tolerance, err_msg=what)


@dataclass
class Step:
    network: torch.nn.Module  # a copy, from before the step
    gradient: np.ndarray
    rate: float
    move: np.ndarray  # of the weights

    def assert_descends(self, features, slope, rate, what):
        """`slope` is what the gradient of the loss should be, with respect to the outputs at `features`."""
        outputs = self.network(torch.as_tensor(features).float())
        expected = gradient_of((outputs * torch.as_tensor(slope)).sum(), self.network)
        assert np.abs(expected).max() > 1e-6, f"{what} has nothing to learn, so this checks nothing"
        assert_close(self.gradient, expected, f"the gradient of {what}")
        assert_close(self.rate, rate, f"the learning rate of {what}")


@dataclass
class Update:
    """What was learned from one batch. With replay, several have the same number."""

    batch: Batch
    number: int  # from 1
    progress: float
    old_policy: torch.nn.Module  # a copy of its body, from before the update
    steps: dict[str, list[Step]]  # of each part that is `trained`
    values: Values | None = None  # what the critic told the agent
    metrics: dict[str, float] = field(default_factory=dict)


def watch(agent, batch, progress, *, run=None, before=None, after=None):
    """Update the agent, by `run` if given. `before` and `after` are shown each `Update` as it happens."""
    parts, number, updates = trained(agent), agent.updates + 1, []
    descend, criticise, learn = Optimizer.descend, type(agent.critic).learn, type(agent).learn

    def record_step(optimizer, loss, rate):
        name, network = next((name, network) for name, (own, network) in parts.items() if own is optimizer)
        old, gradient = snapshot(network), gradient_of(loss, network)
        value = descend(optimizer, loss, rate)
        updates[-1].steps[name].append(Step(old, gradient, rate, weights_of(network) - weights_of(old)))
        return value

    def record_values(*args, **kwargs):
        updates[-1].values = criticise(*args, **kwargs)
        return updates[-1].values

    def record_learning(agent, lesson):
        if updates and after:
            after(updates[-1])
        updates.append(Update(lesson, number, progress, snapshot(agent.network.body), {x: [] for x in parts}))
        if before:
            before(updates[-1])
        updates[-1].metrics = learn(agent, lesson)
        return updates[-1].metrics

    agent.progress = progress
    with (
        mock.patch.object(Optimizer, "descend", record_step),
        mock.patch.object(type(agent.critic), "learn", record_values),
        mock.patch.object(type(agent), "learn", record_learning),
    ):
        (run or type(agent).update)(agent, batch)
    if after:
        after(updates[-1])
    return updates[0]
