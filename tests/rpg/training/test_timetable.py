"""Where a run measures, and what it says of its play."""

import itertools
import random
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import torch

import rpg
from agents.neural.budget import Counters
from rpg.runs.reporting import clock
from rpg.runs.reporting.metrics import read_metrics
from rpg.training.measures.schedule import Timetable
from rpg.training.planning.config import TrainConfig

SMALL = {"hidden": (8,), "progress": False, "against": "none"}


def places(run, unit, tag):
    return [row[unit] for row in read_metrics(run) if f"eval/{tag}" in row]


@pytest.mark.parametrize(
    ("max_nodes", "budget", "tag"),
    [(None, "episodes", "nash_conv"), (None, "steps", "nash_conv"), (1, "steps", "return_vs_uniform")],
)
def test_every_seed_and_machine_has_the_same_points(max_nodes, budget, tag, monkeypatch, tmp_path):
    game, found = rpg.load_game("kuhn_poker", max_nodes=max_nodes), []
    for seed, tick in ((1, 1e-6), (2, 10.0)):
        monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=itertools.count(0, tick).__next__))
        rpg.train(game, seed=seed, out=tmp_path / str(seed), batch_episodes=50, **{budget: 5000}, **SMALL)
        found.append(places(tmp_path / str(seed), budget, tag))
    assert found[0][:-1] == found[1][:-1] and len(found[0]) >= 20
    assert np.diff([0, *found[0]]).max() < 0.1 * 5000


@pytest.mark.parametrize("unit", ["episodes", "steps"])
@pytest.mark.parametrize("total", [3_000, 77_777, 4_000_000])
def test_growing_batches_of_any_luck_pass_every_mark_once_and_in_order(unit, total):
    game, config, labels = rpg.load_game("kuhn_poker"), TrainConfig(batch_episodes=64, **{unit: total}), []
    for rng in map(random.Random, range(4)):
        timetable, own = Timetable(game, config, done := Counters()), []
        for update in itertools.takewhile(
            lambda _, done=done: done.spent(config.budget) < 1, itertools.count()
        ):
            episodes = done.next_episodes(config.budget, max(rng.uniform(0, 2.25) * update / 300, 1))
            done.episodes, done.steps = (
                done.episodes + episodes,
                done.steps + int(episodes * rng.uniform(2, 3)),
            )
            passed = [point.label[unit] for point in timetable.since_last(done) if point.is_row]
            assert all(mark <= getattr(done, unit) for mark in passed)
            own += passed
        labels.append(own)
    assert labels == [sorted(set(own))] * 4 and len(own) >= min(total / 64 / 3, 50)


@pytest.mark.setting("eval_every")
def test_eval_every_sets_the_points_also_under_another_budget_and_on_resuming(tmp_path):
    how = {"batch_episodes": 50, "eval_every": 1000, **SMALL}
    rpg.train("kuhn_poker", episodes=2000, out=tmp_path, hooks=[lambda x: x.progress > 0.5], **how)
    stopped = places(tmp_path, "steps", "nash_conv")
    total = rpg.train(resume=tmp_path, eval_every=500, progress=False)["steps"]
    assert stopped[:-1] == [1000, 2000]
    assert places(tmp_path, "steps", "nash_conv") == [*stopped, *range(2500, total - 100, 500), total]


def test_a_team_is_measured_with_itself(cli):
    game = rpg.load_game("tiny_hanabi", max_nodes=1)
    trained = rpg.train(game, episodes=3000, batch_episodes=50, out="large", progress=False)
    sampled, exact = rpg.evaluate("large", game, episodes=2000), rpg.evaluate("large")["values"]
    for result in (trained, sampled):
        assert result["values"] == pytest.approx(exact, abs=2 * result["values_ci95"][0] + 0.02)
        assert "return_vs_uniform" not in result and result["self_play_return"] == result["values"][1]
    assert rpg.plot("large", out="a.svg")["curves"][0]["metric"] == "eval/self_play_return"
    assert len(places(Path("large"), "steps", "self_play_return_seat_1_ci95")) >= 20


def test_the_logged_gradient_norm_and_kl_are_those_of_the_last_update(tmp_path):
    seen = {}

    class Watched(rpg.agents.QPG):
        def learn(self, batch):
            metrics = super().learn(batch)
            old, new = batch.policy, self.act(batch.features, batch.legal)[0]
            seen["kl"] = (old * np.log(old / new)).sum(axis=1)[batch.row].mean()
            seen["length"] = batch.steps / batch.episodes
            return metrics

        def step(self, loss):
            slopes = torch.autograd.grad(loss, list(self.network.parameters()), retain_graph=True)
            seen["norm"] = torch.cat([x.flatten() for x in slopes]).norm().item()
            return super().step(loss)

    rpg.train(
        "kuhn_poker", Watched, episodes=1000, batch_episodes=100, final_entropy=0.01, out=tmp_path, **SMALL
    )
    last = read_metrics(tmp_path)[-1]
    assert last["losses/gradient_norm"] == pytest.approx(seen["norm"], rel=1e-4)
    assert last["losses/approx_kl"] == pytest.approx(seen["kl"], rel=0.05)
    assert last["charts/episode_length"] == seen["length"] and 0.01 < last["charts/entropy"] < 0.015
