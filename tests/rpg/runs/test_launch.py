"""What every command that writes a run must do alike."""

import os
import pty
import shutil
import signal
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from tensorboard.plugins.hparams import metadata

import rpg
from rpg.runs import run as run_module
from rpg.runs.checkpoints.format import checkpoint_paths, load_checkpoint
from rpg.runs.checkpoints.shelf import CHECKPOINTS_KEPT

KUHN = ("--game", "kuhn_poker")
TRAIN = ("train", *KUHN, "--batch-episodes", 40, "--hidden", 8, "--against", "none")
COMMANDS = {  # its arguments, its budget with a value, and an edit to config.toml
    "train": (TRAIN, "--episodes", 200, ('"rpg"', '"qpg"')),
    "solve": (("solve", *KUHN), "--iterations", 5, ("kuhn_poker", "leduc_poker")),
    "exploit": (
        ("exploit", "uniform", *KUHN, "--weight", 1, "--equilibrium", "cfr:3"),
        *("--iterations", 5, ("cfr:3", "cfr:4")),
    ),
    "meta-train": (
        ("meta-train", "--distribution", "rps", "--learner", "noa", "--horizon", 2),
        *("--updates", 2, ('"noa"', '"nprm"')),
    ),
}
every_command = pytest.mark.parametrize("name", COMMANDS)


def start(cli, name, *more):
    arguments, budget, total, _ = COMMANDS[name]
    return cli(*arguments, budget, total, *more, "--json").json


def extend(cli, name, run, times, *more):
    _, budget, total, _ = COMMANDS[name]
    return cli(name, "--resume", run, budget, times * total, *more, "--json")


def config_of(run):
    return tomllib.loads(Path(run, "config.toml").read_text())


@pytest.fixture
def home(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    (tmp_path / "home").mkdir()
    yield tmp_path / "home"
    assert not Path("~").exists()


@every_command
def test_a_run_at_home_spares_a_users_files_and_refuses_an_edited_config(cli, home, name):
    theirs = [
        home / "run" / file for file in (".a.partial", "data/.b.12345678.partial", ".c.12345678.partial")
    ]
    theirs[1].parent.mkdir(parents=True)
    for path in theirs:
        path.touch()
    result = start(cli, name, "--out=~/run")
    assert result["settings"].items() >= config_of(home / "run").items() and result["seed"] == 0
    (ours := home / "run/.metrics.csv.12345678.partial").touch()
    assert extend(cli, name, "~/run", 2).code == 0
    assert all(map(Path.exists, theirs)) and not ours.exists()
    assert cli(name, "--resume=~/run", "--config=~/run/config.toml").code == 0

    config = home / "run/config.toml"
    config.write_text(edited := config.read_text().replace(*COMMANDS[name][3]))
    assert extend(cli, name, "~/run", 3).refused("was started with", "config.toml")
    assert config.read_text() == edited


@every_command
def test_a_finished_checkpoint_outlives_any_extension(cli, name, monkeypatch):
    monkeypatch.setattr(run_module, "CHECKPOINT_SHARE", float("inf"))
    start(cli, name, "--out", "run", "--checkpoint-seconds", 1e-9)
    finished = []
    for times in (4, 8):
        finished.append(checkpoint_paths(Path("run"))[-1])
        assert extend(cli, name, "run", times).code == 0
    assert checkpoint_paths(Path("run"))[:-CHECKPOINTS_KEPT] == finished
    assert load_checkpoint(finished[0]).config[COMMANDS[name][1][2:]] == COMMANDS[name][2]


def test_home_is_understood_in_every_other_path(cli, home):
    (home / "game.csv").write_text("1,-1\n-1,2\n")
    Path("mine.toml").write_text('game = "~/game.csv"\nagainst = "~/p.csv"\nepisodes = 100')
    for command in (
        "solve --game=~/game.csv --iterations 3 --out=~/run",
        "export ~/run --format csv --out=~/p.csv",
        "eval ~/p.csv --game=~/game.csv --against=~/run/checkpoints/000001.json",
        "cross-play ~/run ~/p.csv",
        "view ~/run --against=~/p.csv",
        "view ~/run --out=~/page.html",
        "plot ~/run --out=~/plot.svg",
        "exploit ~/run --equilibrium=~/p.csv --weight 1 --iterations 2",
        "train --config mine.toml",
    ):
        assert (outcome := cli(*command.split())).code == 0, (command, outcome.err)
    assert all((home / name).is_file() for name in ("run/view.html", "page.html", "plot.svg"))
    assert rpg.load_metrics("~/run")["iterations"].tolist() == [1, 2, 3]


def test_a_folder_that_is_really_named_tilde_can_be_reached(cli):
    start(cli, "solve", "--out", "./~/run")
    assert extend(cli, "solve", "./~/run", 2).code == 0 and cli("eval", "./~/run").code == 0
    assert load_checkpoint(Path.cwd() / "~/run").step == 10


def test_an_edited_copy_of_the_game_file_is_refused_and_kept(cli):
    Path("game.csv").write_text("1,-1\n-1,2\n")
    cli("solve", "--game", "game.csv", "--iterations", 5, "--out", "run")
    Path("run/game/game.csv").write_text("9,-1\n-1,2\n")
    assert extend(cli, "solve", "run", 2).refused("not the same")
    shutil.rmtree("run/game")
    assert extend(cli, "solve", "run", 2).code == 0


def test_a_relative_against_serves_from_anywhere_and_can_be_named_anew(cli, tmp_path, monkeypatch):
    start(cli, "solve", "--out", "rival")
    start(cli, "train", "--against", "rival", "--out", "run")
    (tmp_path / "far").mkdir()
    os.rename("run", "far/run")
    monkeypatch.chdir("far")
    assert "return_vs_cfr" in extend(cli, "train", "run", 2).json
    assert extend(cli, "train", "run", 2, "--against", "uniform").refused("against")
    os.rename("../rival", "moved")
    for times, flags in ((3, ()), (4, ("--against", "moved"))):
        found = extend(cli, "train", "run", times, *flags).json["return_vs_cfr"]
        assert found == pytest.approx(rpg.evaluate("run", against="moved")["return"])


def test_a_met_target_ends_the_run_until_it_gets_a_larger_budget(cli):
    first = start(cli, "train", "--target", 2, "--out", "run")
    assert first["target_reached"] and first["episodes"] < 200
    assert cli("train", "--resume", "run", "--json").json["episodes"] == first["episodes"]
    assert extend(cli, "train", "run", 2, "--target", 2).json["episodes"] == first["episodes"]
    assert extend(cli, "train", "run", 3).json["episodes"] == 600


def test_a_curve_takes_new_limits_as_one_run_does(cli):
    def iterations(*flags):
        return [point["iterations"] for point in cli("exploit", *flags, "--json").json["curve"]]

    assert iterations("uniform", *KUHN, "--weight", 1, 2, "--target", 9, "--out", "run") == [1, 1]
    assert iterations("--resume", "run", "--iterations", 5) == [5, 5]
    assert min(iterations("--resume", "run", "--target", 1e-4)) > 5


def test_a_budget_deleted_from_the_config_still_holds(cli):
    start(cli, "train", "--out", "run")
    Path("run/config.toml").write_text(Path("run/config.toml").read_text().replace("\nepisodes = 200", ""))
    assert cli("train", "--resume", "run", "--json").json["episodes"] == 200


@pytest.mark.parametrize("name", ["train", "meta-train"])
def test_minutes_replace_only_a_count_that_is_spent(cli, name):
    count, total = COMMANDS[name][1][2:], COMMANDS[name][2]
    spent = start(cli, name, "--out", "run")["seconds"] / 60
    assert cli(name, "--resume", "run", "--minutes", spent / 2).refused("minutes", "total")
    assert config_of("run")[count] == total
    longer = cli(name, "--resume", "run", "--minutes", spent + 1e-4, "--json").json
    assert longer[count] > total and count not in config_of("run")

    cli(*COMMANDS[name][0], f"--{count}", 10**9, "--minutes", 1e-4, "--out", "both")
    spent = load_checkpoint(Path("both")).info["seconds"] / 60
    assert "keeps its" in cli(name, "--resume", "both", "--minutes", spent + 1e-4).err
    assert config_of("both")[count] == 10**9


def test_tensorboard_keeps_its_wall_times_and_tells_runs_of_one_name_apart(cli):
    def times():
        return [event.wall_time for event in EventAccumulator("a/run").Reload().Scalars("eval/nash_conv")]

    def trial(run):
        (content,) = EventAccumulator(run).Reload().PluginTagToContent("hparams").values()
        return metadata.parse_session_start_info_plugin_data(content).group_name

    start(cli, "solve", "--out", "a/run"), start(cli, "solve", "--out", "b/run")
    before = times()
    with next(Path("a/run").glob("events.*")).open("ab") as file:
        file.write(b"torn by a kill")
    assert extend(cli, "solve", "a/run", 2).code == 0
    assert times()[:5] == before and (np.diff(times()) > 0).all()
    assert trial("a/run") != trial("b/run")


def test_a_run_saves_when_its_terminal_is_closed(cli):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "rpg", "solve", *KUHN, "--iterations", "1e12", "--out", "run"]
    with subprocess.Popen(
        [*command, "--checkpoint-seconds", "1e6"],
        stdout=theirs,
        stderr=theirs,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    ) as process:
        os.close(theirs)
        while process.poll() is None and b"iterations" not in os.read(ours, 4096):
            time.sleep(0.01)
        os.close(ours)
        process.send_signal(signal.SIGHUP)
    assert process.returncode == 129 and load_checkpoint(Path("run")).step > 0


def test_under_nohup_a_hang_up_is_ignored(cli):
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        hooks = [lambda record: os.kill(os.getpid(), signal.SIGHUP)]
        assert rpg.train("kuhn_poker", episodes=300, hooks=hooks, against="none")["episodes"] == 300
    finally:
        signal.signal(signal.SIGHUP, before)


def test_a_users_table_is_not_replaced_by_a_curve_or_a_sweep(cli):
    Path("curve.csv").write_text("mine"), Path("results.csv").write_text("mine")
    assert cli("exploit", "uniform", *KUHN, "--weight", 1, 2, "--out", ".").refused("curve.csv")
    assert cli("sweep", "--games", "kuhn_poker", "--out", ".").refused("results.csv")


def test_metrics_load_as_columns(cli):
    Path("metrics.csv").write_text("steps,a,b\n1,0.5,\n2,,3\n3,7")
    np.testing.assert_equal(rpg.load_metrics("."), {"steps": [1, 2], "a": [0.5, np.nan], "b": [np.nan, 3]})
    with pytest.raises(rpg.InputError, match=r"no metrics\.csv"):
        rpg.load_metrics("nowhere")
