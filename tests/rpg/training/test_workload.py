"""Absurd sizes are refused before a run starts, and large ones that would work are not."""

from pathlib import Path

import pytest

import rpg
from envs.forms import memory
from rpg.runs import machine
from rpg.training.planning.config import resolve

BRIEFLY = ("--minutes", 0.01)


@pytest.fixture(autouse=True)
def a_laptop(monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 16e9)
    monkeypatch.setattr(machine, "usable_cpus", lambda: 4)
    monkeypatch.setattr("rpg.training.planning.workload.usable_cpus", lambda: 4)
    monkeypatch.setattr("rpg.training.session.prepare", None)  # a run that is let through must not start


@pytest.mark.parametrize(
    ("game", "flag", "rest"),
    [
        ("connect_four", "--history", (1000,)),
        ("kuhn_poker", "--history", (1000,)),
        ("chess", "--history", (1000,)),
        ("connect_four", "--batch-episodes", (4194304,)),
        ("connect_four", "--batch-episodes", (100_000, *BRIEFLY)),
        ("kuhn_poker", "--epochs", (100_000, *BRIEFLY)),
        ("kuhn_poker", "--epochs", (10**9,)),
        ("kuhn_poker", "--replay", (1e5, *BRIEFLY)),
        ("kuhn_poker", "--policy-steps", (100_000, *BRIEFLY, "--agent", "rcfr")),
        ("kuhn_poker", "--critic-steps", (1e5, *BRIEFLY)),
        ("kuhn_poker", "--average-steps", (1e300, "--episodes", 100)),
        ("connect_four", "--replay-batches", (10**6, "--replay", 1, "--episodes", 1e8)),
        ("connect_four", "--hidden", (8192, 8192, *BRIEFLY)),
        ("connect_four", "--hidden", (16384, 16384, "--network", "resnet")),
        ("kuhn_poker", "--workers", (100_000,)),
        ("kuhn_poker", "--workers", (100,)),
        ("kuhn_poker", "--threads", (100_000,)),
    ],
)
def test_an_absurd_size_is_refused_by_name(cli, game, flag, rest):
    done = cli("train", "--game", game, flag, *rest)
    assert done.refused(flag) and not Path("logs").exists()
    assert flag == "--hidden" or "--hidden" not in done.err


@pytest.mark.parametrize(
    "command",
    [
        ("eval", "uniform"),
        ("view", "uniform"),
        ("best-response", "uniform"),
        ("cross-play", "uniform", "cfr:1"),
    ],
)
def test_every_command_refuses_absurd_threads(cli, command):
    assert cli(*command, "--game", "kuhn_poker", "--threads", 100_000).refused("--threads 4")


@pytest.mark.parametrize(
    "command",
    [
        "solve --game kuhn_poker --threads 100000",
        "sweep --games kuhn_poker --threads 100000",
        "sweep --games kuhn_poker --jobs 100000",
        "meta-train --distribution rps --learner noa --minutes 0.01 --horizon 100000",
        "meta-train --distribution river --learner noa --train-iterations 1000000",
    ],
)
def test_other_commands_refuse_their_absurd_sizes(cli, command):
    assert cli(*command.split()).refused(command.split()[-2]) and not Path("logs").exists()


def test_some_more_threads_than_cpus_work():
    assert rpg.evaluate("uniform", "kuhn_poker", threads=64)["nash_conv"] == pytest.approx(11 / 12)


@pytest.mark.parametrize(
    ("game", "given"),
    [
        ("kuhn_poker", {"batch_episodes": 2**22}),
        ("kuhn_poker", {"history": 8, "epochs": 100, "minutes": 0.001}),
        ("kuhn_poker", {"epochs": 100_000, "minutes": 600}),
        ("kuhn_poker", {"replay": 1, "replay_batches": 10**9, "episodes": 10**6}),
        ("kuhn_poker", {"fit_rows": 10**9, "workers": 16}),
        ("kuhn_poker", {"workers": 500, "address": "auto"}),
        ("connect_four", {"batch_episodes": 2**22, "episodes": 1000}),
        ("connect_four", {"batch_episodes": 100_000}),
        ("connect_four", {"history": 42, "hidden": [1024, 1024], "epochs": 10}),
        ("connect_four", {"hidden": [8192] * 8, "epochs": 10, "device": "cuda"}),
        ("chess", {"history": 8, "minutes": 0.001}),
    ],
)
def test_a_large_run_that_would_work_is_not(game, given):
    resolve(rpg.load_game(game), "rpg", given)
