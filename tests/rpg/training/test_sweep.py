import csv
import os
import signal
import subprocess
import sys
import threading
import time
from functools import partial
from pathlib import Path

import pyspiel
import pytest
from filelock import FileLock

import rpg
from rpg.cli.sweep import _variations
from rpg.cluster import summary
from rpg.runs.checkpoints import load_checkpoint
from rpg.runs.metrics import read_metrics
from rpg.training import sweep as sweeping


class Pretend:
    """A run that ends at once, with a NashConv that tells which it was."""

    def __init__(self, job, folder):
        self.job = job

    def outcome(self):
        return {
            "nash_conv": self.job.seed + self.job.settings.get("entropy", 0),
            "episodes": 100,
            "seconds": 1.0,
        }


@pytest.fixture
def pretend(monkeypatch):
    started = []
    monkeypatch.setattr(sweeping, "LocalRun", lambda job, folder: started.append(job) or Pretend(job, folder))
    monkeypatch.setattr(sweeping, "_POLL_SECONDS", 0)
    return started


def test_every_combination_runs_once_and_the_table_averages_seeds(cli, pretend):
    grid = ("sweep", "--games", "kuhn_poker", "matrix_pd", "--agents", "rpg", "qpg", "--vary", "entropy=.5,2")
    found = cli(*grid, "--seeds", 1, 3, "--json").json
    assert len({job.name for job in pretend}) == len(found["runs"]) == 16
    assert [row["nash_conv"] for row in found["table"]] == [2.5, 4.0] * 4
    assert found["table"][0]["nash_conv_std"] == pytest.approx(2**0.5)
    assert "2.5 ± 1.4" in cli(*grid, "--seeds", 3, 1).out.splitlines()[1]
    assert len(pretend) == 16  # the same sweep found its folder again
    more = cli(*grid, "--seeds", 1, 2, "--out", found["folder"], "--json").json
    assert [run["status"] for run in more["runs"]] == ["skipped", "finished"] * 8


def test_another_sweeps_folder_is_not_taken_for_this_ones(cli, pretend, tmp_path):
    start = ("sweep", "--games", "kuhn_poker", "--out", "sweep")
    (tmp_path / "wide.toml").write_text("hidden = [256]")
    assert cli(*start, "--config", "wide.toml", "--episodes", 100).code == 0
    assert cli(*start, "--episodes", 100).refused("hidden")
    assert cli(*start, "--config", "wide.toml", "--episodes", 50).refused("100 episodes")
    (tmp_path / "sweep/kuhn_poker__rpg__1").mkdir()
    (tmp_path / "sweep/kuhn_poker__rpg__1/config.toml").touch()
    assert cli(*start, "--seeds", 1).refused("already holds")


@pytest.mark.parametrize(
    ("args", "word"),
    [
        (("--games", "kuhn_pokr"), "kuhn_poker"),
        (("--agents", "qpg"), "--games"),
        (("--games", "kuhn_poker", "--agents", "qpq"), "qpg"),
        (("--games", "kuhn_poker", "--seeds", 1, 1), "once"),
        (("--games", "kuhn_poker", "--seeds", 1, "--seeds", 2), "twice"),
        (("--games", "kuhn_poker", "--vary", "entropi=1,2"), "entropy"),
        (("--games", "kuhn_poker", "--vary", "entropy=1,-2"), "0 or more"),
        (("--games", "kuhn_poker", "--vary", "entropy"), "no values"),
        (("--games", "kuhn_poker", "--vary", "seed=1,2"), "--seeds"),
        (("--games", "kuhn_poker", "--vary", "episodes=1,2", "--episodes", 3), "both"),
        (("--games", "kuhn_poker", "--jobs", 0), "jobs"),
    ],
)
def test_bad_input_is_refused_before_anything_is_made(cli, tmp_path, args, word):
    assert cli("sweep", *args).refused(word)
    assert not list(tmp_path.iterdir())


def test_values_are_read_as_toml_or_as_bare_words():
    words = ("hidden=[8],[8,8]", "final=ema,current", "layer-norm=true,false", "entropy=.5,1e-2")
    assert _variations(words) == {
        "hidden": [[8], [8, 8]],
        "final": ["ema", "current"],
        "layer_norm": [True, False],
        "entropy": [0.5, 0.01],
    }


def test_a_name_stays_text_in_the_results_file():
    text = summary.as_csv([{"game": "=1+1.csv", "settings": {}, "return_vs_cfr": -1.0}]).decode()
    (row,) = csv.DictReader(text.splitlines())
    assert not row["game"].startswith("=") and row["return_vs_cfr"] == "-1.0"


def test_a_failed_run_leaves_the_others_and_a_stopped_one_resumes(cli, tmp_path):
    # A target needs a tree, so connect_four fails; Kuhn poker never reaches it, so it runs until stopped.
    (tmp_path / "all.toml").write_text("target = 0.0\nbatch_episodes = 64\ncheckpoint_seconds = 0.0")
    command = (
        "sweep",
        "--games",
        "connect_four",
        "kuhn_poker",
        "--config",
        "all.toml",
        "--out",
        "s",
        "--jobs",
        1,
    )
    folder = tmp_path / "s/kuhn_poker__rpg__0"

    def stop_after_a_checkpoint():
        for _ in range(3_000):
            if any(folder.glob("checkpoints/*.json")):
                os.kill(os.getpid(), signal.SIGTERM)
                return
            time.sleep(0.1)

    threading.Thread(target=stop_after_a_checkpoint, daemon=True).start()
    stopped = cli(*command, "--minutes", 5)
    assert stopped.code == 143 and "connect_four__rpg__0 failed" in stopped.err
    before = read_metrics(folder)
    total = load_checkpoint(folder).info["episodes"] + 640

    resumed = cli(*command, "--episodes", total)
    assert resumed.code == 1 and "1 of 2 runs failed" in resumed.err
    assert [line.split()[2] for line in resumed.out.splitlines()] == ["runs", "0/1", "1/1"]
    assert before and read_metrics(folder)[: len(before)] == before
    failed, finished = csv.DictReader((tmp_path / "s/results.csv").read_text().splitlines())
    assert "too large" in failed["error"] and int(finished["episodes"]) == total
    assert float(finished["nash_conv"]) == pytest.approx(rpg.evaluate(folder)["nash_conv"])


def test_an_agents_own_setting_is_varied_for_it_alone_and_edited_code_is_reported(cli, pretend):
    text = (
        "import rpg\nclass A(rpg.agents.QPG):\n    class Settings(rpg.agents.Settings):\n        k: int = 1"
    )
    Path("a.py").write_text(text)
    command = ("sweep", "--games", "kuhn_poker", "--agents", "a.py:A", "qpg", "--vary", "k=2,3", "--out", "s")
    assert len(cli(*command).out.splitlines()) == 4
    assert [job.varied for job in pretend] == [{"k": 2}, {"k": 3}, {}]
    for job in pretend:
        Path("s", job.name, "config.toml").touch()
    assert "has changed" not in cli(*command).err
    Path("a.py").write_text(f"{text}0")
    assert cli(*command).err.count("has changed") == 2 and len(pretend) == 3


def test_a_hang_up_stops_every_run(cli, pretend, monkeypatch):
    stopped = []
    monkeypatch.setattr(Pretend, "outcome", lambda self: os.kill(os.getpid(), signal.SIGHUP))
    monkeypatch.setattr(Pretend, "stop", lambda self: stopped.append(self.job), raising=False)
    before = signal.signal(signal.SIGHUP, lambda *_: pytest.fail("the sweep did not take the signal"))
    try:
        assert cli("sweep", "--games", "kuhn_poker", "--seeds", 0, 1, "--jobs", 2).code == 129
    finally:
        signal.signal(signal.SIGHUP, before)
    assert stopped == pretend


def test_a_killed_sweeps_run_saves_and_stops(cli):
    Path("all.toml").write_text("checkpoint_seconds = 1e6\nbatch_episodes = 64")
    command = ["sweep", "--games", "kuhn_poker", "--minutes", "1", "--config", "all.toml", "--out", "s"]
    folder = Path("s/kuhn_poker__rpg__0")
    with subprocess.Popen([sys.executable, "-m", "rpg", *command]) as process:
        while process.poll() is None and not read_metrics(folder):
            time.sleep(0.05)
        process.kill()
    with FileLock(folder / ".lock"):  # free once the run's process has ended
        assert load_checkpoint(folder).info["seconds"] < 60  # it did not spend its budget


def test_a_varied_budget_keeps_its_column():
    run = {"settings": {"steps": 1000, "episodes": 500}, "steps": 1013, "episodes": 450}
    (row,) = csv.DictReader(summary.as_csv([run]).decode().splitlines())
    assert (row["steps"], row["episodes"], row["measured_episodes"]) == ("1000", "500", "450")


def test_a_runs_warnings_are_passed_on(cli, capfd):
    found = rpg.sweep("kuhn_poker", "nfsp", episodes=10, clip=0.3, against="none", progress=False)
    assert "In kuhn_poker__nfsp__0: Ignoring clip" in capfd.readouterr().err
    assert "warnings" not in found["runs"][0]


def bluffer(state, p):
    return [1 - p, p]


def matrix(payoff):
    return pyspiel.create_matrix_game([[payoff, 0], [0, 1]], [[-payoff, 0], [0, -1]])


@pytest.mark.parametrize(
    "arguments",
    [
        lambda p: {"games": "kuhn_poker", "opponent": partial(bluffer, p=p)},
        lambda p: {"games": "kuhn_poker", "opponent": lambda state: bluffer(state, p)},
        lambda p: {"games": partial(matrix, p)},
    ],
    ids=["partial", "closure", "game"],
)
def test_callables_that_differ_in_a_bound_value_are_other_sweeps(cli, pretend, arguments):
    first, second, again = (rpg.sweep(**arguments(p))["folder"] for p in (0.1, 0.9, 0.1))
    assert first == again != second and len(pretend) == 2
    with pytest.raises(rpg.InputError, match="was run with"):
        rpg.sweep(**arguments(0.9), out=first)
