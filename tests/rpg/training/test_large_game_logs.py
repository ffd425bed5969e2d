"""What a run logs where the game has no tree."""

import shutil

import pytest
from support.holdem import holdem

import rpg
from envs.errors import InputError
from envs.sampling.openspiel import OpenSpielStates
from envs.sampling.sampler import Sampler
from rpg.players.on_forms.strategies import form_for
from rpg.players.policy import UniformPolicy
from rpg.runs.checkpoints.format import load_checkpoint
from rpg.runs.reporting.metrics import read_metrics
from rpg.training import given
from rpg.training.hooks import Record
from rpg.training.measures import native as native_evaluation
from rpg.training.measures import sampled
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


def set_share(monkeypatch, share):
    monkeypatch.setattr(native_evaluation, "SHARE", share)
    monkeypatch.setattr(sampled.Return, "share", share)


@pytest.fixture
def measure_always(monkeypatch):
    set_share(monkeypatch, 1e9)


def test_the_logged_nash_conv_is_the_trees_and_falls(measure_always, tmp_path):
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


def test_a_target_stops_a_native_run(measure_always, tmp_path):
    result = rpg.train(without_tree(DICE), out=tmp_path, target=0.6, **LEARNING)
    assert result["target_reached"] and result["nash_conv"] <= 0.6 and result["episodes"] < 9000


@pytest.mark.parametrize("name", [BOARD, DICE, "negotiation(num_items=1,enable_utterances=False)"])
def test_measuring_does_not_change_the_weights(name, monkeypatch, tmp_path):
    def never_affordable(policy):
        return 1.0 if type(policy) is UniformPolicy else 1e20

    monkeypatch.setattr(native_evaluation, "_RESPONDER_STEPS", 500)
    for share in (1e-9, 1e9):
        set_share(monkeypatch, share)
        monkeypatch.setattr(native_evaluation, "exact_seconds", never_affordable)
        rpg.train(
            without_tree(name), out=tmp_path / str(share), **BRIEFLY | {"episodes": 480, "batch_episodes": 40}
        )
    seldom, often = tmp_path / str(1e-9), tmp_path / str(1e9)
    assert weights(seldom) == weights(often)
    # The first is free, the second sets the pace, and the third ends the run.
    assert len(column(seldom, "return_vs_uniform")) == 3 < len(column(often, "return_vs_uniform"))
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


def test_any_other_game_logs_returns_against_uniform_play_and_an_earlier_self(measure_always, tmp_path):
    result = rpg.train(without_tree("kuhn_poker"), out=tmp_path, **BRIEFLY | {"episodes": 6000})
    expected = rpg.evaluate(tmp_path, rpg.load_game("kuhn_poker"), against="uniform")["return"]
    assert abs(result["return_vs_uniform"] - expected) < 2 * column(tmp_path, "return_vs_uniform_ci95")[-1]
    assert len(column(tmp_path, "return_vs_earlier")) > 10 and "nash_conv" not in result


def test_the_earlier_self_had_a_quarter_to_a_half_of_the_updates(measure_always, monkeypatch, tmp_path):
    met, by_update, match = [], {}, sampled.versus

    def fingerprint(policy):
        return sum(float(weight.sum()) for weight in policy.network.parameters())

    def note(record):
        by_update[fingerprint(record.policies["final"])] = record.updates
        if record.updates > 4:
            assert record.updates / 5 <= by_update[fingerprint(met[-1])] <= record.updates / 2

    monkeypatch.setattr(sampled, "versus", lambda *given: met.append(given[1]) or match(*given))
    rpg.train(without_tree("kuhn_poker"), out=tmp_path, hooks=[note], **BRIEFLY)
    assert len(met) > 20


def paced(monkeypatch, name, run_seconds, exact_seconds):
    """The records of a run on a clock that only the exact measurements, and sampled ones, advance."""
    policy, clock = UniformPolicy(without_tree(name)), [0.0]
    measure, estimate = native_evaluation.exact_outcome, native_evaluation.exact_report

    def taking(seconds, function):
        return lambda *given, **named: clock.append(clock.pop() + seconds) or function(*given, **named)

    monkeypatch.setattr("rpg.runs.reporting.clock.now", lambda: clock[0])
    monkeypatch.setattr(native_evaluation, "exact_seconds", lambda *_: exact_seconds)
    monkeypatch.setattr(native_evaluation, "exact_outcome", taking(exact_seconds, measure))
    monkeypatch.setattr(native_evaluation, "exact_report", taking(exact_seconds / 10, estimate))
    hook, records = native_evaluation.NativeEvaluation(policy, None, TrainConfig(approximate=1)), []
    for k in range(1, 101):
        spent, policies = clock[0], {"ema": policy, "final": policy}
        records.append(Record(10 * k, 0, 0, spent + run_seconds * k / 100, k / 100, policies, {}))
        hook(records[-1])
    return [record.metrics for record in records], spent / records[-1].seconds


@pytest.mark.parametrize("seconds, points", [(1.0, range(8, 11)), (9.0, [2]), (20.0, [1]), (1000.0, [0])])
def test_exact_measurements_take_a_tenth_of_the_run_and_one_follows_it(seconds, points, monkeypatch):
    metrics, share = paced(monkeypatch, "dark_hex(board_size=2)", 100.0, seconds)
    assert share <= 0.1 and sum("eval/nash_conv" in row for row in metrics) in points
    assert ("eval/nash_conv" in metrics[-1]) == (seconds < 1000)


def test_where_they_are_too_dear_a_sample_of_the_boards_gives_an_estimate(monkeypatch):
    monkeypatch.setattr(native_evaluation, "_SAMPLED_SECTIONS", 4)
    (*during, last), share = paced(monkeypatch, POKER, 100.0, 8.0)
    assert share <= 0.1 and not any("eval/nash_conv" in row for row in during)
    assert sum("eval/nash_conv_estimate" in row for row in during) > 5
    assert last["eval/nash_conv_estimate"] == pytest.approx(last["eval/nash_conv"], rel=0.2)
    assert last["eval/nash_conv_estimate"] != last["eval/nash_conv"]


def test_a_few_exact_points_are_filled_in_with_estimates(monkeypatch):
    monkeypatch.setattr(native_evaluation, "_SAMPLED_SECTIONS", 4)
    (*during, _), share = paced(monkeypatch, POKER, 100.0, 3.0)
    assert share <= 0.1 and sum("eval/nash_conv" in row for row in during) == 2
    assert sum("eval/nash_conv_estimate" in row for row in during) > 5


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


def test_without_exact_returns_a_yardstick_is_sampled_with_its_interval(measure_always, tmp_path):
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
