import json
import os
import shutil
import tempfile
from dataclasses import dataclass

import pytest

# Before numpy and torch load: one thread each, and a cache that is not the user's.
os.environ["OMP_NUM_THREADS"] = "1"
_OWN_CACHE = None if "RPG_CACHE_DIR" in os.environ else tempfile.mkdtemp(prefix="rpg-cache-")
os.environ.setdefault("RPG_CACHE_DIR", _OWN_CACHE or "")

OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def pytest_unconfigure():
    if _OWN_CACHE:
        shutil.rmtree(_OWN_CACHE, ignore_errors=True)


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)

    def refused(self, *words):
        """Exit 2, with a line or two that hold the words."""
        assert self.code == 2, self.err
        assert not self.out and 1 <= len(self.err.splitlines()) <= 2, self.err
        assert all(word in self.err for word in words), self.err
        return True


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Runs the command in this process, in an empty folder: cli("eval", "uniform", "--json").json"""
    from rpg.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*args):
        capfd.readouterr()
        code = main([str(arg) for arg in args])
        return Outcome(code, *capfd.readouterr())

    return run


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        stop = pytest.fail if "CI" in os.environ else pytest.skip
        stop("There is no Chromium on PATH. On Debian: apt-get install chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=OFFLINE)
