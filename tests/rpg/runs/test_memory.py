from pathlib import Path

import numpy as np
import pytest
import torch

from envs.forms import memory

TRAIN = ("train", "--game", "kuhn_poker", "--episodes", 10)
META = ("meta-train", "--distribution", "rps", "--learner", "noa", "--updates", 1)


@pytest.mark.parametrize(
    "arguments, flag",
    [
        ((*TRAIN, "--store-megabytes", "1e12"), "--store-megabytes"),
        ((*TRAIN, "--agent", "rcfr", "--store-megabytes", "1e18"), "--store-megabytes"),
        ((*TRAIN, "--hidden", 1024, 1024), "--hidden"),
        ((*META, "--hidden", 1024), "--hidden"),
        ((*META, "--horizon", 2000), "--horizon"),
    ],
)
def test_what_cannot_fit_is_refused_before_a_run_starts(cli, monkeypatch, arguments, flag):
    monkeypatch.setattr(memory, "memory_limit", lambda: 50e6)
    assert cli(*arguments).refused("memory", flag)
    assert not Path("logs").exists()


@pytest.mark.parametrize("empty", [np.empty, torch.empty])
@pytest.mark.parametrize("shape", [(2**55,), (2**40, 2**40)])
def test_a_later_allocation_that_fails_gets_a_message(cli, monkeypatch, empty, shape):
    monkeypatch.setattr("rpg.cli.commands.eval.evaluate", lambda **given: empty(shape))
    done = cli("eval", "uniform")
    assert done.code == 1 and done.err.startswith("error: Out of memory") and done.err.count("\n") == 1


def test_other_errors_are_not_blamed_on_memory(cli, monkeypatch):
    monkeypatch.setattr("rpg.cli.commands.eval.evaluate", lambda **given: torch.empty(-1))
    with pytest.raises(RuntimeError, match="negative"):
        cli("eval", "uniform")
