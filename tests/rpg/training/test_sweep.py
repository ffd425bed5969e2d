import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
import types
from functools import partial
from pathlib import Path

import pyspiel
import pytest
from filelock import FileLock

import rpg
from rpg.cli.studies import by_setting, listed
from rpg.cluster import runners, summary
from rpg.runs.checkpoints.format import load_checkpoint
from rpg.runs.reporting.metrics import read_metrics


class Pretend:
    """A run that ends at once, with a NashConv that tells which it was."""

    def __init__(self, job, folder):
        self.job = job

    def outcome(self):
        return {
            "nash_conv": self.job.seed + self.job.settings.get("entropy", 0),
            "return_vs_cfr": -1.5e-7,
            "episodes": 100,
            "seconds": 1.0,
        }


@pytest.fixture
def pretend(monkeypatch):
    started = []
    monkeypatch.setattr(runners, "LocalRun", lambda job, folder: started.append(job) or Pretend(job, folder))
    monkeypatch.setattr(runners, "_POLL_SECONDS", 0)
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
    assert {key: listed(text) for key, text in by_setting("--vary", words).items()} == {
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


def test_an_agents_own_setting_is_varied_for_it_alone(cli, pretend):
    text = (
        "import rpg\nclass A(rpg.agents.QPG):\n    class Settings(rpg.agents.Settings):\n        k: int = 1"
    )
    Path("a.py").write_text(text)
    command = ("sweep", "--games", "kuhn_poker", "--agents", "a.py:A", "qpg", "--vary", "k=2,3", "--out", "s")
    assert len(cli(*command).out.splitlines()) == 4
    assert [job.varied for job in pretend] == [{"k": 2}, {"k": 3}, {}]


def results(folder="s"):
    return list(csv.DictReader(Path(folder, "results.csv").read_text().splitlines()))


GAME = "import pyspiel\ndef make(): return pyspiel.create_matrix_game([[2, 0], [0, 1]], [[-2, 0], [0, -1]])\n"
EDITS = {  # the key, the file, its text, and what is in it before and after
    "games=g.py:make": ("game", "g.py", GAME, "2", "30"),
    "games=g.csv": ("game", "g.csv", "2,0\n0,1\n", "2", "30"),
    "agents=a.py:A": ("agent", "a.py", "import rpg\nclass A(rpg.agents.QPG): k = 2", "2", "30"),
    "network=n.py:net": ("network", "n.py", "def net(spec): return 2", "2", "30"),
    "opponent=o.py:play": ("opponent", "o.py", "def play(state): return 0", "0", "1 "),
    "opponent=p.csv": ("opponent", "p.csv", "infostate,action,probability\n0,0,1", "0,0", "0,1"),
    "init=p.csv": ("init", "p.csv", "infostate,action,probability\n0,0,1", "0,0", "0,1"),
}


def as_in_1_1_0(folder):
    for path in Path(folder).glob("*/sweep.json"):
        record = json.loads(path.read_text())
        path.write_text(json.dumps({key: record[key] for key in ("asked", "code", "result")}))


@pytest.mark.parametrize("flag", EDITS)
def test_runs_from_before_an_edit_are_never_mixed_with_later_ones(cli, pretend, flag):
    key, file, text, old, new = EDITS[flag]
    command = ("sweep", *("--games", "kuhn_poker") * (key != "game"), *f"--{flag}".split("="))
    Path(file).write_text(text)
    first = cli(*command, "--json").json["folder"]
    Path(file).write_text(text.replace(old, new))
    for seeds in ((0,), (0, 1), (1,)):
        assert cli(*command, "--seeds", *seeds, "--out", first).refused(f"The {key} {file}", "--out")
    second, again = (cli(*command, "--json").json["folder"] for _ in range(2))
    assert first != second == again and len(pretend) == 2
    Path(file).write_text(text)
    assert cli(*command, "--json").json["folder"] == first and len(pretend) == 2


def test_a_game_is_known_by_its_rules_and_a_run_by_its_policy(cli, pretend):
    Path("g.py").write_text(GAME)
    rpg.solve("g.py:make", iterations=2, out="rival", progress=False)
    command = ("sweep", "--games", "g.py:make", "--init", "rival", "--out", "s")
    cli(*command)
    Path("g.py").write_text(f"{GAME}# a comment")
    assert cli(*command).code == 0 and len(pretend) == 1
    rpg.solve("g.py:make", resume="rival", iterations=3, progress=False)
    assert cli(*command).refused("The init rival")


def test_a_script_may_change_in_all_but_what_its_class_reaches(cli, pretend, monkeypatch):
    def sweep(factor, seeds):
        script = types.ModuleType("__main__")
        script.__file__ = str(Path("script.py").absolute())
        Path("script.py").write_text(
            f"import rpg\nseeds, FACTORS = {seeds}, [{factor}]\ndef scale(x): return FACTORS[0] * x.seeds\n"
            "class A(rpg.agents.QPG):\n    def loss(self, *rows): return scale(super().loss(*rows))"
        )
        monkeypatch.setitem(sys.modules, "__main__", script)
        exec(Path("script.py").read_text(), vars(script))
        return rpg.sweep("kuhn_poker", script.A, range(seeds), out="s", progress=False)

    sweep(2, 1)
    assert [run["status"] for run in sweep(2, 2)["runs"]] == ["skipped", "finished"]
    with pytest.raises(rpg.InputError, match="The agent"):
        sweep(3, 2)


def test_a_sweep_of_1_1_0_is_picked_up_unless_its_sources_have_changed(cli, pretend):
    for _, file, text, *_ in EDITS.values():
        Path(file).write_text(text)
    command = ("sweep", "--games", "kuhn_poker", "--agents", "a.py:A", "--init", "p.csv", "--out", "s")
    cli(*command)
    as_in_1_1_0("s")
    (began := Path("s", pretend[0].name, "versions.json")).touch()
    Path("a.py").write_text(f"{EDITS['agents=a.py:A'][2]}0")
    assert cli(*command).refused("The agent a.py:A")
    Path("a.py").write_text(EDITS["agents=a.py:A"][2])
    os.utime("p.csv", (0, began.stat().st_mtime + 60))
    assert cli(*command).refused("The init p.csv")
    os.utime("p.csv", (0, 0))
    assert cli(*command).code == 0 and len(pretend) == 1


def test_code_that_is_edited_while_the_sweep_runs_fails_the_later_runs(cli, monkeypatch):
    def edit_and_start(job, folder, start=runners.LocalRun):
        Path("g.py").write_text(GAME.replace("2", "30"))
        return start(job, folder)

    Path("g.py").write_text(GAME)
    monkeypatch.setattr(runners, "LocalRun", edit_and_start)
    assert cli("sweep", "--games", "g.py:make", "--episodes", 10, "--out", "s").code == 1
    assert "has changed since the sweep began" in results()[0]["error"]


def test_a_run_that_never_saved_starts_afresh_with_the_mended_code(cli, pretend, monkeypatch):
    Path("g.py").write_text(GAME)
    with monkeypatch.context() as patch:
        patch.setattr(Pretend, "outcome", lambda self: {"error": "a bug"})
        assert cli("sweep", "--games", "g.py:make", "--out", "s").code == 1
    (config := Path("s", pretend[0].name, "config.toml")).touch()
    Path("g.py").write_text(GAME.replace("2", "30"))
    assert cli("sweep", "--games", "g.py:make", "--out", "s").code == 0 and not config.exists()


def test_a_narrower_sweep_keeps_every_row(cli, pretend, monkeypatch):
    start = ("sweep", "--games", "kuhn_poker", "--out", "s")
    with monkeypatch.context() as patch:
        patch.setattr(Pretend, "outcome", lambda self: {"error": "a bug"})
        cli(*start, "--agents", "qpg", "--vary", "episodes=200")
    cli(*start, "--seeds", 0, 1, "--vary", "entropy=0.5,2", "episodes=300")
    before = results()
    shutil.rmtree(before[-1]["run"])
    cli(*start, "--vary", "entropy=0.5", "episodes=300")
    assert len(before) == 5 and results() == [before[0], before[1] | {"status": "skipped"}, *before[2:]]
    cli(*start, "--seeds", 2, "--history", 3)
    assert [(row["history"], row["episodes"]) for row in results()[-2:]] == [("", "300"), ("3", "")]


def test_a_setting_multiplies_only_the_runs_that_read_it(cli, pretend):
    vary = ("--vary", "clip=0.1,0.3", "link=polynomial,exponential", "temperature=1,2")
    cli("sweep", "--games", "kuhn_poker", "--agents", "ppo", "nfsp", "rcfr", *vary)
    assert [(job.agent, *job.varied.values()) for job in pretend] == [
        *(("ppo", 0.1), ("ppo", 0.3), ("nfsp",), ("rcfr", "polynomial")),
        *(("rcfr", "exponential", 1), ("rcfr", "exponential", 2)),
    ]
    assert pretend[2].settings == {"seed": 0}


def test_a_run_that_1_1_0_made_for_an_unread_setting_serves(cli, pretend):
    run = Path("logs/sweep__0d4cf3e9/kuhn_poker__nfsp__clip=0.1__0")  # as that release named it
    run.mkdir(parents=True)
    asked = {"game": "kuhn_poker", "agent": "nfsp", "clip": 0.1, "seed": 0}
    (run / "sweep.json").write_text(json.dumps({"asked": asked, "code": [], "result": {"episodes": 9}}))
    found = cli("sweep", "--games", "kuhn_poker", "--agents", "nfsp", "--vary", "clip=0.1,0.3", "--json").json
    assert [(each["run"], each["status"]) for each in found["runs"]] == [(str(run), "skipped")]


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


def test_a_setting_is_varied_for_the_agent_that_is_named(cli, pretend):
    command = ("sweep", "--games", "kuhn_poker", "--agents", "deep-cfr", "qpg", "--vary")
    assert "Runs to do: 3 of 3" in cli(*command, "deep-cfr:learning-rate=0.1,0.2").err
    assert [job.varied for job in pretend] == [{"learning_rate": 0.1}, {"learning_rate": 0.2}, {}]
    assert cli(*command, "rpg:entropy=1").refused("--agents")


def test_an_agent_may_be_a_file_with_its_own_settings(cli, pretend):
    Path("a.toml").write_text('game = "leduc_poker"\nagent = "qpg"\nentropy = 0.5\nepisodes = 7')
    cli("sweep", "--games", "kuhn_poker", "--agents", "a.toml", "qpg", "rpg", "--episodes", 9)
    found = [
        (job.game.name, job.agent, job.settings.get("entropy"), job.settings["episodes"]) for job in pretend
    ]
    assert found == [
        ("kuhn_poker", "qpg", 0.5, 9),
        ("kuhn_poker", "qpg", None, 9),
        ("kuhn_poker", "rpg", None, 9),
    ]


def test_runs_share_a_process_but_not_what_a_users_module_keeps(cli):
    Path("a.py").write_text(
        "import os, rpg\nMADE = []\nclass A(rpg.agents.QPG):\n    def __init__(self, *given):\n"
        "        super().__init__(*given)\n        MADE.append(1)\n"
        "        print(os.getpid(), len(MADE), file=open('made', 'a'), flush=True)"
    )
    how = {"episodes": 200, "hidden": [4], "against": "none", "progress": False}
    swept = rpg.sweep("kuhn_poker", "a.py:A", [0, 1], jobs=1, **how)
    first, second = Path("made").read_text().splitlines()
    assert first == second and not Path("/proc", first.split()[0]).exists()
    assert swept["runs"][1]["nash_conv"] == rpg.train("kuhn_poker", "a.py:A", seed=1, **how)["nash_conv"]
