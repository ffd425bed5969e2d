"""No way of opening a run imports its code without leave."""

import inspect
import io
import os
import shutil
from pathlib import Path

import pytest

import rpg

GAME = "import pyspiel\nopen('imported', 'w').close()\ndef make(): return pyspiel.load_game('kuhn_poker')\n"
MINE = "mine.py:make"


@pytest.fixture(autouse=True)
def run(cli, monkeypatch, request):
    """The code is edited afterwards, so that opening the run has to import it anew."""
    monkeypatch.setattr("sys.stdin", io.StringIO("quit\n"))
    Path("mine.py").write_text(GAME)
    rpg.solve(MINE, iterations=2, out="run")
    if "curve" in request.node.name:
        rpg.exploit("uniform", MINE, weight=[1, 2], equilibrium="cfr:2", iterations=2, out="curve")
    shutil.copytree("run", "early", ignore=shutil.ignore_patterns("checkpoints"))
    Path("mine.py").write_text(f"{GAME}# edited")
    os.remove("imported")


@pytest.mark.parametrize("leave", ["--trust-code", f"--game={MINE}"])
@pytest.mark.parametrize(
    "command",
    [
        "eval run",
        "eval run/checkpoints/000001.json --against run",
        "cross-play uniform run",
        "view run",
        "play run",
        "export run --format csv --out p.csv",
        "exploit run --weight 1 --iterations 2 --equilibrium run",
        "exploit --resume curve --iterations 3",
        "solve --resume run --iterations 3",
        "solve --resume early",
    ],
)
def test_a_command_asks_for_leave_and_reports_the_edit(cli, command, leave):
    assert cli(*command.split()).refused(MINE, "--trust-code")
    assert not Path("imported").exists()
    opened = cli(*command.split(), leave)
    assert opened.code == 0, opened.err
    assert opened.err.count("has changed") == ("early" not in command)


def test_leave_lasts_for_one_call():
    for opener in (rpg.load_policy, rpg.evaluate, rpg.view, rpg.laminar.gap):
        opener("run", trust_code=True)
        with pytest.raises(rpg.InputError, match="trust_code=True"):
            opener("run")
    with pytest.raises(rpg.InputError, match="True or False"):
        rpg.evaluate("run", trust_code="no")


def test_a_run_that_meets_another_game_or_is_only_drawn_imports_nothing(cli):
    assert cli("eval", "uniform", "--game", "leduc_poker", "--against", "run").refused("leduc_poker")
    assert cli("plot", "run", "--out", "p.svg").code == 0
    assert not Path("imported").exists()


def test_every_function_that_takes_a_policy_takes_leave():
    functions = filter(inspect.isfunction, (getattr(rpg, name) for name in rpg.__all__))
    for function in functions:
        parameters = inspect.signature(function).parameters
        if parameters.keys() & {"policy", "policies", "opponent", "source"}:
            assert "trust_code" in parameters and hasattr(function, "__wrapped__"), function


def test_another_runs_network_needs_leave_too(cli):
    text = (
        "import torch\nopen('imported', 'w').close()\nmake = lambda s: torch.nn.Linear(s.inputs, s.outputs)\n"
    )
    Path("net.py").write_text(text)
    rpg.train("kuhn_poker", network="net.py:make", episodes=100, against="none", out="rival")
    for edits, command in enumerate(
        [
            "eval uniform --game kuhn_poker --against rival",
            "cross-play uniform rival",
            "exploit uniform --game kuhn_poker --equilibrium rival --weight 1 --iterations 2",
            "train --game kuhn_poker --against rival --episodes 100",
            "train --resume rival",
        ]
    ):
        Path("net.py").write_text(f"{text}# {edits}")
        os.remove("imported")
        assert cli(*command.split()).refused("net.py:make", "--trust-code") and not Path("imported").exists()
        for leave in ("--trust-code", "--network=net.py:make"):
            assert (opened := cli(*command.split(), leave)).code == 0, opened.err
