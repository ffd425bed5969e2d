import os
import subprocess
import sys
from pathlib import Path

import pytest

import rpg
from rpg.cli.main import COMMANDS

ROOT = Path(__file__).parents[2]


def python(*args, **options):
    return subprocess.run([sys.executable, *map(str, args)], capture_output=True, text=True, **options)


def test_every_public_name_exists():
    assert all(getattr(rpg, name).__name__ for name in rpg.__all__ if name != "Hook")
    assert not hasattr(rpg, "missing")


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help_and_refuses_an_unknown_flag(cli, command):
    shown = cli(command, "--help")
    assert shown.code == 0 and f"rpg {command}" in shown.out
    assert cli(command, "--no-such-flag").refused("--no-such-flag")


def test_an_unknown_command_gets_a_suggestion(cli):
    assert cli("trian").refused("'train'")


def test_games_lists_and_describes(cli):
    assert {"kuhn_poker", "python_kuhn_poker", "leduc_5"} <= set(cli("games", "--json").json["games"])
    leduc = cli("games", "leduc_poker", "--json").json
    assert (leduc["infostates"], leduc["uniform_nash_conv"]) == (936, pytest.approx(4.747222))
    assert "too large" in cli("games", "chess").out


def test_help_solve_and_eval_of_a_table_import_no_torch(tmp_path):
    program = """
import sys
from rpg.cli.main import main
for line in ["--help", "train --help", "solve --game kuhn_poker --out run", "eval run --against cfr:5"]:
    assert main(line.split()) == 0
assert "torch" not in sys.modules
"""
    done = python("-c", program, cwd=tmp_path)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", ["envs", "agents"])
def test_a_users_own_package_of_our_name_is_explained_and_spares_the_command(name, tmp_path):
    (tmp_path / name).mkdir()
    (tmp_path / name / "__init__.py").write_text("raise SystemExit('the wrong package')")
    error = python("-c", "import rpg", cwd=tmp_path).stderr.splitlines()[-1]
    assert error.startswith("ImportError") and "shadows" in error and "Rename" in error
    command = [Path(sys.executable).with_name("rpg")] if name == "envs" else ["-m", "rpg"]
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    done = python(*command, "eval", "cfr:1", "--game", "kuhn_poker(players=2)", cwd=tmp_path, env=environment)
    assert "0.916667" in done.stdout, done.stderr


@pytest.mark.parametrize(("script", "command"), [("train.py", "train"), ("evaluate.py", "eval")])
def test_the_scripts_are_the_commands(script, command):
    done = python(ROOT / "scripts" / script, "--no-such-flag")
    assert done.returncode == 2 and f"rpg {command} --help" in done.stderr
