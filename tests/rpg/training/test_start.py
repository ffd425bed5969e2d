"""`--init` for the agents."""

import shutil

import numpy as np
import pytest

import rpg
from agents.neural.registry import AGENTS
from rpg.runs.checkpoints.format import load_checkpoint
from rpg.training import start

KUHN = "kuhn_poker"
QUICK = {"batch_episodes": 1000, "against": "none", "progress": False}


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    """A small network that plays Kuhn's equilibrium."""
    out = tmp_path_factory.mktemp("fitted")
    rpg.train(KUHN, "qpg", init="cfr+:200", hidden=[24], episodes=1, out=out, **QUICK)
    return out


@pytest.mark.setting("init")
def test_a_run_on_leduc_begins_near_the_policy_that_it_is_fitted_to(cli, tmp_path):
    flags = ("--game", "leduc_poker", "--init", "cfr+:200", "--against", "none", "--episodes", 128)
    assert cli("train", *flags, "--out", "run").code == 0
    for which in ("current", "ema", "average"):
        assert rpg.evaluate("run", which=which)["nash_conv"] < 0.05


@pytest.mark.parametrize("agent", AGENTS)
def test_every_agent_keeps_the_start_in_its_answers(agent, fitted, tmp_path):
    """Uniform play has 0.92, and after as many updates from scratch no agent is below 0.05."""
    rpg.train(agent=agent, init=fitted, episodes=12_000, out=tmp_path, **QUICK)
    bars = {"average": 0.025} if agent == "nfsp" else {"average": 0.01, "ema": 0.015, "current": 0.2}
    for which, bar in bars.items():
        assert rpg.evaluate(tmp_path, which=which)["nash_conv"] < bar, which


def test_a_runs_weights_and_their_shape_are_taken_as_they_are(fitted, tmp_path):
    class Idle(rpg.Agent):
        def learn(self, batch):
            return {}

    found = rpg.train(agent=Idle, init=fitted, episodes=1, out=tmp_path, **QUICK)
    assert found["settings"]["hidden"] == [24]
    ours, theirs = rpg.load_policy(tmp_path, which="current"), rpg.load_policy(fitted)
    assert ours.strategy().tobytes() == theirs.strategy().tobytes()


@pytest.mark.parametrize(
    "settings",
    [
        {"hidden": [12, 12], "separate_networks": True},
        {"agent": "rcfr", "link": "exponential", "temperature": 2.0},
    ],
)
def test_other_networks_are_fitted_to_the_run(settings, fitted, tmp_path):
    rpg.train(init=fitted, episodes=1, out=tmp_path, **settings, **QUICK)
    ours, theirs = rpg.load_policy(tmp_path, which="current"), rpg.load_policy(fitted)
    assert np.abs(ours.strategy() - theirs.strategy()).max() < 0.02


def test_without_a_tree_the_fit_comes_from_play(tmp_path, monkeypatch):
    monkeypatch.setattr(start, "affordable_episodes", lambda game, steps: 2000)
    given = rpg.load_policy("cfr:5", KUHN)
    treeless = rpg.load_game(KUHN, max_nodes=10)
    rpg.train(treeless, init=given.action_probabilities, hidden=[24], episodes=1, out=tmp_path, **QUICK)
    assert np.abs(rpg.load_policy(tmp_path).strategy() - given.strategy()).max() < 0.02


def test_a_poor_fit_is_reported(capsys, tmp_path):
    rpg.train("leduc_poker", init="cfr+:20", hidden=[2], episodes=1, out=tmp_path, **QUICK)
    assert "fit --init only roughly" in capsys.readouterr().err


@pytest.mark.parametrize("agent", ["rpg", "deep-cfr"])
def test_it_resumes_exactly_without_the_start(agent, fitted, tmp_path):
    source = shutil.copytree(fitted, tmp_path / "source")
    for name, hooks in (("whole", []), ("half", [lambda record: record.progress > 0.3])):
        rpg.train(agent=agent, init=source, episodes=9000, out=tmp_path / name, hooks=hooks, **QUICK)
    shutil.rmtree(source)
    rpg.train(resume=tmp_path / "half", progress=False)
    whole, half = (load_checkpoint(tmp_path / name).policy_arrays for name in ("whole", "half"))
    assert all(whole[name].tobytes() == half[name].tobytes() for name in whole)


@pytest.mark.parametrize("max_nodes", [None, 10])
def test_a_run_killed_before_its_first_checkpoint_resumes_from_the_same_start(max_nodes, tmp_path):
    def kill(record):
        raise SystemExit

    def train(out, **options):
        short = {"episodes": 60, "batch_episodes": 20, "hidden": [8], "against": "none", "progress": False}
        return rpg.train(game, out=tmp_path / out, **short, **options)["run"]

    game = rpg.load_game("kuhn_poker", max_nodes=max_nodes)
    whole = train("whole", init=(source := train("source")))
    with pytest.raises(SystemExit):
        train("killed", init=source, hooks=[kill])
    shutil.rmtree(source)
    train("source", seed=1)
    killed = rpg.train(game, resume=tmp_path / "killed", progress=False)["run"]
    np.testing.assert_equal(load_checkpoint(killed).state, load_checkpoint(whole).state)
