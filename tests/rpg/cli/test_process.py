"""The command in a process of its own: odd encodings, early interrupts and a read-only install."""

import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import rpg
from rpg.cli.main import COMMANDS, main
from rpg.cli.streams import tolerate_any_encoding

ROOT = Path(rpg.__file__).parents[1]


def python(*args, cwd, **variables):
    return subprocess.run(
        [sys.executable, *map(str, args)], cwd=cwd, env=os.environ | variables, capture_output=True
    )


def printed(monkeypatch, encoding, *args):
    stdout = io.TextIOWrapper(io.BytesIO(), encoding)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stdout)
        patch.setattr(sys, "stderr", io.StringIO())
        tolerate_any_encoding()
        assert main(list(args)) == 0, sys.stderr.getvalue()
    return stdout.buffer.getvalue()


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_every_help_can_be_written_in_a_narrow_encoding(monkeypatch, encoding):
    for command in COMMANDS:
        assert f"rpg {command}".encode() in printed(monkeypatch, encoding, command, "--help")


def test_help_into_a_cp1252_pipe_spells_out_greek_letters(tmp_path):
    done = python("-m", "rpg", "solve", "--help", cwd=tmp_path, PYTHONIOENCODING="cp1252")
    assert done.returncode == 0 and b"lambda" in done.stdout and not done.stderr


def test_names_that_the_encoding_lacks_are_escaped_and_raw_bytes_are_kept(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    solve = ("solve", "--game", "kuhn_poker", "--iterations", "1", "--out")
    assert b"caf\xe9-\\u65e5" in printed(monkeypatch, "cp1252", *solve, "café-日")
    assert b"caf\xe9" in printed(monkeypatch, "utf-8", "eval", "uniform", "--game", _matrix("caf\udce9.csv"))


def _matrix(name):
    try:
        Path(name).write_text("1,0\n0,1\n")
    except OSError:
        pytest.skip("This file system takes only UTF-8 names.")
    return name


# Ctrl-C arrives as the module is looked for. Like a C extension, the finder turns the exception into another.
INTERRUPT = """
import runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
class Finder:
    def find_spec(self, name, *rest, wanted=sys.argv[1]):
        if name == wanted:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise ImportError("initialization failed")
sys.meta_path.insert(0, Finder())
sys.argv = ["rpg", "train", "--game", "kuhn_poker", "--episodes", "10"]
from rpg.cli.main import main
sys.exit(main())
"""


@pytest.mark.parametrize("module", ["rpg._shadowing", "envs.errors", "pyspiel", "torch"])
def test_ctrl_c_during_start_up_stops_without_a_traceback(module, tmp_path):
    done = python("-c", INTERRUPT, module, cwd=tmp_path)
    assert (done.returncode, done.stderr) == (130, b"Stopped.\n")
    assert not list(tmp_path.iterdir())


def test_ctrl_c_outside_an_import_unwinds_the_command(tmp_path):
    program = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
import rpg.cli.main as command
def usage():
    try:
        signal.raise_signal(signal.SIGINT)
    finally:
        print("cleaned up")
command._usage = usage
sys.exit(command.main())
"""
    done = python("-c", program, cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr) == (130, b"cleaned up\n", b"Stopped.\n")


def test_a_read_only_install_with_no_home_works_without_its_caches(tmp_path):
    """A file stands wherever a cache folder would be made, which stops root too."""
    for package in ("rpg", "agents", "envs"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    for module in list(tmp_path.rglob("__init__.py")):
        module.with_name("__pycache__").touch()
    nowhere = tmp_path / "envs" / "__pycache__"
    homeless = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "RPG_CACHE_DIR", "NUMBA_CACHE_DIR"], str(nowhere))
    done = python("-m", "rpg", "games", "chess", cwd=tmp_path, **homeless)
    assert done.returncode == 0 and b"too large" in done.stdout, done.stderr
    assert done.stderr.count(b"\n") == 1 and b"NUMBA_CACHE_DIR" in done.stderr
