"""What a run logs where the game has no tree."""

import shutil

import pytest
from support.holdem import holdem

import rpg
from agents.neural.budget import Counters
from envs.errors import InputError
from envs.sampling.openspiel import OpenSpielStates
from envs.sampling.sampler import Sampler
from rpg.players.on_forms.strategies import form_for
from rpg.players.policy import UniformPolicy
from rpg.runs.checkpoints.format import load_checkpoint
from rpg.runs.reporting.metrics import read_metrics
from rpg.training import given
from rpg.training.measures import native as native_evaluation
from rpg.training.measures import sampled
from rpg.training.measures.schedule import Timetable
from rpg.training.planning import measuring
from rpg.training.planning.config import TrainConfig

BOARD = "dark_hex(board_size=2,gameversion=adh)"
DICE = "liars_dice(dice_sides=3)"
POKER = holdem(numSuits=2, numRanks=6, numHoleCards=1, numBoardCards="0 2", maxRaises="1 1")
BRIEFLY = {"episodes": 3000, "batch_episodes": 100, "hidden": (32,), "momentum": 0.0, "progress": False}
LEARNING = BRIEFLY | {"episodes": 9000, "final": "current", "learning_rate": 0.02}


def without_tree(name):
    return rpg.load_game(name, max_nodes=1)


def column(run, name):
    return [row[f"eval/{name}"] for row in read_metrics(run) if f"eval/{name}" in row]


def weights(run):
    return {name: array.tobytes() for name, array in load_checkpoint(run).state.items()}


def test_the_logged_nash_conv_is_the_trees_and_falls(tmp_path):
    result = rpg.train(without_tree(DICE), out=tmp_path, against="cfr+:20", **LEARNING)
    on_tree = rpg.evaluate(tmp_path, rpg.load_game(DICE))
    curve = column(tmp_path, "nash_conv")
    assert len(curve) > 10 and curve[0] > 1.3 * curve[-1]
    assert curve[-1] == result["nash_conv"] == pytest.approx(on_tree["nash_conv"], abs=1e-5)
    against_bot = rpg.evaluate(tmp_path, without_tree(DICE), against="cfr+:20")["return"]
    assert result["return_vs_cfr"] == pytest.approx(against_bot, abs=1e-5)


def test_no_bot_is_solved_unless_one_is_named(monkeypatch, tmp_path):
    asked = []
    monkeypatch.setattr(given, "load_player", lambda name, game: asked.append(name) or UniformPolicy(game))
    game, settings = without_tree(BOARD), BRIEFLY | {"episodes": 200}
    rpg.train(game, out=tmp_path / "default", **settings)
    assert not asked
    rpg.train(game, out=tmp_path / "run", sampler="live", against="cfr:500", **settings)
    rpg.train(game, resume=tmp_path / "run", episodes=300, progress=False)
    assert asked == ["cfr:500"] * 2
    (tmp_path / "run/versions.json").write_text('{"command": "train", "format_version": 1}')  # as in 1.0.0
    rpg.train(game, resume=tmp_path / "run", episodes=400, against="cfr:500", progress=False)
    assert len(asked) == 2


def test_a_target_stops_a_native_run(tmp_path):
    result = rpg.train(without_tree(DICE), out=tmp_path, target=0.6, **LEARNING)
    assert result["target_reached"] and result["nash_conv"] <= 0.6 and result["episodes"] < 9000


@pytest.mark.parametrize("name", [BOARD, DICE, "negotiation(num_items=1,enable_utterances=False)"])
def test_measuring_does_not_change_the_weights(name, monkeypatch, tmp_path):
    monkeypatch.setattr(native_evaluation, "_RESPONDER_STEPS", 500)
    monkeypatch.setattr(native_evaluation, "_RESPONDER_SECONDS", 0.5)
    monkeypatch.setattr(
        native_evaluation, "exact_seconds", lambda x: 0.1 if type(x) is UniformPolicy else 1e20
    )
    seldom, often = tmp_path / "seldom", tmp_path / "often"
    for folder, every in ((seldom, 10**6), (often, 300)):
        brief = BRIEFLY | {"episodes": 480, "batch_episodes": 40}
        rpg.train(without_tree(name), out=folder, eval_every=every, **brief)
    assert weights(seldom) == weights(often)
    assert len(column(seldom, "return_vs_uniform")) == 1 < len(column(often, "return_vs_uniform"))
    assert bool(column(often, "nash_conv_lower_bound")) == (name == DICE) and not column(often, "nash_conv")
    assert bool(column(often, "nash_conv_estimate")) == (name == BOARD)


@pytest.mark.parametrize("asked", ["auto", "live"])
def test_a_run_resumes_exactly_with_the_sampler_that_it_had(asked, monkeypatch, tmp_path):
    used, sample, facts = set(), Sampler.sample, measuring.measure(without_tree(BOARD))
    monkeypatch.setattr(measuring, "_measure", lambda _: facts)
    monkeypatch.setattr(
        Sampler, "sample", lambda s, *a, **k: used.add(type(s.simulator)) or sample(s, *a, **k)
    )
    settings = BRIEFLY | {"sampler": asked, "episodes": 1000}
    rpg.train(without_tree(BOARD), out=tmp_path / "whole", **settings)
    stop = [lambda record: record.progress >= 0.5]
    assert rpg.train(without_tree(BOARD), out=tmp_path / "parts", hooks=stop, **settings)["episodes"] < 1000
    rpg.train(without_tree(BOARD), resume=tmp_path / "parts", progress=False)
    assert weights(tmp_path / "whole") == weights(tmp_path / "parts")
    assert [kind is OpenSpielStates for kind in used] == [asked == "live"]


def test_any_other_game_logs_returns_against_uniform_play_and_an_earlier_self(tmp_path):
    result = rpg.train(without_tree("kuhn_poker"), out=tmp_path, **BRIEFLY | {"episodes": 6000})
    expected = rpg.evaluate(tmp_path, rpg.load_game("kuhn_poker"), against="uniform")["return"]
    assert abs(result["return_vs_uniform"] - expected) < 2 * column(tmp_path, "return_vs_uniform_ci95")[-1]
    assert len(column(tmp_path, "return_vs_earlier")) > 10 and "nash_conv" not in result


def test_the_earlier_self_had_a_quarter_to_a_half_of_the_updates(monkeypatch, tmp_path):
    met, by_update, match = [], {}, sampled.versus

    def fingerprint(policy):
        return sum(float(weight.sum()) for weight in policy.network.parameters())

    def note(record):
        by_update[fingerprint(record.policies["final"])] = record.updates
        if record.updates > 4 and "eval/return_vs_earlier" in record.metrics:
            assert record.updates / 5 <= by_update[fingerprint(met[-1])] <= record.updates / 2

    monkeypatch.setattr(sampled, "versus", lambda *given, **how: met.append(given[1]) or match(*given, **how))
    rpg.train(without_tree("kuhn_poker"), out=tmp_path, hooks=[note], **BRIEFLY)
    assert len(met) > 20


def points_in(monkeypatch, name, exact_seconds, **settings):
    """Those of the exact figure and of the estimate, in a run that is guessed to take 100 seconds."""
    game = without_tree(name)
    monkeypatch.setattr(native_evaluation, "exact_seconds", lambda *_: exact_seconds)
    monkeypatch.setattr(native_evaluation, "_SAMPLED_SECTIONS", 4)
    timetable = Timetable(game, config := TrainConfig(steps=8_000_000, **settings), Counters())
    assert timetable.seconds == 100
    return [x.points for x in native_evaluation.native_measures(UniformPolicy(game), None, config, timetable)]


def test_exact_figures_get_a_share_of_the_run_and_give_way_to_estimates_where_they_are_dear(monkeypatch):
    assert points_in(monkeypatch, POKER, 0.5) == [15, 0]
    exact, estimated = points_in(monkeypatch, POKER, 2.0)
    assert exact == 0 and estimated >= 8
    assert points_in(monkeypatch, POKER, 2.0, target=0.1)[0] == 4
    assert points_in(monkeypatch, POKER, 20.0, eval_every=1000) == [1, 0]
    assert points_in(monkeypatch, POKER, 1e4, eval_every=1000)[0] == 0


def test_a_sample_of_the_boards_gives_the_curve_and_the_end_is_exact(monkeypatch, tmp_path):
    monkeypatch.setattr(native_evaluation, "_SAMPLED_SECTIONS", 4)
    monkeypatch.setattr(native_evaluation, "exact_seconds", lambda *_: 1.0)
    result = rpg.train(without_tree(POKER), out=tmp_path / "run", **BRIEFLY)
    assert column(tmp_path / "run", "nash_conv") == [result["nash_conv"]]
    assert result["nash_conv"] != result["nash_conv_estimate"] == pytest.approx(result["nash_conv"], rel=0.3)
    (curve,) = rpg.plot(tmp_path / "run", out=tmp_path / "a.svg")["curves"]
    assert curve["metric"] == "eval/nash_conv_estimate" and len(curve["median"]) > 5
    assert rpg.table(tmp_path / "run")["rows"][0]["mean"] == result["nash_conv"]


def test_a_boards_estimate_from_its_likely_lines_is_close(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "rpg.players.on_forms.ask_network._UNLIKELY", 1e-3
    )  # a small board has no rarer lines
    result = rpg.train(without_tree("dark_hex(num_rows=2,num_cols=3)"), out=tmp_path, **BRIEFLY)
    assert result["nash_conv_estimate"] == pytest.approx(result["nash_conv"], abs=0.01)
    assert result["nash_conv_estimate"] != pytest.approx(result["nash_conv"], abs=1e-6)


def test_a_network_for_each_seat_is_asked_in_bulk_too(tmp_path):
    game = without_tree(POKER)
    result = rpg.train(game, out=tmp_path, separate_networks=True, **BRIEFLY | {"episodes": 500})
    assert form_for([rpg.load_policy(tmp_path, game)]) is game.native_form
    assert result["nash_conv"] == pytest.approx(
        rpg.evaluate(tmp_path, rpg.load_game(POKER))["nash_conv"], rel=1e-4
    )


def test_too_little_memory_to_measure_does_not_lose_the_run(monkeypatch, tmp_path):
    monkeypatch.setattr("rpg.evaluation.exact.bytes_needed", lambda *_: 1e18)
    result = rpg.train(without_tree(BOARD), out=tmp_path, **BRIEFLY)
    assert "nash_conv" not in result and load_checkpoint(tmp_path).info["episodes"] == 3000


def test_the_native_sampler_is_refused_where_there_is_none(tmp_path):
    with pytest.raises(InputError, match="no native simulator"):
        rpg.train("kuhn_poker", sampler="native", out=tmp_path)


def test_a_native_run_resumes_without_the_policy_that_it_is_measured_against(tmp_path):
    game, rival, run = without_tree(DICE), tmp_path / "rival", tmp_path / "run"
    rpg.solve(game, "cfr+", iterations=3, out=rival, progress=False)
    rpg.train(game, against=rival, out=run, **BRIEFLY | {"episodes": 100})
    shutil.rmtree(rival)
    found = rpg.train(game, resume=run, episodes=200, progress=False)["return_vs_cfr"]
    assert found == pytest.approx(rpg.evaluate(run, game, against="cfr+:3")["return"], abs=1e-5)


def test_without_exact_returns_a_yardstick_is_sampled_with_its_interval(tmp_path):
    def bets(state):
        return 1

    result = rpg.train(without_tree("kuhn_poker"), against=bets, out=tmp_path, **BRIEFLY | {"episodes": 6000})
    expected = rpg.evaluate(tmp_path, rpg.load_game("kuhn_poker"), against=bets)["return"]
    assert 0 < result["return_vs_cfr_ci95"] < 0.2 and len(column(tmp_path, "return_vs_cfr_ci95")) > 10
    assert result["return_vs_cfr"] == pytest.approx(expected, abs=2 * result["return_vs_cfr_ci95"])


def test_a_yardstick_that_cannot_be_made_is_refused_before_the_run(tmp_path):
    with pytest.raises(InputError, match=r"(?s)cfr:9 cannot be made.*mcts:N"):
        rpg.train("connect_four", against="cfr:9", out=tmp_path / "run", **BRIEFLY)
    assert not (tmp_path / "run").exists()
