"""Guessing which of a user's files holds a game. The files are only read, never imported."""

import re
from itertools import islice
from pathlib import Path

_GAME_CLASS = re.compile(r"^class (\w+)\((?:\w+\.)*(?:Game|AECEnv|ParallelEnv|Env)\b", re.MULTILINE)
_MOST_FILES, _MOST_BYTES = 200, 2**20


def reference_hint(file: Path) -> str:
    """The flag that names the first game class in a Python file."""
    found = _GAME_CLASS.search(_source(file))
    return f"--game {file}:{found[1] if found else 'CLASS'}"


def import_hint(name: str) -> str:
    """What to do about a game that may be unknown only because its module was not imported."""
    declares = re.compile(rf"""short_name\s*=\s*["']{re.escape(name)}["']""")
    for pattern in ("*.py", "*/*.py"):
        for file in sorted(islice(Path().glob(pattern), _MOST_FILES)):
            source = _source(file)
            if declares.search(source) or (file.stem == name and _GAME_CLASS.search(source)):
                return f"{file} defines it, but that module was not imported. Give {reference_hint(file)}."
    if re.fullmatch(r"\w+_v\d+", name):
        return f"If it is PettingZoo's, name its module, as in --game pettingzoo.classic.{name}:env."
    if re.fullmatch(r"[\w/-]+-v\d+", name):
        return f"If it is Gymnasium's, give --game FILE.py:FUNCTION, which returns gymnasium.make({name!r})."
    return "A game of your own is unknown until its module is imported: give --game FILE.py:CLASS."


def _source(file: Path) -> str:
    try:
        small = file.is_file() and file.stat().st_size <= _MOST_BYTES
        return file.read_text("utf-8", "replace") if small else ""
    except OSError:
        return ""
