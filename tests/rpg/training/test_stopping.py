"""A run that stops or goes on keeps its best policy, and says what its user must know."""

import os
import signal
from pathlib import Path

import numpy as np
import pytest
import torch
from support.sampling import fixed_actor
from support.watching import make_agent

import rpg
from agents.neural.registry import AGENTS
from agents.neural.settings import Settings, settings_read
from envs.sampling.rows import row_keys
from envs.sampling.tree_sampler import TreeSampler
from envs.tree import exact
from rpg.runs.checkpoints.format import load_checkpoint
from rpg.runs.settings.values import keys_of

QUIET = {"against": "none", "progress": False}
# Steps so large that the average's own network is far from its sums.
ROUGH = {"episodes": 1_500_000, "batch_episodes": 3000, "average_learning_rate": 0.04, **QUIET}


def nash_conv_of_the_sums(folder):
    state, tree = load_checkpoint(folder).state, rpg.load_game("kuhn_poker").tree
    slots = [state["average.store.key"].tolist().index(key) for key in row_keys(tree.features, tree.legal)]
    return exact.nash_conv(tree, tree.from_rows(state["average.store.sums"][slots]))


def ctrl_c(record):
    if record.updates >= 150:
        os.kill(os.getpid(), signal.SIGINT)


@pytest.mark.parametrize("how", ["hook", "target", "ctrl-c"])
def test_a_stopped_run_saves_and_logs_the_policy_that_it_holds(how, tmp_path):
    if how == "ctrl-c":
        with pytest.raises(KeyboardInterrupt):
            rpg.train("kuhn_poker", "rcfr", out=tmp_path, hooks=[ctrl_c], **ROUGH)
    else:
        stop = {"target": 0.02} if how == "target" else {"hooks": [lambda record: record.updates >= 150]}
        assert rpg.train("kuhn_poker", "rcfr", out=tmp_path, **stop, **ROUGH)["episodes"] < ROUGH["episodes"]
    saved = rpg.evaluate(tmp_path)["nash_conv"]
    assert saved <= nash_conv_of_the_sums(tmp_path) + 5e-4
    assert rpg.load_metrics(tmp_path)["eval/nash_conv"][-1] == pytest.approx(saved)
    assert how != "target" or saved <= 0.02


def test_stopping_does_not_change_where_a_run_ends(tmp_path):
    budget = ROUGH | {"episodes": 180_000}
    rpg.train("kuhn_poker", "rcfr", out=tmp_path / "whole", **budget)
    rpg.train("kuhn_poker", "rcfr", out=tmp_path / "parts", hooks=[lambda r: r.updates >= 20], **budget)
    rpg.train(resume=tmp_path / "parts", progress=False)
    whole, parts = (load_checkpoint(tmp_path / name) for name in ("whole", "parts"))
    np.testing.assert_equal((parts.state, parts.policy_arrays), (whole.state, whole.policy_arrays))


def test_a_finished_run_goes_on_from_where_its_schedules_ended(tmp_path):
    first = rpg.train("kuhn_poker", "qpg", out=tmp_path, **ROUGH | {"episodes": 900_000})
    seen = []

    def watch(record):
        seen.append(
            (rpg.evaluate(record.policies["final"])["nash_conv"], record.metrics["charts/learning_rate"])
        )

    rpg.train(resume=tmp_path, episodes=1_500_000, hooks=[watch], progress=False)
    nash_conv, rates = np.transpose(seen)
    assert len(seen) > 20 and nash_conv.max() < 1.5 * first["nash_conv"]
    assert rates.max() <= first["settings"]["final_learning_rate"] * 1.000001  # its controller only brakes


def test_a_new_budget_stretches_only_what_is_left_of_a_schedule(tmp_path):
    rates = []

    def watch(record):
        rates.append(record.metrics["charts/learning_rate"])

    budget = {"episodes": 5000, "batch_episodes": 100, "learning_rate": 0.01, "final_learning_rate": 1e-4}
    rpg.train("kuhn_poker", "qpg", out=tmp_path, hooks=[watch, lambda r: r.updates >= 25], **budget, **QUIET)
    rpg.train(resume=tmp_path, episodes=10_000, hooks=[watch], progress=False)
    assert (np.diff(np.log(rates)) <= 0).all() and np.diff(np.log(rates)).min() > -0.2
    assert rates[-1] == pytest.approx(1e-4, rel=0.05)


@pytest.mark.parametrize(
    ("answer", "stops"),
    [
        (17, False),
        ("done", False),
        ([True], False),
        (np.ones(2), False),
        (np.True_, True),
        (torch.tensor(True), True),
    ],
)
def test_only_true_stops_a_run_and_the_hook_is_named(answer, stops, tmp_path, capfd):
    def my_hook(record):
        return answer

    result = rpg.train("kuhn_poker", episodes=1000, out=tmp_path, hooks=[print, my_hook], **QUIET)
    assert (result["episodes"] < 1000) == stops == ("my_hook" in capfd.readouterr().err)
    assert result.get("stopped_by", "").endswith("my_hook") == stops


def test_a_setting_that_the_agent_never_reads_gets_a_note(cli):
    quick = ("train", "--game", "kuhn_poker", "--episodes", 300, "--no-progress", "--against", "none")
    said = cli(
        *quick, "--agent", "rcfr", "--entropy", 0.3, "--temperature", 2, "--power", 3, "--out", "a"
    ).err
    assert "Ignoring entropy, which rcfr" in said and "temperature" in said and "power" not in said
    assert "Ignoring" not in cli(*quick, "--agent", "rpg", "--out", "b").err
    assert "Ignoring" not in cli("train", "--config", "b/config.toml", "--no-progress").err
    assert cli(*quick, "--agent", "rcfr", "--opponent", "uniform", "--out", "c").code == 0
    assert "Ignoring" not in cli("train", "--config", "c/config.toml", "--no-progress").err
    Path("mine.toml").write_text("entropy = 0.3\n")
    assert "Ignoring entropy" in cli(*quick, "--agent", "rcfr", "--config", "mine.toml").err


def test_hooks_may_come_from_a_generator_but_not_alone(tmp_path):
    seen = []
    rpg.train("kuhn_poker", episodes=300, out=tmp_path, hooks=(hook for hook in [seen.append]), **QUIET)
    assert seen
    with pytest.raises(rpg.InputError, match="list"):
        rpg.train("kuhn_poker", hooks=print)


@pytest.mark.parametrize("agent", AGENTS)
def test_the_settings_that_an_agent_is_said_to_read_are_those_that_it_reads(agent, monkeypatch):
    game, read = rpg.load_game("kuhn_poker"), set()
    usual = {"critic_steps": 1.0, "average_steps": 1.0, "magnet": 0.1, "replay": 1.0}
    learners = [make_agent(agent, game, **usual, regret_memory=memory) for memory in ("store", "network")]

    def note(settings, name):
        read.add(name)
        return object.__getattribute__(settings, name)

    monkeypatch.setattr(Settings, "__getattribute__", note)
    batch = TreeSampler(game.tree).sample(fixed_actor(game), 50, 0)
    for made in learners:
        learner = type(made)(game.features.size, game.num_actions, made.settings, made.device)
        learner.act(batch.features, batch.legal)
        learner.update(batch)
    if agent == "nfsp":  # it builds a critic, which it never asks
        read -= {"critic", "critic_ema_rate"}
    before_the_agent = {"final", "network", "separate_networks", "symmetric", "lag", "batch_steps"}
    assert read & set(keys_of(Settings)) | before_the_agent == set(settings_read(agent))


def test_a_run_that_ends_worse_than_uniform_says_so(tmp_path, capfd):
    class Contrary(rpg.agents.QPG):
        def loss(self, logits, rows):
            return -super().loss(logits, rows)

    for game, episodes in (("kuhn_poker", 6000), ("connect_four", 1500)):
        budget = {"episodes": episodes, "batch_episodes": 50, "hidden": [16], "learning_rate": 0.03, **QUIET}
        budget["magnet"] = 0
        for agent in (Contrary, "qpg"):
            rpg.train(game, agent, out=tmp_path / f"{game}{agent == 'qpg'}", final="current", **budget)
            assert ("worse than uniform" in capfd.readouterr().err) == (agent is Contrary)


def test_a_store_that_starts_to_evict_says_so_once(tmp_path, capfd):
    stores = {"regret_memory": "store", "average_memory": "store"}
    for megabytes, notes in ((0.02, 2), (64, 0)):
        out = tmp_path / str(notes)
        rpg.train("leduc_poker", "rcfr", episodes=2000, store_megabytes=megabytes, out=out, **stores, **QUIET)
        assert capfd.readouterr().err.count("--store-megabytes") == notes
