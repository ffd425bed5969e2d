import pickle
from pathlib import Path

import numpy as np
import pyspiel
import pytest
import safetensors.numpy
from open_spiel.python import policy as openspiel_policy
from open_spiel.python.algorithms import exploitability

import rpg

GOOFSPIEL = "goofspiel(num_cards=3,imp_info=True,points_order=descending)"


@pytest.mark.parametrize(
    ("game", "returns"), [("kuhn_poker", [-0.166877, -0.122630]), ("leduc_poker", [-0.904391, -0.581007])]
)
def test_uniform_against_the_cfr_bot_is_openspiels(cli, game, returns):
    result = cli("eval", "uniform", "--game", game, "--against", "cfr:500", "--json").json
    assert result["returns"] == pytest.approx(returns, abs=2e-5)
    assert (result["return"], result["ci95"]) == (pytest.approx(np.mean(returns), abs=2e-5), 0)


@pytest.mark.parametrize("game", ["kuhn_poker(players=3)", GOOFSPIEL, "dark_hex(num_rows=2,num_cols=2)"])
def test_openspiel_finds_the_same_nash_conv_for_a_checkpoint(game, tmp_path):
    result = rpg.train(game, episodes=3000, out=tmp_path, progress=False)
    for source in (tmp_path, *(tmp_path / "checkpoints").iterdir(), str(tmp_path / "checkpoints")):
        policy = rpg.load_policy(source).to_openspiel()
        assert isinstance(policy, openspiel_policy.Policy)
        assert rpg.evaluate(policy)["nash_conv"] == pytest.approx(result["nash_conv"], abs=1e-12)
    assert exploitability.nash_conv(policy.game, policy) == pytest.approx(result["nash_conv"], abs=1e-9)


def test_any_openspiel_policy_can_be_evaluated():
    game = pyspiel.load_game("kuhn_poker")
    solver = pyspiel.CFRSolver(game)
    for _ in range(10):
        solver.evaluate_and_update_policy()
    assert rpg.evaluate(solver.tabular_average_policy(), game)["nash_conv"] == pytest.approx(0.13739759)
    first = openspiel_policy.FirstActionPolicy(game)
    assert rpg.evaluate(first)["nash_conv"] == pytest.approx(exploitability.nash_conv(game, first))


def test_an_openspiel_policy_of_a_simultaneous_game_can_be_evaluated():
    game = pyspiel.load_game("matrix_rps")
    table = openspiel_policy.TabularPolicy(game)
    table.action_probability_array[:] = [0.5, 0.5, 0]
    assert rpg.evaluate(table)["nash_conv"] == pytest.approx(1)


def test_an_openspiel_policy_that_is_no_policy_of_the_game_is_refused():
    table = openspiel_policy.TabularPolicy(pyspiel.load_game("kuhn_poker"))
    with pytest.raises(rpg.InputError, match="covers every player"):
        rpg.evaluate(table, "leduc_poker")
    table.action_probability_array[3] = 0.9
    with pytest.raises(rpg.InputError, match="sum to 1"):
        rpg.evaluate(table)


def test_a_policy_acts_on_a_live_state(tmp_path):
    rpg.train("leduc_poker", episodes=3000, out=tmp_path, progress=False)
    policy, state = rpg.load_policy(str(tmp_path)), pyspiel.load_game("leduc_poker").new_initial_state()
    with pytest.raises(rpg.InputError, match="Chance"):
        policy.act(state)
    state = state.child(0).child(3)
    mix, rng = policy.action_probabilities(state), np.random.default_rng(0)
    assert mix == pytest.approx(policy.to_openspiel().action_probabilities(state), abs=1e-6)
    assert list(mix) == [1, 2]
    assert np.mean([policy.act(state, rng=rng) == 1 for _ in range(500)]) == pytest.approx(mix[1], abs=0.07)


def test_a_policy_acts_where_players_move_at_once():
    policy, state = (
        rpg.load_policy("cfr+:100", "matrix_pd"),
        pyspiel.load_game("matrix_pd").new_initial_state(),
    )
    assert [policy.action_probabilities(state, seat)[1] > 0.99 for seat in (0, 1)] == [True, True]
    with pytest.raises(rpg.InputError, match="which player"):
        policy.act(state)


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("code was run"),)


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["nowhere"], ["nowhere", "does not exist"]),
        (["nowhere.safetensors"], ["does not exist"]),
        (["empty"], ["empty", "no checkpoint"]),
        (["model.pt"], ["model.pt", "not a regret-pg checkpoint"]),
        (["other.safetensors"], ["other.safetensors", "no checkpoint"]),
        (["package.json"], ["not a regret-pg checkpoint"]),
        (["uniform"], ["--game"]),
        (["unifrom", "--game", "kuhn_poker"], ["'uniform'"]),
        (["crf:5", "--game", "kuhn_poker"], ["crf", "cfr"]),
        (["cfr:-5", "--game", "kuhn_poker"], ["whole number"]),
        (["uniform", "--game", "kuhn_poker", "--which", "ema"], ["--which"]),
    ],
)
def test_what_is_no_policy_is_refused(cli, args, words):
    Path("empty").mkdir()
    Path("model.pt").write_bytes(pickle.dumps(Trap()))
    Path("package.json").write_text('{"name": "other"}')
    safetensors.numpy.save_file({"weight": np.ones(2)}, "other.safetensors")
    assert cli("eval", *args).refused(*words)
    assert not Path("code was run").exists()


def test_a_run_is_refused_for_another_game(cli):
    cli("train", "--game", "kuhn_poker", "--episodes", 200, "--out", "run")
    assert cli("eval", "run", "--game", "kuhn_poker(players=2)").code == 0
    assert cli("eval", "run", "--game", "leduc_poker").refused("kuhn_poker", "leduc_poker")
    assert cli("eval", "uniform", "--game", "leduc_poker", "--against", "run").refused("kuhn_poker")
