import json
import math
import os
import signal
import tomllib
from pathlib import Path

import numpy as np
import optuna
import pytest
from scipy import stats

import rpg
from rpg.cluster import runners
from rpg.runs.reporting.metrics import read_metrics

OWN = "import rpg\nclass A(rpg.agents.QPG):\n    class Settings(rpg.agents.Settings):\n        k: int = 3"
ENTROPY = {"space": {"entropy": (1e-3, 1.0, "log")}, "default_space": False, "progress": False, "jobs": 1}


class Pretend:
    """A run that ends at once. It does best at an entropy of 0.03, and its seed adds a little."""

    def __init__(self, job, folder):
        self.job, self.folder = job, folder

    def outcome(self):
        entropy = self.job.settings.get("entropy", 1.0)
        if entropy > 0.5 and self.job.agent == "rpg":
            return {"error": "the loss became NaN"}
        found = abs(math.log(entropy / 0.03)) + 0.1 + self.job.seed % 7 / 1000
        self.folder.mkdir(parents=True, exist_ok=True)
        (self.folder / "metrics.csv").write_text(
            f"steps,eval/nash_conv,eval/return_vs_cfr\n1,{found},{found}\n"
        )
        return {"nash_conv": found, "episodes": 1}

    def stop(self):
        pass


@pytest.fixture
def started(cli, monkeypatch):
    jobs = []
    monkeypatch.setattr(runners, "LocalRun", lambda job, folder: jobs.append(job) or Pretend(job, folder))
    monkeypatch.setattr(runners, "_POLL_SECONDS", 0)
    return jobs


def test_the_search_finds_the_best_prunes_the_bad_and_reports_fresh_seeds(started):
    verbosity = optuna.logging.get_verbosity()
    found = rpg.tune("kuhn_poker", "rpg", 30, episodes=100, **ENTROPY)
    assert (
        found["best"]["entropy"] == pytest.approx(0.03, rel=0.3)
        and optuna.logging.get_verbosity() == verbosity
    )
    assert found["trials"][0]["settings"]["entropy"] == 0.08  # the plan's own
    *tried, first, second, third = started
    assert [job.seed for job in (first, second, third)] == [0, 1, 2] and min(job.seed for job in tried) > 2
    pruned = [trial for trial in found["trials"] if trial["status"] == "pruned"]
    for trial in pruned:
        assert [job.pause for job in tried if job.seed % 1000 == trial["number"]] == [0.3]
    (row,) = found["rows"]
    values = [Pretend(job, Path("x")).outcome()["nash_conv"] for job in (first, second, third)]
    assert pruned and (row["low"], row["high"]) == pytest.approx(
        stats.t.interval(0.95, 2, np.mean(values), stats.sem(values))
    )
    assert tomllib.loads(Path(found["config"]).read_text()) == {"game": "kuhn_poker", **found["best"]}
    assert "entropy" in found["best"]["steer"]


def test_a_return_is_raised_and_a_failed_trial_leaves_the_others(started):
    found = rpg.tune(
        "kuhn_poker", "rpg", 15, metric="return_vs_cfr", **ENTROPY | {"space": {"entropy": [0.03, 0.3, 0.9]}}
    )
    assert found["best"]["entropy"] == 0.3
    assert "the loss became NaN" in {trial.get("error") for trial in found["trials"]}
    with pytest.raises(rpg.RunFailed, match=r"Every trial.*NaN"):
        rpg.tune("kuhn_poker", "rpg", 2, out="t", **ENTROPY | {"space": {"entropy": [0.9]}})
    assert rpg.tune("kuhn_poker", "rpg", 2, out="t", **ENTROPY)["rows"]  # nothing there was worth keeping


def test_a_stopped_search_ends_as_one_that_was_not(started, monkeypatch):
    whole, count = rpg.tune("kuhn_poker", "qpg", 10, out="whole", **ENTROPY), len(started)
    outcome = Pretend.outcome
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        stop = lambda run: os.kill(os.getpid(), signal.SIGTERM) if len(started) > count + 13 else outcome(run)  # noqa: E731
        patch.setattr(Pretend, "outcome", stop)
        rpg.tune("kuhn_poker", "qpg", 10, out="parts", **ENTROPY)
    assert rpg.tune("kuhn_poker", "qpg", 10, out="parts", **ENTROPY)["trials"] == whole["trials"]
    assert len(started) == 2 * count + 1
    with pytest.raises(rpg.InputError, match="other ranges"):
        rpg.tune("kuhn_poker", "qpg", 10, out="parts", **ENTROPY | {"default_space": True})


def test_a_published_agent_is_tuned_within_its_paper(started):
    found = rpg.tune("kuhn_poker", "qpg", 2, published=True, out="tuned", progress=False, jobs=1)
    assert found["best"].keys() == {"agent", "learning_rate", "critic_learning_rate", "entropy"}


def test_each_agent_has_its_own_space_and_file(cli, started):
    Path("a.py").write_text(OWN)
    space = ("--space", "k=1:9", "nfsp:hidden=[4],[4,4]")
    command = (
        "tune",
        "--games",
        "kuhn_poker",
        "matrix_pd",
        "--agents",
        "a.py:A",
        "nfsp",
        "--trials",
        4,
        *space,
    )
    found = cli(*command, "--out", "t", "--json").json
    own, nfsp = (entry["best"] for entry in found["agents"])
    assert type(own["k"]) is int and "entropy" in own and "hidden" not in own
    assert nfsp["hidden"] in ([4], [4, 4]) and not nfsp.keys() & {"k", "entropy"}
    assert found["trials"][0]["settings"] == {}  # each game has its own plan
    assert found["best"] == own and len(found["rows"]) == 2
    assert tomllib.loads(Path(found["agents"][1]["config"]).read_text()) == nfsp
    assert "t/best.toml" in cli(*command, "--out", "t").out


@pytest.mark.parametrize(
    ("args", "word"),
    [
        (("--space", "entropi=1:2"), "entropy"),
        (("--space", "entropy=2:1"), "lower end"),
        (("--space", "entropy=0:1:log"), "above 0"),
        (("--space", "entropy=-1:1"), "0 or more"),
        (("--space", "entropy=1:2:3"), "range"),
        (("--space", "qpg:entropy=1:2"), "--agents"),
        (("--space", "steps=1:2"), "budget"),
        (("--space", "batch_episodes=8:64"), "--steps"),
        (("--no-default-space",), "--space"),
        (("--metric", "entropy"), "return"),
        (("--trials", 0), "1 or more"),
    ],
)
def test_bad_input_is_refused_before_anything_is_made(cli, tmp_path, args, word):
    assert cli("tune", "--games", "kuhn_poker", *args).refused(word) and not list(tmp_path.iterdir())


def test_a_users_file_is_not_overwritten(cli, started):
    Path("best.toml").write_text("mine")
    assert cli("tune", "--games", "kuhn_poker", "--out", ".").refused("best.toml") and not started


def test_a_paused_trial_ends_as_a_whole_run_does_and_the_file_repeats_the_best(cli):
    how = {"episodes": 2000, "against": "none", "progress": False}
    found = rpg.tune("kuhn_poker", "qpg", 1, seeds=[4], out="t", hidden=[4], **how)
    (trial,) = json.loads(Path("t/trials.json").read_text())["trials"]
    assert len({stage[0]["nash_conv"] for stage in trial["figures"]}) == 3
    (run,) = Path("t/trials").glob("*/*")
    for seed, expected in ((10**6, read_metrics(run)[-1]["eval/nash_conv"]), (4, found["rows"][0]["mean"])):
        assert rpg.train(config="t/best.toml", seed=seed, **how)["nash_conv"] == expected
