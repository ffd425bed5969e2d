import errno
import json
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import rpg
from agents.neural.registry import AGENTS
from rpg.runs import run as run_module
from rpg.runs.checkpoints import format as checkpoints
from rpg.runs.checkpoints.shelf import CHECKPOINTS_KEPT
from rpg.runs.reporting.metrics import read_metrics
from rpg.training.train import TRAIN

SMALL = {"episodes": 1200, "batch_episodes": 40, "hidden": (16,), "against": "none", "progress": False}
FIXTURE = Path(__file__).parents[2] / "fixtures" / "format_1"


@pytest.fixture
def save_always(monkeypatch):
    monkeypatch.setattr(run_module, "CHECKPOINT_SHARE", float("inf"))
    return {**SMALL, "checkpoint_seconds": 0.0}


def assert_same_ending(resumed, unbroken):
    one, other = checkpoints.load_checkpoint(resumed), checkpoints.load_checkpoint(unbroken)
    assert one.step == other.step and one.state.keys() == other.state.keys()
    for key, array in one.state.items():
        assert array.tobytes() == other.state[key].tobytes(), key
    steps = [row["steps"] for row in read_metrics(resumed)]
    assert (np.diff(steps) > 0).all() and steps[-1] == one.step
    assert [event.step for event in EventAccumulator(str(resumed)).Reload().Scalars("charts/SPS")] == steps


def kill_at_write(count, game, agent, settings):
    """Runs in a child, and dies by SIGKILL in the middle of writing that many files."""
    real, writes = os.fsync, iter(range(1, 10**6))
    os.fsync = lambda file: os.kill(os.getpid(), signal.SIGKILL) if next(writes) == count else real(file)
    rpg.train(game, agent, **settings)


def killed(count, game, agent, **settings):
    child = multiprocessing.get_context("fork").Process(
        target=kill_at_write, args=(count, game, agent, settings)
    )
    child.start()
    child.join()
    assert child.exitcode == -signal.SIGKILL


@pytest.mark.parametrize("agent", AGENTS)
@pytest.mark.parametrize("sampler", ["tree", "live"])
def test_a_killed_run_resumes_bit_for_bit(agent, sampler, save_always, tmp_path):
    # A store this small is full, so its random evictions must repeat too.
    settings = {**SMALL, "sampler": sampler, "store_megabytes": 0.02, "fit_rows": 50}
    settings |= {"regret_memory": "store", "average_memory": "store"}
    rpg.train("leduc_poker", agent, out=tmp_path / "unbroken", **settings)
    count = 10 + 3 * list(AGENTS).index(agent) + (sampler == "live")
    killed(count, "leduc_poker", agent, out=tmp_path / "killed", **{**settings, "checkpoint_seconds": 0.0})
    moved = (tmp_path / "killed").rename(tmp_path / "moved")
    assert 0 < checkpoints.load_checkpoint(moved).info["episodes"] < SMALL["episodes"]
    rpg.train(resume=moved, progress=False, checkpoint_seconds=5.0)
    assert_same_ending(moved, tmp_path / "unbroken")


@pytest.mark.parametrize(
    ("agent", "settings"),
    [
        ("rcfr", {"regret_memory": "network", "average_memory": "network", "replay": 0.7}),
        ("rpg", {"critic": "state", "epochs": 2, "replay": 1.0, "replay_batches": 2}),
        ("rnad", {"magnet_updates": 3}),
        ("qpg", {"critic_ema_rate": 0.1}),
    ],
)
def test_copies_and_kept_batches_resume_bit_for_bit(agent, settings, tmp_path):
    rpg.train("leduc_poker", agent, out=tmp_path / "unbroken", **SMALL, **settings)
    hooks = [lambda record: record.updates >= 11]
    rpg.train("leduc_poker", agent, out=tmp_path / "stopped", hooks=hooks, **SMALL, **settings)
    rpg.train(resume=tmp_path / "stopped", progress=False)
    assert_same_ending(tmp_path / "stopped", tmp_path / "unbroken")


@pytest.mark.parametrize(("game", "count"), [("kuhn_poker", 3), ("kuhn_poker", 5), ("negotiation", 21)])
def test_a_kill_before_the_first_checkpoint_or_in_a_game_with_hidden_chance(
    game, count, save_always, tmp_path
):
    rpg.train(game, out=tmp_path / "unbroken", **SMALL)
    killed(count, game, "rpg", out=tmp_path / "killed", **save_always)
    rpg.train(resume=tmp_path / "killed", progress=False, checkpoint_seconds=5.0)
    assert_same_ending(tmp_path / "killed", tmp_path / "unbroken")
    assert not list((tmp_path / "killed").rglob("*.partial"))


def test_the_command_saves_on_ctrl_c_and_holds_its_folder(cli):
    command = [
        sys.executable,
        "-m",
        "rpg",
        "train",
        "--game",
        "kuhn_poker",
        "--minutes",
        "5",
        "--out",
        "my run",
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            while process.poll() is None and not read_metrics(Path("my run")):
                time.sleep(0.05)
            assert cli("train", "--resume", "my run").refused("Another process")
        finally:
            process.send_signal(signal.SIGINT)
        assert "rpg train --resume 'my run'" in process.communicate()[1]
    assert process.returncode == 130
    done = checkpoints.load_checkpoint(Path("my run")).info["episodes"]
    assert cli("train", "--resume", "my run", "--episodes", done + 10, "--json").json["episodes"] == done + 10


def test_sigterm_saves(tmp_path):
    rpg.train("kuhn_poker", out=tmp_path / "unbroken", **SMALL)
    hooks = [lambda record: record.episodes == 400 and os.kill(os.getpid(), signal.SIGTERM)]
    with pytest.raises(KeyboardInterrupt, match="--resume"):
        rpg.train("kuhn_poker", out=tmp_path / "stopped", hooks=hooks, **SMALL)
    assert checkpoints.load_checkpoint(tmp_path / "stopped").info["episodes"] == 400
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    rpg.train(resume=tmp_path / "stopped", progress=False)
    assert_same_ending(tmp_path / "stopped", tmp_path / "unbroken")


def test_a_finished_run_is_left_alone_or_extended(cli):
    first = rpg.train("kuhn_poker", out="run", **SMALL)
    rows = read_metrics(Path("run"))
    assert cli("train", "--resume", "run", "--json").json == first and read_metrics(Path("run")) == rows
    assert cli("train", "--resume", "run", "--episodes", 100).refused("1,200", "total")
    assert cli("train", "--resume", "run", "--entropy", 0.77).refused("entropy")
    assert cli("train", "--resume", "run", "--game", "leduc_poker").refused("kuhn_poker", "leduc_poker")
    assert cli("train", "--resume", "nowhere").refused("nowhere", "does not exist")
    assert cli("train", "--resume", "run", "--episodes", 2000, "--json").json["episodes"] == 2000
    assert read_metrics(Path("run"))[: len(rows)] == rows


@pytest.mark.parametrize("suffix", [".json", ".safetensors"])
@pytest.mark.parametrize("damage", ["flip", "cut"])
def test_resume_falls_back_from_a_damaged_checkpoint(cli, save_always, suffix, damage):
    rpg.train("kuhn_poker", out="run", **save_always)
    shutil.copytree("run", "unbroken")
    paths = checkpoints.checkpoint_paths(Path("run"))
    assert len(paths) == CHECKPOINTS_KEPT
    newest = paths[-1].with_suffix(suffix)
    data = newest.read_bytes()
    at = data.index(b'"seed": 0') + 8 if suffix == ".json" else len(data) - 9
    newest.write_bytes(data[:at] + (bytes([data[at] ^ 1]) + data[at + 1 :] if damage == "flip" else b""))
    assert cli("eval", newest).refused("damaged")
    resumed = cli("train", "--resume", "run")
    assert resumed.code == 0 and "damaged" in resumed.err and paths[-2].name in resumed.err
    assert_same_ending(Path("run"), Path("unbroken"))


def test_a_nan_stops_the_run_and_keeps_the_last_good_checkpoint(save_always, tmp_path):
    def poison(record):
        if record.episodes == 400:
            next(record.policies["current"].network.parameters()).data.fill_(float("nan"))

    with pytest.raises(rpg.RunFailed, match=r"NaN.*last good checkpoint"):
        rpg.train("kuhn_poker", out=tmp_path, hooks=[poison], **save_always)
    assert checkpoints.load_checkpoint(tmp_path).info["episodes"] == 360
    assert np.isfinite(rpg.evaluate(tmp_path, which="current")["nash_conv"])


def test_a_divergent_learning_rate_exits_1(cli):
    outcome = cli(
        "train", "--game", "kuhn_poker", "--episodes", 9000, "--learning-rate", 1e18, "--no-layer-norm"
    )
    assert outcome.code == 1 and "NaN" in outcome.err and "Traceback" not in outcome.err


@pytest.mark.parametrize("count", [20, 21])
def test_a_full_disk_stops_the_run_which_then_resumes(count, save_always, tmp_path, monkeypatch):
    rpg.train("kuhn_poker", out=tmp_path / "unbroken", **SMALL)
    writes = iter(range(10**6))

    def fill_up(file):
        if next(writes) >= count:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch, pytest.raises(rpg.RunFailed, match=r"No space left.*--resume"):
        patch.setattr(os, "fsync", fill_up)
        rpg.train("kuhn_poker", out=tmp_path / "full", **save_always)
    assert checkpoints.load_checkpoint(tmp_path / "full").step > 0
    rpg.train(resume=tmp_path / "full", progress=False)
    assert_same_ending(tmp_path / "full", tmp_path / "unbroken")


def test_slow_checkpoints_are_spaced_to_two_percent_of_the_run(tmp_path, monkeypatch):
    now, write = 0.0, checkpoints.write_checkpoint
    monkeypatch.setattr(run_module.time, "monotonic", lambda: now)

    def slow_write(*args):
        nonlocal now
        now += cost
        write(*args)

    monkeypatch.setattr(checkpoints, "write_checkpoint", slow_write)
    for cost, gap in ((0.0, 5), (1.0, 50)):  # noqa: B007 (slow_write reads it)
        saved = []
        (tmp_path / str(gap)).mkdir()
        with run_module.Run(tmp_path / str(gap), TRAIN) as run:
            for step in range(200):
                now += 1
                if run.checkpoint_due():
                    run.save(step, state={})
                    saved.append(step)
        assert set(np.diff(saved)) == {gap}


def test_a_newer_format_is_refused_by_name(cli):
    rpg.train("kuhn_poker", out="run", **SMALL)
    path = checkpoints.checkpoint_paths(Path("run"))[-1]
    path.write_text(json.dumps({**json.loads(path.read_text()), "format_version": 99}))
    for command in (["eval", "run"], ["eval", path], ["train", "--resume", "run"]):
        assert cli(*command).refused("format version 99", "Upgrade")


@pytest.mark.parametrize("agent", ["rpg", "rcfr"])
def test_a_run_of_format_1_still_opens_and_resumes(cli, agent):
    shutil.copytree(FIXTURE / f"train_{agent}", "run")
    last = read_metrics(Path("run"))[-1]
    for which in ("current", "ema", "average"):
        found = cli("eval", "run", "--which", which, "--json").json["nash_conv"]
        assert found == pytest.approx(last[f"eval/nash_conv_{which}"], abs=1e-5)
    extended = cli("train", "--resume", "run", "--episodes", int(last["episodes"]) + 500, "--json").json
    assert extended["nash_conv"] == pytest.approx(last["eval/nash_conv"], abs=0.05)


def test_a_hooks_own_error_is_not_blamed_on_the_disk(tmp_path):
    with pytest.raises(FileNotFoundError):
        rpg.train("kuhn_poker", out=tmp_path, hooks=[lambda record: Path("missing").read_text()], **SMALL)


def test_a_file_fault_gets_a_message_and_no_traceback(cli, monkeypatch):
    def deny(file):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))

    monkeypatch.setattr(os, "fsync", deny)
    outcome = cli("train", "--game", "kuhn_poker", "--episodes", 100, "--no-progress")
    assert (outcome.code, outcome.err) == (1, "error: [Errno 13] Permission denied\n")
