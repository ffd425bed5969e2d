import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pyspiel
import pytest
from support.solvers import KUHN_3, game_of, openspiel_table
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import rpg
from rpg.runs.checkpoints.format import checkpoint_paths, load_checkpoint
from rpg.runs.reporting.metrics import read_metrics

FIXTURE = Path(__file__).parents[2] / "fixtures" / "format_1" / "solve_cfr+"
KUHN = ("solve", "--game", "kuhn_poker")


def saved_bits(run):
    checkpoint = load_checkpoint(Path(run))
    return {name: array.tobytes() for name, array in (checkpoint.state | checkpoint.policy_arrays).items()}


def curve(run):
    return [(row["iterations"], row["eval/nash_conv"]) for row in read_metrics(Path(run))]


def tensorboard_steps(run):
    return [event.step for event in EventAccumulator(str(run)).Reload().Scalars("eval/nash_conv")]


def test_a_run_holds_the_solution_that_it_reports(cli):
    result = cli(*KUHN, "--solver", "cfr+", "--iterations", 100, "--out", "run", "--json").json
    game, strategy = game_of("kuhn_poker"), rpg.load_policy("run").strategy()
    assert result["nash_conv"] == pytest.approx(0.00238881, abs=1e-8)
    assert result["nash_conv"] == pytest.approx(
        pyspiel.nash_conv(game.spiel, openspiel_table(game.tree, strategy))
    )
    assert result["exploitability"] == result["nash_conv"] / 2
    assert result["values"] == pytest.approx([-1 / 18, 1 / 18], abs=1e-3)
    assert (result["run"], result["game"], result["iterations"]) == ("run", "kuhn_poker", 100)
    assert (rpg.load_policy("run", which="current").strategy() != strategy).any()
    assert curve("run")[-1] == (100, result["nash_conv"])
    assert tensorboard_steps("run") == [step for step, _ in curve("run")]


def test_a_runs_config_repeats_it(cli):
    flags = ("--solver", "rcfr", "--link", "exponential", "--partitions", 1, "--buckets", 3, "--seed", 4)
    first = cli(*KUHN, *flags, "--iterations", 40, "--out", "first", "--json").json
    again = cli("solve", "--config", "first/config.toml", "--out", "again")
    assert saved_bits("first") == saved_bits("again") and "Ignoring" not in again.err
    assert read_metrics(Path("first"))[-1]["eval/estimation_error"] == first["estimation_error"] > 0
    assert "Ignoring buckets" in cli("solve", "--config", "first/config.toml", "--solver", "cfr").err


def test_a_target_stops_the_run_soon_after_it_is_met(cli):
    result = cli("solve", "--game", "leduc_poker", "--target", 1e-4, "--json").json
    assert result["target_reached"] and result["nash_conv"] <= 1e-4 and 1000 < result["iterations"] < 3500
    assert curve(result["run"])[-1][0] == result["iterations"]
    missed = cli(*KUHN, "--target", 1e-9, "--iterations", 20, "--json")
    assert missed.json["target_reached"] is False and "not reached" in missed.err


def test_it_says_where_no_convergence_is_promised(cli):
    assert "no convergence" in cli("solve", "--game", KUHN_3, "--iterations", 5).err
    assert "no convergence" in cli("solve", "--game", "matrix_pd", "--iterations", 5).err
    assert "no convergence" not in cli(*KUHN, "--iterations", 5).err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--solver", "cfrr"], "Did you mean 'cfr'"),
        (["--iterations", "-5"], "iterations is -5"),
        (["--iterations", "0"], "above 0"),
        (["--target", "nan"], "finite"),
        (["--solver", "rcfr", "--power", "1"], "p > 1"),
        (["--solver", "rcfr", "--link", "exponential", "--temperature", "0"], "temperature is 0"),
        (["--solver", "rcfr", "--partitions", "-1"], "partitions is -1"),
        (["--solver", "rcfr", "--partitions", "1e12"], "fewer partitions"),
        (["--solver", "rcfr", "--temperature", "1"], "add --link exponential"),
        (["--solver", "cfr", "--power", "2"], "use --solver rcfr"),
        (["--solver", "pgpi", "--threads", "2"], "pgpi does not read --threads"),
        (["--game", "negotiation"], "no exact tree"),
        (["--resume", "nowhere"], "does not exist"),
    ],
)
def test_bad_input_is_refused_and_leaves_no_folder(cli, flags, words):
    outcome = cli(*KUHN, *flags)
    assert outcome.refused() and any(choice in outcome.err for choice in words.split("|")), outcome.err
    assert not list(Path().iterdir())


def test_a_used_folder_is_left_alone(cli):
    cli(*KUHN, "--iterations", 10, "--out", "run")
    before = saved_bits("run"), Path("run/config.toml").read_text()
    assert cli(*KUHN, "--out", "run").refused("already holds a run")
    assert cli("solve", "--resume", "run", "--iterations", 5).refused("has done 10")
    assert cli("solve", "--resume", "run", "--solver", "cfr").refused("started with solver cfr+")
    assert cli("solve", "--resume", "run", "--averaging", 2).refused("averaging")
    assert cli("solve", "--resume", "run", "--game", "leduc_poker").refused("kuhn_poker")
    assert "already finished" in cli("solve", "--resume", "run").err
    assert before == (saved_bits("run"), Path("run/config.toml").read_text())
    Path("run/config.toml").write_text(before[1].replace("alternating", "simultaneous"))
    assert cli("solve", "--resume", "run", "--iterations", 20).refused("updates")


@pytest.mark.parametrize("solver", ["cfr", "cfr+", "dcfr", "pcfr+", "rcfr", "pgpi", "acpi"])
def test_a_finished_run_extends_bit_for_bit(cli, solver):
    cli(*KUHN, "--solver", solver, "--iterations", 90, "--out", "whole")
    cli(*KUHN, "--solver", solver, "--iterations", 25, "--out", "split")
    assert cli("solve", "--resume", "split", "--iterations", 90, "--json").json["iterations"] == 90
    assert saved_bits("split") == saved_bits("whole") and curve("split") == curve("whole")


def test_a_new_limit_replaces_the_one_that_stopped_the_run(cli):
    cli(*KUHN, "--iterations", 10, "--out", "run")
    met = cli("solve", "--resume", "run", "--target", 0.01, "--json").json
    assert met["target_reached"] and met["iterations"] > 10
    assert cli("solve", "--resume", "run", "--json").json["iterations"] == met["iterations"]
    assert cli("solve", "--resume", "run", "--iterations", 500, "--json").json["iterations"] == 500


def test_resume_falls_back_from_a_damaged_checkpoint_or_from_none(cli):
    cli(*KUHN, "--iterations", 60, "--out", "whole")
    cli(*KUHN, "--iterations", 60, "--out", "run", "--checkpoint-seconds", 1e-9)
    checkpoint_paths(Path("run"))[-1].with_suffix(".safetensors").write_bytes(b"torn")
    assert "damaged" in cli("solve", "--resume", "run").err
    assert saved_bits("run") == saved_bits("whole") and curve("run") == curve("whole")
    shutil.rmtree("run/checkpoints")
    assert cli("solve", "--resume", "run").code == 0
    assert saved_bits("run") == saved_bits("whole") and curve("run") == curve("whole")


def test_an_overflow_stops_the_run_with_a_message(tmp_path):
    payoffs = 1.7e308 * np.array([[1, -1], [-1, 0.5]])
    game = pyspiel.create_matrix_game(payoffs.tolist(), (-payoffs).tolist())
    with pytest.raises(rpg.RunFailed, match="NaN or infinite"):
        rpg.solve(game, "cfr", iterations=500, out=tmp_path)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_and_moved_run_ends_as_an_unbroken_one(cli, number):
    flags = ["solve", "--game", "leduc_poker", "--solver", "dcfr", "--iterations", "50000"]
    cli(*flags, "--out", "whole")
    command = [sys.executable, "-P", "-m", "rpg", *flags, "--out", "run", "--checkpoint-seconds", "0.01"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while not checkpoint_paths(Path("run")):
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.005)
        time.sleep(0.05)
        process.send_signal(number)
        messages = process.stderr.read()
    if number == signal.SIGINT:
        assert process.returncode == 130 and "rpg solve --resume run" in messages
    Path("run").rename("moved")
    assert 0 < load_checkpoint(Path("moved")).step < 50_000
    assert cli("solve", "--resume", "moved", "--json").json["iterations"] == 50_000
    assert saved_bits("moved") == saved_bits("whole") and curve("moved") == curve("whole")
    assert tensorboard_steps("moved") == tensorboard_steps("whole")


def test_a_stored_run_of_format_1_still_loads_and_resumes(cli):
    """The fixture is `rpg solve --game kuhn_poker --solver cfr+ --iterations 10`. Never make it anew."""
    shutil.copytree(FIXTURE, "run")
    assert json.loads(Path("run/checkpoints/000001.json").read_text())["format_version"] == 1
    game = game_of("kuhn_poker")
    table = openspiel_table(game.tree, rpg.load_policy("run").strategy())
    assert pyspiel.nash_conv(game.spiel, table) == pytest.approx(0.06537418, abs=1e-8)
    resumed = cli("solve", "--resume", "run", "--iterations", 100, "--json").json
    assert resumed["nash_conv"] == pytest.approx(0.00238881, abs=1e-8)


def test_solving_imports_no_torch(tmp_path):
    code = "import sys, rpg; rpg.solve('kuhn_poker', 'rcfr', iterations=2); sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-P", "-c", code], cwd=tmp_path).returncode == 0
