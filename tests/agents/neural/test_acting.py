"""An agent acts alike through the kernels, and on a worker that has only its acting state."""

import pickle

import numpy as np
import pytest
import torch
from torch import nn

from agents.neural.building import build_agent
from agents.neural.nn.backends import kernels
from agents.neural.nn.spec import NetworkSpec
from agents.neural.rules.nfsp import NFSP
from agents.neural.rules.rcfr import RCFR
from agents.neural.rules.rpg import RPG
from agents.neural.settings import Settings
from envs.game import load_game
from envs.sampling.tree_sampler import TreeSampler

FEATURES, ACTIONS = 20, 5
CPU = torch.device("cpu")


def random_agent(kind, compiled="acting", **settings):
    torch.manual_seed(0)
    agent = build_agent(
        kind, NetworkSpec(FEATURES, ACTIONS), Settings(hidden=(12, 7), **settings), CPU, kernels=compiled
    )
    for weights in agent.network.parameters():
        nn.init.normal_(weights, std=0.5)
    return agent


def random_rows():
    rng = np.random.default_rng(0)
    features, legal = rng.normal(size=(200, FEATURES)).astype(np.float32), rng.random((200, ACTIONS)) < 0.4
    legal[np.arange(200), rng.integers(ACTIONS, size=200)] = True
    return features, legal


@pytest.fixture
def compiled_calls(monkeypatch):
    calls, last = [], kernels.last
    monkeypatch.setattr(kernels, "last", lambda *given: calls.append(1) or last(*given))
    return calls


@pytest.mark.parametrize(
    "kind, settings",
    [
        (RPG, {"exploration": 0.0}),
        (RPG, {"exploration": 0.3}),
        (RCFR, {"link": "polynomial", "power": 2.0}),
        (RCFR, {"link": "polynomial", "power": 1.5}),
        (RCFR, {"link": "exponential", "temperature": 0.3}),
    ],
)
def test_the_kernels_act_as_torch_does(kind, settings, compiled_calls):
    (features, legal), quick, plain = (
        random_rows(),
        *(random_agent(kind, x, **settings) for x in ("acting", "none")),
    )
    for found, expected in zip(quick.act(features, legal), plain.act(features, legal), strict=True):
        assert found.dtype == expected.dtype
        np.testing.assert_allclose(found, expected, atol=1e-4)
        assert not found[~legal].any()
    assert len(compiled_calls) == 1


def test_the_kernels_follow_a_change_of_the_weights():
    agent, rows = random_agent(RPG), random_rows()
    agent.act(*rows)
    agent.network.load_state_dict(agent.ema.state_dict())
    np.testing.assert_allclose(agent.act(*rows)[0], agent.ema.table(*rows), atol=1e-6)


def test_an_agent_that_acts_in_its_own_way_is_left_to_torch(compiled_calls):
    altered = random_agent(RPG)
    altered.network.body[2] = nn.Tanh()
    for agent in (altered, random_agent(NFSP), random_agent(Moody)):
        agent.act(*random_rows())
    assert not compiled_calls


class OwnRule(RPG):
    def learn(self, batch):
        return super().learn(batch)


class Hooked(RPG):
    def __init__(self, *args):
        super().__init__(*args)
        self.network.body.register_forward_hook(lambda _, inputs, outputs: self.updates * outputs)


class Moody(RCFR):
    """It acts on a list, a dict and its critic."""

    def __init__(self, *args):
        super().__init__(*args)
        self.lengths, self.mood = [], {"heat": 0.0}

    def learn(self, batch):
        self.lengths.append(batch.steps)
        self.mood["heat"] += 0.5
        return super().learn(batch)

    def act(self, features, legal):
        values = self.critic.network(self.tensor(features)).detach().numpy()
        odds = super().act(features, legal)[0] + legal * np.exp(
            self.mood["heat"] * len(self.lengths) * values
        )
        return (odds / odds.sum(axis=1, keepdims=True),) * 2


@pytest.mark.parametrize(
    ("kind", "memory", "networks"),
    [
        (RPG, "store", 1),
        (OwnRule, "store", 1),
        (NFSP, "network", 2),
        (Hooked, "store", 4),
        (Moody, "store", 4),
    ],
)
def test_a_worker_is_sent_what_acts_and_little_else(kind, memory, networks):
    game = load_game("leduc_poker")
    settings = Settings(hidden=(128, 128), average_memory=memory, average_steps=1.0, replay=1.0)
    design = kind, NetworkSpec(game.features.size, game.num_actions), settings, CPU
    learner, worker = (build_agent(*design, kernels="acting") for _ in range(2))
    for seed in range(3):
        batch = TreeSampler(game.tree).sample(learner.act, 100, seed)
        learner.update(batch)
        worker.load_acting_state(pickle.loads(sent := pickle.dumps(learner.acting_state())))
        rows = batch.features, batch.legal
        np.testing.assert_array_equal(worker.act(*rows), learner.act(*rows))
    assert len(sent) < 1.1 * networks * sum(weights.nbytes for weights in learner.network.parameters())
