import numpy as np
import pytest
import torch

from agents.neural.registry import agent_class
from agents.neural.rules import policy_gradient as actor_critic
from agents.neural.settings import Settings
from envs.game import load_game
from envs.sampling.batch import without_bystanders
from envs.sampling.sampler import Sampler


@pytest.mark.parametrize("name", ["rpg", "a2c", "mmd"])
def test_dropping_the_bystanders_steps_changes_no_gradient(name, monkeypatch):
    game = load_game("flop_holdem")
    settings = Settings(hidden=(8,), exploration=0.3, gae_lambda=0.6, critic_steps=1.0, payoff_scale=300.0)

    def gradients():
        torch.manual_seed(0)
        agent, found = agent_class(name)(game.features.size, 3, settings, torch.device("cpu")), []
        for network, optimizer in (
            (agent.network, agent.optimizer),
            (agent.critic.network, agent.critic.optimizer),
        ):
            for weights in network.parameters():
                torch.nn.init.normal_(weights, std=0.3)
            monkeypatch.setattr(optimizer, "_step", lambda gradients, *_: found.extend(gradients))
        batch = Sampler(game, kind="native").sample(agent.act, 400, 0)
        assert len(without_bystanders(batch).key) < 0.7 * len(batch.key)
        agent.update(batch)
        return torch.cat([gradient.flatten() for gradient in found]).numpy()

    trimmed = gradients()
    monkeypatch.setattr(actor_critic, "without_bystanders", lambda batch: batch)
    assert np.abs(trimmed).max() > 0.01
    np.testing.assert_allclose(trimmed, gradients(), atol=1e-5)
