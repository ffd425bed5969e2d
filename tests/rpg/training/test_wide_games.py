"""Rows that have a column for each legal action, and sampling one update ahead."""

import os
import signal
from dataclasses import replace

import numpy as np
import pytest
import torch
from support.stopping import assert_resumes_exactly, assert_same_state

import rpg
from agents.neural.building import build_agent
from agents.neural.registry import AGENTS, agent_class
from agents.neural.settings import Settings
from envs.sampling.asking import uniform_actor
from envs.sampling.batch import Layout
from envs.sampling.overview import Overview
from envs.sampling.rows import spread
from envs.sampling.sampler import Sampler
from rpg.cluster import ahead
from rpg.players.network import network_spec
from rpg.training.planning.narrowing import treats_columns_alike

GAME = "liars_dice(dice_sides=4)"
SMALL = {"hidden": [8], "batch_episodes": 10, "against": "none"}


def test_narrow_rows_of_bytes_hold_the_same_episodes():
    game = rpg.load_game("euchre")
    plain, narrow = (
        Sampler(game, layout=layout, overviews=True).sample(uniform_actor, 30, 0)
        for layout in (Layout(), Layout(as_bytes=True, narrow=True))
    )
    assert narrow.features.dtype == np.uint8 and narrow.legal.shape[1] < game.num_actions / 2
    for name in ("features", "key", "row", "behaviour", "reward", "overview"):
        np.testing.assert_array_equal(getattr(narrow, name), getattr(plain, name))
    np.testing.assert_array_equal(spread(narrow.policy, narrow.choices, game.num_actions), plain.policy)
    np.testing.assert_array_equal(narrow.choices[narrow.row, narrow.action], plain.action)


@pytest.mark.setting("narrow")
@pytest.mark.parametrize("name", AGENTS)
def test_an_agent_learns_the_same_from_narrow_rows(name):
    game, found = rpg.load_game(GAME), []
    settings = Settings(hidden=(8,), optimizer="adam", critic="state", magnet=0.1, critic_steps=1.0)
    settings = replace(settings, average_steps=1.0, average_memory="network", regret_memory="network")
    spec = replace(network_spec(game, game.encoding()), overview=Overview(game, game.encoding()).size)
    for narrow in (True, False):
        torch.manual_seed(0)
        agent = build_agent(agent_class(name), spec, replace(settings, narrow=narrow), torch.device("cpu"))
        for network in (agent.network.body, agent.critic.network):  # ties would be broken by rounding
            torch.nn.init.normal_(network[-1].weight, std=0.3)
        batch = Sampler(game, kind="live", layout=agent.layout, overviews=True).sample(agent.act, 50, 0)
        assert (batch.choices is not None) == narrow
        found.append((agent.update(batch), agent.optimizer.mean, agent.average.optimizer.mean))
    assert found[0][0] == pytest.approx(found[1][0], rel=1e-3, abs=1e-6)
    torch.testing.assert_close(found[0][1:], found[1][1:], rtol=1e-3, atol=1e-6)


class Squared(rpg.agents.RPG):
    def loss(self, logits, rows):
        return rows.advantage(rows.policy(logits), rows.values.q).relu().square().sum(-1)


class FondOfOne(rpg.agents.QPG):
    def loss(self, logits, rows):
        return super().loss(logits, rows) - rows.policy(logits)[:, 1]


class WithPrior(rpg.agents.QPG):
    def loss(self, logits, rows):
        return super().loss(logits + torch.linspace(0, 1, 31), rows)


@pytest.mark.parametrize("learner, narrow", [(Squared, True), (FondOfOne, False), (WithPrior, False)])
def test_a_users_loss_gets_narrow_rows_only_if_it_cannot_tell(learner, narrow, tmp_path):
    result = rpg.train("euchre", learner, episodes=10, out=tmp_path, progress=False, **SMALL)
    assert result["settings"]["narrow"] == narrow


@pytest.mark.parametrize("name", ["qpg", "rpg", "rmpg", "a2c", "neurd", "mmd", "ppo", "rnad"])
def test_the_stock_losses_pass_that_trial(name):
    assert treats_columns_alike(agent_class(name), Settings(magnet=0.1), 300)


def test_a_users_network_trains_and_is_saved_with_narrow_rows(tmp_path):
    def small(spec):
        return torch.nn.Linear(spec.inputs, spec.outputs)

    result = rpg.train("euchre", "qpg", network=small, episodes=20, out=tmp_path, progress=False, **SMALL)
    assert result["settings"]["narrow"]
    assert rpg.evaluate(tmp_path, network=small, against="uniform", episodes=10)["episodes"] == 10


def test_thousands_of_actions_resume_exactly(tmp_path):
    assert_resumes_exactly("dou_dizhu", "qpg", tmp_path, episodes=16, **SMALL | {"batch_episodes": 4})


@pytest.mark.setting("lag")
def test_a_batch_is_played_by_the_weights_before_the_latest_update(tmp_path, monkeypatch):
    learn, tables, stale = rpg.agents.QPG.learn, [], []

    def watched(self, batch):
        tables.append(rpg.agents.QPG.policies(self)["current"].state_dict())
        tables[-1] = {key: x.clone() for key, x in tables[-1].items()}
        earlier = type(self.network)(self.network.spec)
        earlier.load_state_dict(tables[max(len(tables) - 2, 0)])
        np.testing.assert_allclose(earlier.table(batch.features, batch.legal), batch.policy, atol=1e-5)
        stale.append(np.abs(self.network.table(batch.features, batch.legal) - batch.policy).max())
        return learn(self, batch)

    monkeypatch.setattr(rpg.agents.QPG, "learn", watched)
    result = rpg.train(GAME, "qpg", lag=True, episodes=45, out=tmp_path, progress=False, **SMALL)
    assert result["episodes"] == 45 and min(stale[1:]) > 1e-3


def test_a_second_core_changes_no_result_even_if_its_process_dies(tmp_path, monkeypatch):
    """nfsp acts through more of the agent than any other."""
    settings = {**SMALL, "lag": True, "network": "gru", "episodes": 120}
    monkeypatch.setattr(ahead, "usable_cpus", lambda: 1)
    assert_resumes_exactly(GAME, "nfsp", tmp_path, **settings)

    give, collect, collected = ahead._Helper.give, ahead._Helper.collect, []

    def once_ready(self, request):
        if len(collected) == 5:
            os.kill(self._process.pid, signal.SIGSTOP)  # so that it takes this request, and never answers
        while self._greetings < 2:
            assert self._pipe.poll(120)
            if give(self, request):
                return True
        return give(self, request)

    def until_killed(self):
        if len(collected) == 5:
            self._process.kill()
        collected.append(collect(self))
        return collected[-1]

    monkeypatch.setattr(ahead, "usable_cpus", lambda: 2)
    monkeypatch.setattr(ahead, "_SECONDS_ALONE", 0.0)
    monkeypatch.setattr(ahead._Helper, "give", once_ready)
    monkeypatch.setattr(ahead._Helper, "collect", until_killed)
    rpg.train(GAME, "nfsp", out=tmp_path / "helped", progress=False, **settings)
    assert [batch is not None for batch in collected] == [True] * 5 + [False]
    assert_same_state(tmp_path / "helped", tmp_path / "whole")
