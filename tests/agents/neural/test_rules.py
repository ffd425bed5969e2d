"""Every step of a real update, held to the formula of its agent's rule."""

from dataclasses import replace

import numpy as np
import pyspiel
import pytest
from open_spiel.python.algorithms.expected_game_score import policy_value
from support.rules import RULES, audit, audit_run

import rpg
from agents.neural.registry import AGENTS

GAMES = {
    "illegal actions": "leduc_poker",
    "three players": "kuhn_poker(players=3)",
    "rewards along the way": "cliff_walking(horizon=3,height=3,width=3)",
}
DICE = "liars_dice(dice_sides=3)"
LIVE, NATIVE, STATE = {"sampler": "live"}, {"sampler": "native"}, {"critic": "state"}
AVERAGE, REGRETS = {"average_memory": "network"}, {"regret_memory": "network"}
REPLAY = {"replay": 0.75, "replay_batches": 2}


def random_bot(seat, seed):
    return pyspiel.make_uniform_random_bot(seat, seed)


# Every agent appears, and every part meets several of the others.
COMBINATIONS = [
    ("qpg", "kuhn_poker(players=3)", LIVE | STATE | {"critic_ema_rate": 0.3, "updates": 7}),
    ("rpg", DICE, NATIVE | STATE | REPLAY | AVERAGE),
    ("rmpg", "leduc_poker", AVERAGE | {"opponent": "cfr:3", "average_steps": 1.5}),
    ("a2c", DICE, NATIVE | STATE | {"opponent": "uniform"}),
    ("neurd", GAMES["rewards along the way"], LIVE | {"epochs": 2}),
    ("mmd", "kuhn_poker", STATE | {"opponent": random_bot, "control_variate": False}),
    ("ppo", "leduc_poker", REPLAY | {"separate_networks": True}),
    ("rnad", "leduc_poker", LIVE | STATE | REPLAY),
    ("rcfr", "leduc_poker", LIVE | STATE | {"history": 1}),
    ("rcfr", DICE, NATIVE | REGRETS | AVERAGE | REPLAY),
    ("deep-cfr", "kuhn_poker", LIVE | STATE | REGRETS | {"opponent": "cfr:3", "epochs": 2}),
    ("politex", DICE, NATIVE | REPLAY | {"opponent": "uniform"}),
    ("nfsp", DICE, NATIVE | AVERAGE | REPLAY),
    ("qpg", "kuhn_poker", AVERAGE | {"averaging": 0.2, "average_steps": 5.0, "updates": 7}),
]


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


@pytest.mark.parametrize(("agent", "game", "parts"), COMBINATIONS)
def test_a_run_follows_the_rule_whatever_its_parts(agent, game, parts, tmp_path):
    audit_run(agent, game, out=tmp_path, **parts)


@pytest.mark.parametrize("sampler", ["tree", "live", "native"])
def test_an_opponent_plays_each_seat_with_the_policy_given_for_it(sampler, tmp_path):
    game = rpg.load_game(DICE, max_nodes=10**6 if sampler == "tree" else 1)  # a tree makes them one table
    batches, common = [], {"against": "none", "hidden": [8], "progress": False}

    class Idle(rpg.Agent):
        def learn(self, batch):
            batches.append(batch)
            return {}

    sharp = {"episodes": 2000, "batch_episodes": 100, "learning_rate": 0.1, "final": "current"}
    run = rpg.train(DICE, "qpg", opponent="uniform", out=tmp_path / "sharp", **sharp, **common)["run"]
    opponent = [rpg.load_policy(run, game), rpg.load_policy("uniform", game)]
    once = {"episodes": 4000, "batch_episodes": 4000, "out": tmp_path / "idle"}
    rpg.train(game, Idle, opponent=opponent, sampler=sampler, **once, **common)

    (batch,), (trained, uniform) = batches, opponent
    start, seats = game.spiel.new_initial_state(), batch.player[batch.row[batch.starts[:-1]]]
    np.testing.assert_allclose(batch.policy, batch.legal / batch.legal.sum(axis=1, keepdims=True), atol=1e-6)
    expected = [policy_value(start, [first, uniform]) for first in (uniform, trained)]
    assert expected[1][0] > expected[0][0] + 0.3
    for seat in (0, 1):
        np.testing.assert_allclose(batch.returns[seats == seat].mean(axis=0), expected[seat], atol=0.08)
