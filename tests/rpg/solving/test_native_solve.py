"""`rpg solve`, and solvers as bots, on a native form."""

import io

import numpy as np
import pyspiel
import pytest
from open_spiel.python.algorithms import exploitability

import rpg
from agents.solvers.form_cfr import FormCFR
from rpg.runs.checkpoints.format import load_checkpoint

DICE = "liars_dice(dice_sides=3)"


@pytest.fixture(autouse=True)
def no_tree(monkeypatch, tmp_path):
    monkeypatch.setenv("RPG_MAX_NODES", "1")
    monkeypatch.setenv("RPG_CACHE_DIR", str(tmp_path / "cache"))


def test_a_solved_run_is_an_equilibrium_by_openspiels_measure(cli, monkeypatch):
    solved = cli("solve", "--game", DICE, "--solver", "dcfr", "--target", 2e-3, "--out", "run", "--json").json
    policy = rpg.load_policy("run")
    theirs = exploitability.nash_conv(policy.game.spiel, policy.to_openspiel())
    assert solved["target_reached"] and solved["nash_conv"] == pytest.approx(theirs, abs=1e-6)
    assert cli("eval", "run", "--json").json["values"] == solved["values"]
    current = cli("eval", "run", "--which", "current", "--json").json
    assert current["nash_conv"] == solved["nash_conv_current"]

    monkeypatch.setattr("sys.stdin", io.StringIO("1-1\nLiar\nLiar\n"))
    assert "Your payoff" in cli("play", "run", "--seat", 0, "--episodes", 1, "--seed", 0).out
    monkeypatch.delenv("RPG_MAX_NODES")
    assert cli("eval", "run", "--json").json["nash_conv"] == pytest.approx(theirs, abs=1e-6)


@pytest.mark.parametrize("solver", ["cfr+", "pcfr+"])
def test_resuming_and_threads_change_no_bit(solver, tmp_path):
    rpg.solve(DICE, solver, iterations=9, out=tmp_path / "whole")
    rpg.solve(DICE, solver, iterations=4, out=tmp_path / "split")
    rpg.solve(resume=tmp_path / "split", iterations=9, threads=3)
    whole, split = (load_checkpoint(tmp_path / name) for name in ("whole", "split"))
    np.testing.assert_equal((split.state, split.policy_arrays), (whole.state, whole.policy_arrays))


def test_a_bot_is_solved_once_and_again_if_its_file_is_damaged(tmp_path, monkeypatch, capsys):
    first = rpg.load_policy("cfr+:7", DICE).table
    assert "solving cfr+:7" in capsys.readouterr().err
    [path] = (tmp_path / "cache").glob("*.bot")
    good = path.read_bytes()
    for damaged in (b"", good[:-4], good + b"x", good[:99] + bytes([good[99] ^ 1]) + good[100:]):
        path.write_bytes(damaged)
        assert (rpg.load_policy("cfr+:7", DICE).table == first).all() and path.read_bytes() == good
    others = [("cfr+:8", DICE), ("cfr:7", DICE), ("cfr+:7", DICE[:-1] + ",bidding_rule=reset-quantity)")]
    assert not any((rpg.load_policy(*other).table == first).all() for other in others)

    monkeypatch.setattr(FormCFR, "iterate", None)
    assert (rpg.load_policy("cfr+:7", "liars_dice(numdice=1,dice_sides=3)").table == first).all()


def test_a_checkpoint_too_large_to_open_is_refused_and_kept(cli, monkeypatch):
    rpg.solve(DICE, iterations=1, out="run")
    with monkeypatch.context() as small:
        small.setattr("envs.forms.memory.memory_limit", lambda: 1_000)
        assert cli("solve", "--resume", "run", "--iterations", 2).refused("Opening", "GB of memory")
    assert cli("solve", "--resume", "run", "--iterations", 2, "--json").json["iterations"] == 2


def test_a_command_without_progress_solves_its_bot_in_silence(capsys):
    rpg.evaluate("cfr:2", DICE, against="cfr:3", progress=False)
    assert capsys.readouterr().err == ""


def test_a_table_answers_only_its_own_games_decisions():
    policy = rpg.load_policy("cfr:2", DICE)
    state = pyspiel.load_game("liars_dice").new_initial_state().child(5).child(5)
    for wrong in (state, policy.game.spiel.new_initial_state()):
        with pytest.raises(rpg.InputError, match="no decision"):
            policy.probabilities([wrong])
