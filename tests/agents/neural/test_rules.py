"""Every step of a real update, held to the formula of its agent's rule."""

from dataclasses import replace

import numpy as np
import pytest
from support.rules import RULES, audit

from agents.neural.registry import AGENTS

GAMES = {
    "illegal actions": "leduc_poker",
    "three players": "kuhn_poker(players=3)",
    "rewards along the way": "cliff_walking(horizon=3,height=3,width=3)",
}


@pytest.mark.parametrize("agent", AGENTS)
@pytest.mark.parametrize("kind", GAMES)
def test_every_agent_follows_its_own_rule(agent, kind):
    assert agent in RULES, "Write the new agent's rule in tests/support/rules.py."
    audit(agent, GAMES[kind])


@pytest.mark.parametrize("agent", AGENTS)
def test_every_seat_learns_when_nobody_explores(agent):
    audit(agent, exploration=0.0)


@pytest.mark.parametrize("agent", ["rcfr", "politex", "deep-cfr"])
def test_targets_that_have_fallen_to_the_floor(agent):
    audit(agent, link="exponential", temperature=0.1, optimism=40.0)


@pytest.mark.parametrize("agent", ["qpg", "rcfr", "nfsp"])
def test_one_unlikely_episode_cannot_outweigh_its_batch(agent):
    def with_unlikely_steps(batch):
        behaviour = batch.behaviour.copy()
        for first in batch.starts[:-1:6]:
            behaviour[first : first + 2] = np.float32(2e-5)
        return replace(batch, behaviour=behaviour)

    audit(agent, alter=with_unlikely_steps, progress=(0.1, 0.5), gae_lambda=0.0)


@pytest.mark.parametrize(("agent", "other"), list(zip(RULES, [*list(RULES)[1:], "qpg"], strict=True)))
def test_an_agent_does_not_pass_for_another(agent, other, monkeypatch):
    monkeypatch.setitem(RULES, agent, RULES[other])
    with pytest.raises(AssertionError):
        audit(agent)


def test_a2c_learns_from_the_returns_even_when_the_critic_is_trusted():
    audit("a2c", control_variate=False)


def test_rnad_passes_from_one_magnet_to_the_next_in_half_a_period():
    audit("rnad", "kuhn_poker", magnet_updates=3, progress=(0.3,) * 8)


@pytest.mark.parametrize("agent", ["rcfr", "politex", "deep-cfr"])
def test_targets_without_a_store_follow_the_networks_own_outputs(agent):
    settings = {"link": "exponential", "temperature": 0.02, "learning_rate": 0.5, "memory_rate": 0.9}
    audit(agent, regret_memory="network", **settings, progress=(0.1,) * 4)
