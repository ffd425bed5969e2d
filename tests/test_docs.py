"""The manual's examples run, its commands parse, and its links lead somewhere."""

import re
import shlex
from importlib import import_module
from pathlib import Path

import pytest

from rpg.cli import parsing
from rpg.cli.main import COMMANDS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def write_files(page):
    """An example that starts with a comment such as `# mine.py` is that file."""
    for block in blocks(page, "python"):
        if name := re.match(r"# (\w+\.py)\n", block):
            Path(name[1]).write_text(block)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    words = (shlex.split(line, comments=True) for line in lines)
    return [line[1:] for line in words if line and Path(line[0]).name == "rpg" and line[1] in COMMANDS]


def pages_with(find):
    return pytest.mark.parametrize("page", list(filter(find, PAGES)), ids=lambda page: page.name)


@pages_with(lambda page: blocks(page, "python"))
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files(page)
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {"__name__": "example"})


@pages_with(commands)
def test_the_commands_parse(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files(page)

    class Parsed(Exception):
        pass

    def parse_and_stop(*args):
        parsing.parse(*args)
        raise Parsed

    for command, *args in commands(page):
        module = import_module(f"rpg.cli.{command.replace('-', '_')}")
        monkeypatch.setattr(module, "parse", parse_and_stop)
        with pytest.raises((Parsed, SystemExit)):
            module.main(args)


def test_the_tutorial_runs(cli):
    for command in commands(ROOT / "docs/tutorial.md"):
        if "--minutes" in command:
            command[command.index("--minutes") + 1] = "0.002" if "--resume" not in command else "0.01"
        if command[0] != "play":
            outcome = cli(*command)
            assert outcome.code == 0, (command, outcome.err)


@pages_with(bool)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
