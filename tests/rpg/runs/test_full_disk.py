"""Whichever write first finds the disk full, the advised command ends where an unbroken run does."""

import errno
import itertools
import os
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

from rpg.runs.checkpoints.format import load_checkpoint

TRAIN = "train --game g.csv --opponent bot.py:play --hidden 4 --against none"
SOLVE = "solve --game g.csv"
CURVE = "exploit uniform --game g.csv --equilibrium cfr:2 --weight 1 2"


@pytest.fixture
def with_room_for(cli, monkeypatch):
    Path("g.csv").write_text("2,0\n0,1\n")
    Path("bot.py").write_text("def play(state): return 0")
    monkeypatch.setattr("rpg.solving.exploiting.exploit.save_curve", lambda *_: {})  # drawing is slow
    monkeypatch.setattr(os, "fsync", lambda file: None)

    def run(room, *command):
        writes = itertools.count()

        def limited(write, is_write):
            def call(path, *args, **keywords):
                if is_write(path, *args) and path.parts[0] == "run" and next(writes) >= room:
                    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
                return write(path, *args, **keywords)

            return call

        with monkeypatch.context() as patch:
            patch.setattr(Path, "open", limited(Path.open, lambda path, mode="r", *_: "r" not in mode))
            patch.setattr(Path, "mkdir", limited(Path.mkdir, lambda path, *_: not path.exists()))
            patch.setattr(Path, "touch", limited(Path.touch, lambda path, *_: True))
            return cli(*command)

    return run


@pytest.mark.parametrize(("start", "extends"), [(TRAIN, False), (SOLVE, True), (CURVE, False), (CURVE, True)])
def test_the_advised_command_works(cli, with_room_for, start, extends):
    budget = "--episodes" if start == TRAIN else "--iterations"
    command = [*start.split(), budget, 2, "--out", "run"]
    if extends:
        assert cli(*command).code == 0
        os.rename("run", "before")
        command = [command[0], "--resume", "run", budget, 3]
    endings = []
    for room in itertools.count():
        shutil.rmtree("run", ignore_errors=True)
        if extends:
            shutil.copytree("before", "run")
        if (failed := with_room_for(room, *command)).code:
            assert "No space left" in failed.err and "Traceback" not in failed.err
            advice = re.search(r"`rpg (.*)`", failed.err.splitlines()[-1])
            assert advice or not extends
            again = cli(*(shlex.split(advice[1]) if advice else command))
            assert again.code == 0, (room, failed.err, again.err)
        endings.append(load_checkpoint("run/weight-2" if start == CURVE else "run"))
        if not failed.code:
            break
    assert room > 4
    for ending in endings:
        assert ending.step == endings[-1].step and ending.config[budget[2:]] == 2 + extends
        np.testing.assert_equal(ending.policy_arrays, endings[-1].policy_arrays)


def test_a_bare_resume_after_a_failed_extension_names_the_old_budget(cli, with_room_for):
    cli("solve", "--game", "g.csv", "--iterations", 2, "--out", "run")
    assert with_room_for(0, "solve", "--resume", "run", "--iterations", 5).code == 1
    assert "already come to its iterations = 2" in cli("solve", "--resume", "run").err


def test_a_run_that_was_killed_before_its_config_starts_again(cli, with_room_for):
    command = ("solve", "--game", "g.csv", "--iterations", 2, "--out", "run")
    cli(*command)
    shutil.rmtree("run/checkpoints"), os.remove("run/config.toml"), os.remove("run/metrics.csv")
    assert cli("solve", "--resume", "run").refused("Repeat the command")
    assert cli(*command).code == 0
