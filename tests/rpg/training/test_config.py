"""The run's own settings reach the loop, the sampler and the hooks."""

from pathlib import Path

import numpy as np
import pytest
import torch

import rpg
from rpg.runs import run as run_module
from rpg.training.planning import measuring


def seen_by_the_agent(folder, look, **settings):
    """What `look(agent, batch)` gave in each update of a run."""
    seen = []

    class Spy(rpg.Agent):
        def learn(self, batch):
            seen.append(look(self, batch))
            return {}

    usual = {"episodes": 1000, "batch_episodes": 300, "against": "none", "progress": False}
    rpg.train("kuhn_poker", Spy, out=folder, **usual | settings)
    return seen


@pytest.mark.setting("episodes", "batch_episodes")
def test_the_budget_is_spent_in_batches_and_drives_the_schedules(tmp_path):
    seen = seen_by_the_agent(tmp_path, lambda agent, batch: (batch.episodes, agent.progress))
    assert seen == [(300, 0.0), (300, 0.3), (300, 0.6), (100, 0.9)]


@pytest.mark.setting("steps")
def test_a_budget_of_steps_ends_the_run_and_drives_the_schedules(tmp_path):
    seen = seen_by_the_agent(
        tmp_path, lambda agent, batch: (batch.steps, agent.progress), episodes=None, steps=2300
    )
    done = np.cumsum([steps for steps, _ in seen])
    assert done[-2] < 2300 <= done[-1] < 2350
    assert [progress for _, progress in seen] == pytest.approx([0, *done[:-1] / 2300])


def test_a_budget_of_steps_replaces_the_plans_and_can_be_raised(cli):
    first = cli("train", "--game", "kuhn_poker", "--steps", "1e3", "--out", "run", "--json").json
    assert 1000 <= first["steps"] < 1050 and "\nepisodes" not in Path("run/config.toml").read_text()
    assert cli("train", "--resume", "run", "--json").json["steps"] == first["steps"]
    assert cli("train", "--resume", "run", "--steps", 500).refused("--steps is its total")
    assert 2000 <= cli("train", "--resume", "run", "--steps", 2000, "--json").json["steps"] < 2050
    assert cli("train", "--game", "kuhn_poker", "--steps", 0).refused("above 0")


@pytest.mark.setting("seed")
def test_each_seed_and_update_has_its_own_episodes_and_random_numbers(tmp_path):
    def look(agent, batch):
        return batch.action.tobytes(), agent.rng.random(), float(torch.rand(()))

    one, same, other = (
        seen_by_the_agent(tmp_path / str(i), look, seed=seed, stratified=False)
        for i, seed in enumerate((1, 1, 2))
    )
    assert one == same
    assert all(len(set(column)) == 8 for column in zip(*one, *other, strict=True))


@pytest.mark.parametrize(("exploration", "explorers"), [(0.0, {-1}), (0.5, {0, 1})])
def test_seats_explore_only_if_the_agent_does(exploration, explorers, tmp_path):
    seen = seen_by_the_agent(tmp_path, lambda _, batch: set(batch.explorer), exploration=exploration)
    assert seen == [explorers] * 4


@pytest.mark.setting("stratified")
@pytest.mark.parametrize("sampler", ["tree", "live"])
def test_stratified_batches_vary_less(sampler, tmp_path):
    def spread(stratified):
        settings = {"sampler": sampler, "stratified": stratified, "episodes": 6000}
        folder = tmp_path / str(stratified)
        return np.std(seen_by_the_agent(folder, lambda _, batch: batch.returns[:, 0].mean(), **settings))

    assert spread(True) < spread(False) / 2


@pytest.mark.setting("sampler")
@pytest.mark.parametrize(
    ("sampler", "unused"), [("auto", "rollout"), ("tree", "rollout"), ("live", "TreeSampler")]
)
def test_only_the_sampler_asked_for_plays(sampler, unused, tmp_path, monkeypatch):
    facts = measuring.measure(rpg.load_game("kuhn_poker"))
    monkeypatch.setattr(measuring, "_measure", lambda _: facts)
    monkeypatch.delattr(f"envs.sampling.sampler.{unused}")
    assert sum(seen_by_the_agent(tmp_path, lambda _, batch: batch.episodes, sampler=sampler)) == 1000


@pytest.mark.setting("threads")
def test_threads_are_torchs_for_the_run_alone(tmp_path):
    before = torch.get_num_threads()
    assert set(seen_by_the_agent(tmp_path, lambda *_: torch.get_num_threads(), threads=before + 1)) == {
        before + 1
    }
    assert torch.get_num_threads() == before


@pytest.mark.setting("checkpoint_seconds")
@pytest.mark.parametrize(("seconds", "saved"), [(0.0, [False, True, True, True]), (1e6, [False] * 4)])
def test_checkpoints_come_as_often_as_asked(seconds, saved, tmp_path, monkeypatch):
    monkeypatch.setattr(run_module, "CHECKPOINT_SHARE", float("inf"))
    seen = seen_by_the_agent(
        tmp_path, lambda *_: any(tmp_path.glob("checkpoints/*")), checkpoint_seconds=seconds
    )
    assert seen == saved


@pytest.mark.setting("against")
def test_against_names_the_bot_behind_the_logged_return(tmp_path):
    common = {"game": "kuhn_poker", "episodes": 500, "progress": False}
    result = rpg.train(**common, against="cfr:3", out=tmp_path / "bot")
    assert result["return_vs_cfr"] == pytest.approx(rpg.evaluate(result["run"], against="cfr:3")["return"])
    assert "return_vs_cfr" not in rpg.train(**common, against="none", out=tmp_path / "none")


@pytest.mark.setting("responder_episodes")
def test_the_logged_bound_trains_its_responders_for_the_episodes_given(tmp_path, monkeypatch):
    learned, update = [], rpg.Agent.update

    def count(agent, batch):
        learned.append(batch.episodes)
        return update(agent, batch)

    monkeypatch.setattr(rpg.Agent, "update", count)
    seen_by_the_agent(tmp_path, lambda *_: None, approximate=1, responder_episodes=230)
    assert sum(learned) == 1000 + 2 * 230
