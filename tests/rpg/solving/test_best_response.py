import shutil

import pytest
from open_spiel.python.algorithms import exploitability

import rpg
from rpg.errors import Interrupted
from rpg.runs.checkpoints.format import load_checkpoint
from rpg.runs.run import Run

KUHN = "kuhn_poker"


@pytest.mark.parametrize("game", [KUHN, "kuhn_poker(players=3)", "first_sealed_auction(max_value=3)"])
def test_it_earns_what_openspiels_best_response_does(game, cli):
    found = cli("best-response", "cfr:4", "--game", game, "--json").json
    policy = rpg.load_policy("cfr:4", game)
    seats = range(policy.game.num_players)
    theirs = [exploitability.best_response(policy.game.spiel, policy.to_openspiel(), seat) for seat in seats]
    assert found["returns"] == pytest.approx([each["best_response_value"] for each in theirs])
    assert found["gains"] == pytest.approx([each["nash_conv"] for each in theirs])
    assert cli("eval", found["run"], "--against", "cfr:4", "--json").json["returns"] == pytest.approx(
        found["returns"]
    )


def test_the_run_can_be_viewed_played_exported_and_repeated(cli, tmp_path, monkeypatch):
    source = cli("solve", "--game", KUHN, "--iterations", 3, "--out", "source", "--json").json["run"]
    found = cli("best-response", source, "--which", "current", "--out", "run", "--json").json
    assert sum(found["gains"]) == pytest.approx(rpg.evaluate(source, which="current")["nash_conv"])
    assert set(rpg.load_policy("run").strategy()) == {0, 1}
    assert cli("best-response", "--config", "run/config.toml", "--json").json["returns"] == found["returns"]
    shutil.rmtree(source)
    assert cli("best-response", "--resume", "run", "--json").json == found
    assert cli("view", "run").code == cli("export", "run", "--format", "csv", "--out", "run.csv").code == 0
    monkeypatch.setattr("builtins.input", lambda prompt="": "q")
    assert cli("play", "run").code == 0


def test_on_a_native_form_it_is_that_of_the_tree(tmp_path):
    name = "liars_dice(dice_sides=3)"
    native = rpg.load_game(name, max_nodes=1)
    found = rpg.best_response("uniform", native, out=tmp_path / "native", progress=False)
    expected = rpg.best_response("uniform", name, out=tmp_path / "tree")["returns"]
    assert found["returns"] == pytest.approx(expected, abs=1e-5)
    played = rpg.evaluate(tmp_path / "native", native, against="uniform", progress=False)
    assert played["returns"] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("max_nodes", [None, 10])
def test_the_trained_response_comes_close(max_nodes, tmp_path):
    game, budget = rpg.load_game(KUHN, max_nodes=max_nodes), {"responder_episodes": 6000, "episodes": 4000}
    found = rpg.best_response("uniform", game, approximate=True, out=tmp_path, progress=False, **budget)
    exact = rpg.evaluate(tmp_path, against="uniform")["return"]
    assert exact > 0.95 * 11 / 24
    assert found["return"] == pytest.approx(exact, abs=2 * found["ci95"] + 1e-9)
    assert (rpg.load_policy(tmp_path).network is None) == game.has_tree


def test_a_stopped_responder_resumes_exactly_without_its_source(tmp_path, monkeypatch):
    game, source = rpg.load_game(KUHN, max_nodes=10), tmp_path / "source"
    rpg.train(game, episodes=300, hidden=[8], out=source, progress=False)
    settings = {"approximate": True, "responder_episodes": 500, "episodes": 100, "progress": False}
    whole = rpg.best_response(source, game, out=tmp_path / "whole", **settings)
    with monkeypatch.context() as patch, pytest.raises(Interrupted):
        patch.setattr(Run, "checkpoint_due", lambda run: setattr(run, "_signal", 15) or True)
        rpg.best_response(source, game, out=tmp_path / "half", **settings)
    shutil.rmtree(source)
    assert (
        rpg.best_response(game=game, resume=tmp_path / "half", progress=False)["returns"] == whole["returns"]
    )
    one, other = (load_checkpoint(tmp_path / name).policy_arrays for name in ("whole", "half"))
    assert all(one[name].tobytes() == other[name].tobytes() for name in one)


def test_what_cannot_be_done_is_refused_before_a_folder_is_made(cli, tmp_path):
    assert cli("best-response", "--game", KUHN).refused("No policy")
    assert cli("best-response", "uniform").refused("--game")
    assert cli("best-response", "uniform", "--game", KUHN, "--responder-episodes", 5).refused("--approximate")
    assert cli("best-response", "uniform", "--game", "chess").refused("add --approximate")
    assert not (tmp_path / "logs").exists()


def test_a_finished_run_does_not_answer_for_another_policy(cli):
    rpg.best_response(lambda state: 0, KUHN, out="object")
    with pytest.raises(rpg.InputError, match="another policy"):
        rpg.best_response(lambda state: 1, resume="object")
    cli("solve", "--game", KUHN, "--iterations", 3, "--out", "source")
    cli("best-response", "source", "--out", "run")
    shutil.rmtree("source")
    assert cli("best-response", "uniform", "--resume", "run").refused("another policy")
    assert cli("best-response", "source", "--resume", "run").code == 0
