import json
import shutil
import signal
import subprocess
import sys
import time
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

import rpg
from agents.meta.online import Variant
from agents.meta.unrolling import unroll
from envs.distributions.matrices import MATRIX_DISTRIBUTIONS
from rpg.meta.evaluation import baselines, fresh_games, measure
from rpg.runs.checkpoints.format import checkpoint_paths, load_checkpoint
from rpg.runs.reporting.metrics import read_metrics

FIXTURE = Path(__file__).parents[2] / "fixtures" / "format_1" / "meta_train"
SMALL = ("--horizon", 4, "--batch", 2, "--hidden", 4)
RPS = ("meta-train", "--distribution", "rps", "--learner", "nprm", *SMALL)
RIVER = (
    "meta-train",
    "--distribution",
    "river",
    "--learner",
    "noa",
    *SMALL,
    "--train-hands",
    16,
    "--bets",
    9,
)


def assert_same_run(first, second):
    states = [load_checkpoint(Path(run)).state for run in (first, second)]
    assert states[0].keys() == states[1].keys()
    assert all(states[0][name].tobytes() == states[1][name].tobytes() for name in states[0])
    rows = [read_metrics(Path(run)) for run in (first, second)]
    first_rows, second_rows = ([(row["updates"], row["eval/exploitability"]) for row in run] for run in rows)
    assert first_rows == second_rows


@pytest.mark.parametrize("learner", ["noa", "nprm"])
def test_a_little_training_beats_rm_and_prm(cli, learner):
    flags = ("--horizon", 16, "--updates", 60, "--hidden", 16, "--out", "run", "--json")
    assert cli("meta-train", "--distribution", "rps", "--learner", learner, *flags).json["updates"] == 60
    result = cli("meta-eval", "run", "--steps", 16, "--games", 32, "--json").json
    curves = result["curves"]
    assert {name: len(curve) for name, curve in curves.items()} == {learner: 16, "rm": 16, "prm": 16}
    assert result["exploitability"] == curves[learner][-1] < min(curves["rm"][-1], curves["prm"][-1]) / 2
    for row in result["targets"]:
        for name, curve in curves.items():
            reached = [step for step, value in enumerate(curve, start=1) if value <= row["target"]]
            assert row["steps"][name] == min(reached, default=None)
            assert (row["seconds"][name] is not None) == bool(reached)
    assert list(Path("run").glob("events.out.tfevents*"))


def test_a_killed_and_moved_run_ends_with_the_same_weights(cli):
    arguments = [*RPS, "--updates", 120, "--log-every", 10]
    killed = [*map(str, arguments), "--out", "killed", "--checkpoint-seconds", "0"]
    with subprocess.Popen([sys.executable, "-P", "-m", "rpg", *killed]) as process:
        while process.poll() is None and not checkpoint_paths(Path("killed")):
            time.sleep(0.005)
        process.kill()
    assert process.returncode == -signal.SIGKILL and load_checkpoint(Path("killed")).step < 120
    shutil.move("killed", "moved")
    assert cli("meta-train", "--resume", "moved", "--json").json["updates"] == 120
    assert cli(*arguments, "--out", "whole").code == 0
    assert_same_run("moved", "whole")


def test_an_extended_river_run_equals_an_unbroken_one_and_is_judged_on_the_full_game(cli):
    assert cli(*RIVER, "--log-every", 2, "--updates", 4, "--out", "whole").code == 0
    assert cli(*RIVER, "--log-every", 2, "--updates", 2, "--out", "parts").code == 0
    assert cli("meta-train", "--resume", "parts", "--updates", 4).code == 0
    assert_same_run("parts", "whole")
    curves = cli("meta-eval", "parts", "--steps", 2, "--games", 1, "--json").json["curves"]
    assert curves["rm"][0] == curves["prm"][0] > 1 and curves["noa"][0] != curves["rm"][0]
    assert cli("meta-eval", "parts", "--distribution", "rps").refused("context features", "shape")


def test_a_river_leaves_the_prediction_room_to_overrule_the_regrets_unless_asked(cli):
    def bound(out, *arguments):
        assert cli(*arguments, "--updates", 1, "--out", out).code == 0
        assert cli("meta-train", "--resume", out, "--updates", 2).code == 0
        return rpg.meta.load_learner(out).network.design.prediction_bound

    polar = [{"river": "river-polar", "noa": "nprm"}.get(word, word) for word in RIVER]
    assert bound("matrix", *RPS) == bound("river", *polar) == 2
    assert bound("asked", *polar, "--prediction-bound", 0.5) == 0.5


def test_a_curve_takes_the_best_of_its_averagings_at_each_step():
    games, plus = fresh_games(MATRIX_DISTRIBUTIONS["rps"], 8, 0), baselines(Variant(plus=True))["rm+"]
    played = np.stack([step.strategy for step in islice(unroll(*plus, games, 3), 30)])
    each = [
        [games.exploitability(np.average(played[:t], 0, np.arange(1, t + 1) ** k)).mean() for k in (0, 2)]
        for t in range(1, 31)
    ]
    assert set(np.argmin(each, axis=1)) == {0, 1}
    found = [point.exploitability for point in measure(plus, games, 3, 30, averagings=(0, 2))]
    np.testing.assert_allclose(found, np.min(each, axis=1))


def test_minutes_replace_the_default_budget_and_the_config_repeats_the_run(cli):
    timed = cli(*RPS, "--minutes", 0.002, "--out", "timed", "--json").json
    assert timed["seconds"] >= 0.12 and "\nupdates" not in Path("timed/config.toml").read_text()
    assert cli("meta-train", "--resume", "timed", "--json").json == timed
    assert (
        cli("meta-train", "--config", "timed/config.toml", "--updates", timed["updates"], "--out", "b").code
        == 0
    )
    assert_same_run("timed", "b")


def test_variants_are_also_compared_with_their_own_kind(cli):
    assert cli(*RPS, "--updates", 1, "--plus", "--hedge", "--out", "run").code == 0
    curves = cli("meta-eval", "run", "--steps", 9, "--games", 2, "--json").json["curves"]
    assert list(curves) == ["nprm", "rm", "prm", "hedge+", "predictive-hedge+"]
    assert len({curve[-1] for curve in curves.values()}) == 5


def test_a_run_of_format_1_loads_plays_and_resumes(cli):
    shutil.copytree(FIXTURE, "run")
    minimizer = rpg.meta.load_learner("run").minimizer()
    minimizer.observe_utility([1, 0, -1])
    np.testing.assert_allclose(minimizer.next_strategy(), [0.26739, 0.359078, 0.373532], atol=1e-5)
    assert "not reached" in cli("meta-eval", "run", "--steps", 3, "--games", 2).out
    assert cli("meta-train", "--resume", "run", "--updates", 4, "--json").json["updates"] == 4
    newest = checkpoint_paths(Path("run"))[-1]
    newest.write_text(json.dumps(json.loads(newest.read_text()) | {"format_version": 99}))
    assert cli("meta-eval", "run").refused("format version 99")


def test_a_learner_is_a_minimizer_of_the_toolbox():
    learner = rpg.meta.load_learner(FIXTURE)
    policy = rpg.regret.circuit_cfr(
        "matrix_brps", lambda n: learner.minimizer(n, payoff_range=100), iterations=300
    )
    assert rpg.evaluate(policy)["nash_conv"] < rpg.evaluate("uniform", game="matrix_brps")["nash_conv"] / 4
    for bad in ({"actions": 2}, {"context": [1.0]}, {"context": "x"}, {"payoff_range": 0}):
        with pytest.raises(rpg.InputError):
            learner.minimizer(**bad)


class Guessing:
    """The context says which of two actions pays."""

    actions, features, payoff_range = 2, 1, 1.0

    def __init__(self, interrupt_at=None):
        self.samples, self.interrupt_at = 0, interrupt_at

    def sample(self, rng, count):
        self.samples += 1
        if self.samples == self.interrupt_at:
            signal.raise_signal(signal.SIGINT)
        self.paying = np.eye(2)[rng.integers(2, size=count)]
        self.context, self.weights = 4 * self.paying[:, :1] - 2, np.full(count, 1 / count)
        return self

    def rewards(self, strategies):
        return self.paying

    def exploitability(self, strategies):
        return 1 - (strategies * self.paying).sum(axis=1)


def test_a_users_distribution_trains_stops_on_ctrl_c_and_resumes(tmp_path):
    with pytest.raises(KeyboardInterrupt, match="rpg meta-train --resume"):
        rpg.meta_train(Guessing(interrupt_at=5), "noa", out=tmp_path, updates=60, horizon=2, hidden=8)
    assert load_checkpoint(tmp_path).step == 5
    with pytest.raises(rpg.InputError, match="Pass it again"):
        rpg.meta_train(resume=tmp_path)
    rpg.meta_train(Guessing(), resume=tmp_path)
    curves = rpg.meta_eval(tmp_path, Guessing(), steps=1)["curves"]
    assert curves["noa"][0] < 0.05 and curves["rm"] == [0.5]
    assert rpg.meta.load_learner(tmp_path).minimizer(context=[2]).next_strategy()[0] > 0.9


def test_a_nan_stops_the_run_and_keeps_the_last_checkpoint(tmp_path):
    rpg.meta_train(Guessing(), "noa", out=tmp_path, updates=1, horizon=2)
    overflowing = Guessing()
    overflowing.rewards = lambda strategies: overflowing.paying * 1e300
    with pytest.raises(rpg.RunFailed, match="NaN"):
        rpg.meta_train(overflowing, resume=tmp_path, updates=3)
    assert load_checkpoint(tmp_path).step == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("meta-train", "--learner", "noa"), "--distribution"),
        (("meta-train", "--distribution", "rivr", "--learner", "noa"), "Did you mean 'river'"),
        (("meta-train", "--distribution", "rps", "--learner", "npm"), "Did you mean 'nprm'"),
        ((*RPS, "--minutes", 0), "above 0"),
        ((*RPS, "--minutes", "nan"), "finite"),
        ((*RPS, "--seed", -1), "0 or more"),
        ((*RPS, "--bets", 1), "only for a river"),
        ((*RIVER, "--hedge"), "Use --learner nprm"),
        ((*RIVER, "--train-hands", 2000), "16 to 1081"),
        ((*RIVER, "--bets", 0), "positive fractions"),
        ((*RPS, "--out", "run"), "already holds a run"),
        (("meta-train", "--resume", "run", "--hidden", 9), "started with hidden"),
        (("meta-train", "--resume", "run", "--updates", 1), "total"),
        (("meta-eval", "run", "--distribution", "river"), "shape"),
        (("meta-eval", "run", "--steps", 0), "1 or more"),
        (("meta-eval", "missing"), "does not exist"),
        (("meta-eval", FIXTURE.with_name("solve_cfr+")), "holds no learner"),
    ],
)
def test_bad_input_is_refused_and_leaves_no_folder(cli, arguments, words):
    shutil.copytree(FIXTURE, "run")
    assert cli(*arguments).refused(words)
    assert not Path("logs").exists()
