"""The manual's examples run, its commands parse, and its links lead somewhere."""

import io
import re
import shlex
from dataclasses import fields
from importlib import import_module
from pathlib import Path

import pytest
from support.holdem import holdem

from agents.neural.settings import Settings
from rpg.cli import parsing
from rpg.cli.main import COMMANDS
from scripts.docs import settings

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
SMALL_BOARD = "dark_hex(num_rows=2,num_cols=2)"
SMALL_HOLDEM = holdem(numSuits=2, numRanks=3, numBoardCards="0 1", maxRaises="1 1")
STAND_INS = {
    **dict.fromkeys(["phantom_ttt", "dark_hex"], SMALL_BOARD),
    **dict.fromkeys(["flop_holdem", "limit_holdem"], SMALL_HOLDEM),
    "liars_dice": "liars_dice(dice_sides=3)",
}
SMALL_BUDGETS = {"meta-train": {"--updates": ["2"]}, "meta-eval": {"--steps": ["4"], "--games": ["2"]}}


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
        module = import_module(f"rpg.cli.commands.{command.replace('-', '_')}")
        monkeypatch.setattr(module, "parse", parse_and_stop)
        with pytest.raises((Parsed, SystemExit)):
            module.main(args)


def cheaply(command):
    """The same command on a small budget, in a small version of a large game, and as a sweep of few runs."""
    (name, *words), flags, flag = command, {"": []}, ""
    for word in words:
        if word.startswith("--"):
            flags[flag := word] = []
        else:
            flags[flag].append(STAND_INS.get(word.partition("(")[0], word) if "--game" in flag else word)
    flags |= {flag: [str(float(flags[flag][0]) / 500)] for flag in ("--minutes",) if flag in flags}
    for flag in flags.keys() & ({"--episodes", "--steps"} if name != "play" else set()):
        flags[flag] = [str(max(int(float(flags[flag][0]) / 1e4), 100))]
    flags |= {
        flag: ["2"] for flag in ("--trials", "--iterations") if flag in flags and name in ("tune", "psro")
    }
    if name in ("train", "sweep", "tune") and not flags.keys() & {
        "--minutes",
        "--episodes",
        "--steps",
        "--resume",
    }:
        flags["--episodes"] = ["100"]
    if name in ("sweep", "tune"):
        kept = {"--agents": 2, "--seeds": 2}
        flags = {flag: values[: kept.get(flag, 1)] for flag, values in flags.items() if flag != "--vary"}
    if "--approximate" in flags:
        flags |= {"--responder-episodes": ["100"], "--episodes": ["100"]}
    flags |= SMALL_BUDGETS.get(name, {})
    return [name, *(word for flag, values in flags.items() for word in [flag, *values] if word)]


def test_the_commands_run_in_the_manuals_order(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO())
    listed = re.findall(r"(?m)^ +- (?:.*: )?([\w-]+\.md)$", (ROOT / "mkdocs.yml").read_text())
    pages = [page for name in listed if (page := ROOT / "docs" / name).exists()]
    assert sorted(pages) == PAGES[3:], "List every page in mkdocs.yml."
    printed = {}
    for page in [ROOT / "README.md", *pages]:
        write_files(page)
        for command in commands(page):
            if not {"--address", "--workers"} & set(command):  # the tests of clusters start Ray
                outcome = cli(*cheaply(command))
                assert outcome.code == 0, (page.name, command, outcome.err)
                printed[page.name, command[0]] = outcome.out
    assert re.search(r"Capped +& +2 +& +\$.*\\pm", printed["experiments.md", "table"])
    assert Path("curves.pdf").read_bytes().startswith(b"%PDF")


def test_the_table_of_settings_is_that_of_the_code():
    assert settings.PAGE.read_text(encoding="utf-8") == (page := settings.page()), "Run `make settings`."
    assert all(f"| `{each.name}` |" in page for each in fields(Settings))


@pages_with(bool)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
