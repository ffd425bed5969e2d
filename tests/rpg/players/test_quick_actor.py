import numpy as np
import pytest
import torch
from torch import nn

from agents.neural.rules.nfsp import NFSP
from agents.neural.rules.rcfr import RCFR
from agents.neural.rules.rpg import RPG
from agents.neural.settings import Settings
from rpg.players.quick_actor import quick_actor

FEATURES, ACTIONS = 20, 5


def random_agent(kind, **settings):
    torch.manual_seed(0)
    agent = kind(FEATURES, ACTIONS, Settings(hidden=(12, 7), **settings), torch.device("cpu"))
    for weights in agent.network.parameters():
        nn.init.normal_(weights, std=0.5)
    return agent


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
def test_it_acts_as_the_agent_does(kind, settings):
    agent, rng = random_agent(kind, **settings), np.random.default_rng(0)
    features, legal = rng.normal(size=(200, FEATURES)).astype(np.float32), rng.random((200, ACTIONS)) < 0.4
    legal[np.arange(200), rng.integers(ACTIONS, size=200)] = True
    quick = quick_actor(agent)
    assert quick != agent.act
    for found, expected in zip(quick(features, legal), agent.act(features, legal), strict=True):
        assert found.dtype == expected.dtype
        np.testing.assert_allclose(found, expected, atol=1e-4)
        assert not found[~legal].any()


def test_an_agent_that_acts_in_its_own_way_is_asked_itself():
    altered = random_agent(RPG)
    altered.network.body[2] = nn.Tanh()
    for agent in (altered, random_agent(NFSP)):
        assert quick_actor(agent) == agent.act
