import io
import os
import signal

import numpy as np
import pyspiel
import pytest
from open_spiel.python.algorithms import exploitability

import rpg
from rpg.runs.checkpoints.format import load_checkpoint
from rpg.training.population import oracles

LEARNING = {"episodes": 300, "batch_episodes": 50, "hidden": (8,), "progress": False}


def arrays(run):
    saved = load_checkpoint(run)
    return {name: x.tobytes() for name, x in (saved.state | saved.policy_arrays).items()}


def test_exact_oracles_solve_kuhn_and_the_run_serves_as_any_other(cli, monkeypatch):
    found = cli("psro", "--game", "kuhn_poker", "--iterations", 15, "--out", "run", "--json").json
    policy = rpg.load_policy("run")
    assert exploitability.nash_conv(policy.game.spiel, policy.to_openspiel()) < 1e-6 > found["nash_conv"]
    assert found["values"][0] == pytest.approx(-1 / 18) and found["agent"] == "exact"
    assert rpg.evaluate(["run", "cfr:500"])["values"][0] == pytest.approx(-1 / 18, abs=0.01)
    assert rpg.evaluate(["run", "run"])["nash_conv"] < 1e-6
    rpg.export("run", format="csv", out="p.csv")
    assert rpg.evaluate("p.csv", "kuhn_poker")["nash_conv"] < 1e-6
    monkeypatch.setattr("sys.stdin", io.StringIO())
    for command in (("play", "run"), ("view", "run"), ("plot", "run", "--out", "a.svg"), ("table", "run")):
        assert cli(*command).code == 0


def test_exact_oracles_solve_a_native_form_and_stop_at_the_target(tmp_path):
    name = "liars_dice(dice_sides=2)"
    found = rpg.psro(
        rpg.load_game(name, max_nodes=1), iterations=60, target=1e-5, out=tmp_path, progress=False
    )
    assert found["target_reached"] and found["iterations"] < 60
    on_tree = rpg.evaluate(
        rpg.load_policy(tmp_path, rpg.load_game(name, max_nodes=1)).action_probabilities, name
    )
    assert on_tree["nash_conv"] < 1e-5


@pytest.mark.parametrize(("game", "solver"), [("kuhn_poker(players=3)", "nash"), ("kuhn_poker", "uniform")])
def test_other_meta_games_approach_an_equilibrium(game, solver, tmp_path):
    found = rpg.psro(game, iterations=8, meta_solver=solver, out=tmp_path, progress=False)
    assert found["nash_conv"] < rpg.evaluate("uniform", game)["nash_conv"] / 4


def test_a_learning_oracle_learns(tmp_path):
    found = rpg.psro("kuhn_poker", "qpg", iterations=5, out=tmp_path, **LEARNING | {"episodes": 2000})
    assert (
        found["nash_conv"] == pytest.approx(rpg.evaluate(tmp_path)["nash_conv"])
        and found["nash_conv"] < 0.917 / 2
    )


@pytest.mark.parametrize(("max_nodes", "agent"), [(1, "qpg"), (1000, "rcfr")], ids=["live", "tree"])
def test_a_stopped_run_resumes_exactly(max_nodes, agent, monkeypatch, tmp_path):
    game, how = rpg.load_game("kuhn_poker", max_nodes=max_nodes), LEARNING | {"payoff_episodes": 200}
    whole = rpg.psro(game, agent, iterations=3, out=tmp_path / "whole", **how)

    def stopping(self, mixture, number, *rest, respond=oracles.LearningOracle.respond):
        if number == 1:
            os.kill(os.getpid(), signal.SIGTERM)
        return respond(self, mixture, number, *rest)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt, match="rpg psro --resume"):
        patch.setattr(oracles.LearningOracle, "respond", stopping)
        rpg.psro(game, agent, iterations=2, out=tmp_path / "parts", **how)
    parts = rpg.psro(game, resume=tmp_path / "parts", iterations=3, progress=False)
    assert arrays(tmp_path / "whole") == arrays(tmp_path / "parts")
    assert parts["episodes"] == whole["episodes"] == 3 * 300 + 16 * 200
    exact = rpg.evaluate(tmp_path / "whole", "kuhn_poker")
    assert whole["values"] == pytest.approx(exact["values"], abs=2 * max(whole.get("values_ci95", [1e-9])))


def test_the_meta_game_holds_each_profiles_returns(tmp_path):
    payoffs = np.random.default_rng(0).normal(size=(2, 3, 3))
    game = pyspiel.create_matrix_game(*payoffs)
    rpg.psro(game, iterations=3, out=tmp_path, progress=False)
    members = [x.strategy()[2:].reshape(2, 3) for x in rpg.load_policy(tmp_path, game).members]
    expected = [[row[0] @ payoffs @ column[1] for column in members] for row in members]
    np.testing.assert_allclose(load_checkpoint(tmp_path).state["payoffs"], expected)


@pytest.mark.parametrize(
    ("args", "word"),
    [
        (("--game", "connect_four", "--agent", "exact"), "too large"),
        (("--game", "kuhn_poker", "--agent", "exact", "--steps", 5), "not trained"),
        (("--game", "kuhn_poker", "--agent", "exact", "--entropy", 1), "entropy"),
        (("--game", "kuhn_poker", "--iterations", 0), "above 0"),
        (("--game", "catch"), "one player"),
    ],
)
def test_bad_input_is_refused_before_anything_is_made(cli, tmp_path, args, word):
    assert cli("psro", *args).refused(word) and not list(tmp_path.iterdir())
