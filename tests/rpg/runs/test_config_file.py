"""A config file in a run folder imports nothing without leave."""

import shutil
from pathlib import Path

import pytest

import rpg

CODE = """
import pyspiel, rpg
open("imported", "w").close()
def game(): return pyspiel.load_game("kuhn_poker")
def play(state): return 0
class Agent(rpg.agents.QPG): pass
"""


@pytest.fixture(autouse=True)
def run(cli):
    rpg.solve("kuhn_poker", iterations=1, out="run", progress=False)
    Path("run/theirs.py").write_text(CODE)


def name(key, value="'theirs.py:play'"):
    Path("run/config.toml").write_text(f"{key} = {value}\n" + "game = 'kuhn_poker'" * (key != "game"))


@pytest.mark.parametrize(
    ("command", "keys"),
    [
        ("train", "game agent network opponent init against"),
        ("sweep", "game agent network opponent init against"),
        ("solve", "game init"),
        ("exploit", "game opponent equilibrium"),
        ("best-response", "game policy"),
    ],
)
def test_no_key_of_any_command_imports(cli, command, keys):
    for key in keys.split():
        for value in ("'theirs.py:play'", "' run.theirs:play '", "['run/theirs.py:play']"):
            name(key, value)
            assert cli(command, "--config", "run/config.toml").refused("theirs", "--trust-code")
            with pytest.raises(rpg.InputError, match="trust_code=True"):
                getattr(rpg, command.replace("-", "_"))(config=Path("run/config.toml"))
    assert not Path("imported").exists()


def test_no_path_to_the_file_imports(cli, monkeypatch):
    name("game", repr(f"{Path.cwd()}/run/theirs.py:game"))
    shutil.copy("run/config.toml", "copy.toml")
    Path("link.toml").symlink_to("run/config.toml")
    Path("linked").symlink_to("run/checkpoints")
    Path("run/out.toml").symlink_to("../copy.toml")
    Path("through.toml").symlink_to("run/out.toml")
    for path in ("link.toml", "linked/../config.toml", "run/out.toml", "through.toml"):
        assert cli("solve", "--config", path).refused("--trust-code")
    monkeypatch.chdir("run")
    Path("versions.json").unlink()
    assert cli("solve", "--config", "config.toml").refused("--trust-code")
    assert not list(Path("..").rglob("imported"))


@pytest.mark.parametrize("leave", ["--trust-code", "--agent=run/theirs.py:Agent"])
def test_with_leave_the_run_repeats(cli, leave):
    name("agent", "'theirs.py:Agent'")
    command = ("train", "--config", "run/config.toml", "--episodes", 10, "--against", "none")
    assert cli(*command, "--trust-code", "--no-trust-code").refused() and not Path("imported").exists()
    assert cli(*command, leave, "--json").json["agent"].endswith("theirs.py:Agent")


def test_a_key_that_a_sweep_varies_is_not_imported(cli):
    name("opponent")
    command = ("sweep", "--config", "run/config.toml", "--vary", "opponent=uniform", "--seeds", 1, 1)
    assert cli(*command).refused("once") and not Path("imported").exists()


def test_a_users_own_file_needs_no_leave(cli):
    Path("checkpoints").mkdir(), Path("versions.json").write_text("{}")
    Path("config.toml").write_text("game = 'run/theirs.py:game'\niterations = 1")
    assert cli("solve", "--config", "config.toml").code == 0


def test_a_list_in_a_resumed_config_needs_leave(cli):
    shutil.rmtree("run/checkpoints")
    name("init", "['run/theirs.py:play']")
    assert cli("solve", "--resume", "run").refused("--trust-code") and not Path("imported").exists()
