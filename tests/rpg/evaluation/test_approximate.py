import numpy as np
import pyspiel
import pytest
import torch

import rpg
from envs.tree import exact
from rpg.evaluation.responder import train_responder
from rpg.runs.reporting.metrics import read_metrics


def without_tree(name):
    return rpg.load_game(name, max_nodes=1)


def test_the_default_responder_recovers_nine_tenths_of_leducs_nash_conv(cli):
    found = cli("eval", "cfr:10", "--game", "leduc_poker", "--approximate", "--json").json
    truth = 1.77715797  # OpenSpiel's
    assert 0.9 * truth <= found["nash_conv_lower_bound"] <= truth + 2 * found["ci95"]
    assert 0 < found["ci95"] < 0.06
    assert "nash_conv" not in found and "exploitability" not in found


@pytest.mark.parametrize("name", ["kuhn_poker(players=3)", "matrix_pd", "first_sealed_auction(max_value=3)"])
def test_live_responders_reach_the_true_value_for_any_players_and_sums(name):
    spiel = rpg.load_game(name).spiel
    truth = pyspiel.nash_conv(spiel, pyspiel.UniformRandomPolicy(spiel))
    found = rpg.evaluate("uniform", without_tree(name), approximate=True, responder_episodes=8_000)
    assert found["nash_conv_lower_bound"] == pytest.approx(truth, abs=0.03 * truth + 2 * found["ci95"])


def test_a_responder_learns_from_samples_alone(monkeypatch):
    policy = rpg.load_policy("cfr:2", "kuhn_poker")
    tree, strategy = policy.game.tree, policy.strategy()
    best = exact.best_response_values(tree, strategy)[1]
    with monkeypatch.context() as patch:
        patch.setattr(exact, "sequence_form", None)  # every exact value goes through it
        responder = train_responder(policy, 1, 20_000, 0, lambda share: None)
    strategy[tree.player_sequences(1)] = responder.strategy()[tree.player_sequences(1)]
    assert exact.values(tree, strategy)[1] == pytest.approx(best, abs=0.01)


def test_an_equilibrium_gets_no_bound_beyond_the_noise():
    found = rpg.evaluate("cfr+:1000", "kuhn_poker", approximate=True, responder_episodes=3_000)
    assert 0 <= found["nash_conv_lower_bound"] <= 1.5 * found["ci95"]


def test_imperfect_recall_and_a_match_beside_the_bound(cli):
    budget = ("--responder-episodes", 3_000, "--episodes", 2_000, "--against", "uniform")
    found = cli(
        "eval", "uniform", "--game", "liars_dice_ir(dice_sides=3)", "--approximate", *budget, "--json"
    ).json
    assert found["nash_conv_lower_bound"] - found["nash_conv_lower_bound_ci95"] > 0.5
    assert found["return"] == pytest.approx(0) and "remember" in found["imperfect_recall"]
    assert (found["episodes"], found["responder_episodes"]) == (2_000, 3_000)


@pytest.mark.setting("approximate")
def test_the_hook_logs_that_often_and_leaves_the_run_alone(tmp_path):
    common = {"game": "kuhn_poker", "episodes": 4_000, "batch_episodes": 200, "progress": False}
    plain = rpg.train(**common, out=tmp_path / "plain")
    hooked = rpg.train(**common, out=tmp_path / "hooked", approximate=2, responder_episodes=400)
    logged = [row for row in read_metrics(tmp_path / "hooked") if "eval/nash_conv_lower_bound" in row]
    assert [row["episodes"] for row in logged] == [2_000, 4_000]
    assert hooked["nash_conv_lower_bound"] == logged[-1]["eval/nash_conv_lower_bound"]
    for which in ("current", "average"):
        strategies = [rpg.load_policy(run["run"], which=which).strategy() for run in (plain, hooked)]
        np.testing.assert_array_equal(*strategies)


def test_a_seed_repeats_and_torchs_stream_stays_put():
    before = torch.get_rng_state()
    budget = {"approximate": True, "responder_episodes": 300, "episodes": 300}
    first, again, other = (rpg.evaluate("uniform", "negotiation", seed=seed, **budget) for seed in (1, 1, 2))
    assert first == again != other
    assert torch.equal(before, torch.get_rng_state())


def test_bad_budgets_are_refused(cli):
    start = ("eval", "uniform", "--game", "kuhn_poker")
    assert cli(*start, "--episodes", 1).refused("episodes", "2 or more")
    assert cli(*start, "--responder-episodes", 10).refused("--approximate")
    assert cli(*start, "--approximate", "--responder-episodes", 0).refused("responder_episodes")
    assert cli(*start, "--seed", -1).refused("seed")


@pytest.mark.parametrize("game", ["limit_holdem", "chess", "negotiation"])
def test_without_a_tree_eval_samples_and_points_to_approximate(cli, game):
    outcome = cli("eval", "uniform", "--game", game, "--episodes", 10, "--json")
    assert "--approximate" in outcome.err and "nash_conv" not in outcome.json
    assert len(outcome.json["values_ci95"]) == 2 and outcome.json["return_vs_uniform_ci95"] >= 0
