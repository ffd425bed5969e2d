"""A folder whose name is not UTF-8, as one from an old archive may be."""

import json
import os
import re
import sys
import tomllib
from pathlib import Path

import pytest

from rpg.cli.main import main
from rpg.cli.streams import tolerate_any_encoding

ODD = os.fsdecode(b"caf\xe9")
CODE = """
import pyspiel, torch
def game(): return pyspiel.load_game("kuhn_poker")
def net(spec): return torch.nn.Linear(spec.inputs, spec.outputs)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_every_command_works_in_it_and_on_it(tmp_path, monkeypatch):
    (home := tmp_path / ODD).mkdir()
    monkeypatch.chdir(home)
    Path("mine.py").write_text(CODE), Path("g.csv").write_text("2,0\n0,1\n")
    Path("all.toml").write_text('game = "mine.py:game"\nnetwork = "mine.py:net"\nagainst = "p.csv"')
    commands = [
        "solve --game HOME/g.csv --iterations 2 --out HOME/matrix",
        "solve --resume HOME/matrix --iterations 3",
        "solve --game mine.py:game --iterations 2 --out ODD",
        "export ODD --trust-code --format csv --out HOME/p.csv",
        "train --config HOME/all.toml --episodes 10 --opponent ODD --trust-code --out HOME/ODD/ODD",
        "train --resume ODD/ODD --episodes 20 --trust-code",
        "train --config ODD/ODD/config.toml --trust-code --opponent HOME/p.csv --out again",
        "eval ODD/ODD --against HOME/p.csv --trust-code",
        "cross-play ODD HOME/p.csv --trust-code",
        "view ODD/ODD --against ODD --trust-code",
        "plot HOME --out HOME/ODD.svg --title ODD",
        "sweep --config HOME/all.toml --vary init=HOME/p.csv --episodes 10 --out HOME/s",
        "sweep --config HOME/all.toml --vary init=HOME/p.csv --episodes 10 --out HOME/s",
    ]
    for number, command in enumerate(commands):
        words = [word.replace("HOME", str(home)).replace("ODD", ODD) for word in command.split()]
        with (tmp_path / "out").open("w", encoding="utf-8") as out, monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", out), patch.setattr(sys, "stderr", out)
            tolerate_any_encoding()
            code = main(words + ["--json"] * (number % 2))
        printed = (tmp_path / "out").read_text("utf-8", "surrogateescape")
        assert code == 0, (command, printed)
        if number % 2:
            assert os.path.exists(json.loads(re.findall(r"(?m)^\{.*", printed)[0]).get("run", "."))
    assert tomllib.loads(Path("again/config.toml").read_text("utf-8"))["episodes"] == 20
    assert Path("s/results.csv").read_text("utf-8").count("\n") == 2
