from pathlib import Path

import numpy as np
import pyspiel
import pytest
from open_spiel.python.algorithms.policy_aggregator import PolicyAggregator
from support.holdem import holdem

import rpg
from rpg.players.pool import Mixture
from rpg.runs.checkpoints.format import load_checkpoint
from rpg.runs.compound_names import members_of, spell_pool

SMALL = {"episodes": 1000, "batch_episodes": 50, "hidden": (8,), "progress": False}
POKER = holdem(numSuits=2, numRanks=3, numHoleCards=1, numBoardCards="0 1", maxRaises="1 1")


def weights(run):
    return {name: array.tobytes() for name, array in load_checkpoint(run).state.items()}


def test_a_pools_name_keeps_any_path():
    members = [("cfr:10", 0.25), ('/a, "b"/(c)', 1.0), ("past", 3.0)]
    assert members_of(spell_pool(members)) == members
    assert members_of("pool( .5 * cfr:10 , uniform)") == [("cfr:10", 0.5), ("uniform", 1.0)]


@pytest.mark.parametrize(
    ("pool", "word"),
    [
        ("pool()", "missing"),
        ("pool(uniform,)", "missing"),
        ("pool(-1*uniform)", "above 0"),
        ("past", "pool(past)"),
    ],
)
def test_a_bad_pool_is_refused(cli, pool, word):
    assert cli("train", "--game", "kuhn_poker", "--opponent", pool, "--out", "run").refused(word)
    assert not Path("run").exists()


def test_a_mixture_is_openspiels_reach_weighted_one():
    game, shares = rpg.load_game("kuhn_poker(players=3)"), [[0.2, 0.8], [0.5, 0.5], [0.9, 0.1]]
    members = [rpg.load_policy(name, game) for name in ("cfr:2", "cfr+:30")]
    theirs = PolicyAggregator(game.spiel).aggregate(
        range(3), [[x.to_openspiel() for x in members]] * 3, shares
    )
    assert Mixture(members, shares).strategy() == pytest.approx(rpg.load_policy(theirs, game).strategy())


@pytest.mark.parametrize("name", ["liars_dice(dice_sides=3)", POKER])
def test_without_a_tree_it_is_measured_asked_and_played_alike(name):
    small, large, pool = rpg.load_game(name), rpg.load_game(name, max_nodes=1), "pool(3*uniform, cfr+:5)"
    exact = rpg.evaluate(pool, small, against="cfr+:2")
    on_form = rpg.evaluate(pool, large, against="cfr+:2", progress=False)
    asked = rpg.evaluate(rpg.load_policy(pool, large).action_probabilities, small, against="cfr+:2")
    for found in (on_form, asked):
        assert (found["nash_conv"], found["return"]) == pytest.approx(
            (exact["nash_conv"], exact["return"]), rel=1e-4
        )
    played = rpg.evaluate(pool, large, against="cfr+:2", episodes=20_000, progress=False)
    assert played["return"] == pytest.approx(exact["return"], abs=2 * played["ci95"])


def test_bots_in_a_pool_follow_their_own_episodes_and_come_by_their_weights():
    game = rpg.load_game("kuhn_poker")

    def bots(seat, seed):
        return pyspiel.make_stateful_random_bot(game.spiel, seat, seed)  # fails unless told every move

    found = rpg.evaluate(
        "cfr:5", game, against=[(bots, 1), (lambda state: 0, 9)], episodes=2000, progress=False
    )
    each = [rpg.evaluate("cfr:5", game, against=x)["return"] for x in ("uniform", lambda state: 0)]
    assert found["return"] == pytest.approx(np.average(each, weights=[1, 9]), abs=2 * found["ci95"])
    assert abs(np.mean(each) - np.average(each, weights=[1, 9])) > 2 * found["ci95"]


def test_training_responds_to_the_weights(tmp_path):
    rock, scissors = (lambda state: 0), (lambda state: 2)
    for pool, best in (([(rock, 9), (scissors, 1)], 1), ([(rock, 1), (scissors, 9)], 0)):
        found = rpg.train("matrix_rps", opponent=pool, out=tmp_path / str(best), **SMALL | {"episodes": 4000})
        assert found["best_response_return"] == pytest.approx(0.8 if best else 0.9)
        assert found["return_vs_opponent"] > 0.6


@pytest.mark.parametrize("max_nodes", [1, 1000], ids=["live", "tree"])
def test_a_pool_with_the_past_resumes_exactly_after_a_member_is_gone(max_nodes, tmp_path):
    game, rival = rpg.load_game("kuhn_poker", max_nodes=max_nodes), tmp_path / "rival"
    rpg.train(game, out=rival, **SMALL | {"episodes": 50})
    pool = [(rival, 1), ("past", 2)]
    rpg.train(game, opponent=pool, out=tmp_path / "whole", **SMALL)
    rpg.train(game, opponent=pool, out=tmp_path / "parts", hooks=[lambda x: x.progress > 0.5], **SMALL)
    rival.rename(tmp_path / "moved")
    rpg.train(game, resume=tmp_path / "parts", progress=False)
    assert weights(tmp_path / "whole") == weights(tmp_path / "parts")
    copies = {value for key, value in weights(tmp_path / "whole").items() if key.startswith("<past>.")}
    assert len(copies) > 50


def test_playing_its_own_past_approaches_an_equilibrium(tmp_path):
    found = rpg.train(
        "matrix_brps", "qpg", opponent="pool(past)", out=tmp_path, **SMALL | {"episodes": 10_000}
    )
    first = rpg.train(
        "matrix_brps", "qpg", opponent="uniform", out=tmp_path / "a", **SMALL | {"episodes": 10_000}
    )
    assert found["settings"]["final"] == "ema" and found["nash_conv"] < first["nash_conv"] / 2


@pytest.mark.parametrize(
    "setting", ['"pool(uniform, evil.py:f)"', '["pool(evil.py:f)", "uniform"]', '[["evil.py:f", 1]]']
)
@pytest.mark.parametrize("key", ["opponent", "against"])
def test_a_stored_pool_imports_no_code_without_leave(cli, key, setting):
    Path("evil.py").write_text("open('ran', 'w')\ndef f(state): return 0")
    rpg.train("kuhn_poker", out="run", **SMALL | {"episodes": 50})
    Path("run/config.toml").write_text(f'game = "kuhn_poker"\n{key} = {setting}')
    assert cli("train", "--config", "run/config.toml").refused("--trust-code")
    for checkpoint in Path("run/checkpoints").iterdir():
        checkpoint.unlink()
    assert cli("train", "--resume", "run").code == 2 and not Path("ran").exists()


def test_what_is_loaded_from_a_stored_pool_is_what_was_vetted(cli):
    Path("evil.py").write_text("open('ran', 'w')\ndef f(state): return 0")
    rpg.train("kuhn_poker", out="run", **SMALL | {"episodes": 50})
    for pool in ("pool(1*1*evil:f)", "pool(1*1*pool(evil.py:f))"):
        Path("run/config.toml").write_text(f'game = "kuhn_poker"\nopponent = "{pool}"')
        assert cli("train", "--config", "run/config.toml", "--episodes", 1).code == 2
    assert not Path("ran").exists()


def test_a_pool_of_objects_resumes_only_with_its_weights(tmp_path):
    def bets(state):
        return 1

    rpg.train("kuhn_poker", opponent=[(bets, 3), ("past", 1)], out=tmp_path, **SMALL | {"episodes": 100})
    with pytest.raises(rpg.InputError, match="was started with opponent"):
        rpg.train(resume=tmp_path, opponent=[(bets, 1), ("past", 9)], episodes=200)
    assert rpg.train(resume=tmp_path, episodes=200, progress=False)["episodes"] == 200
