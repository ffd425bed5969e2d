"""Games by name: OpenSpiel's, in C++ and in Python, those that a user has registered there, and our own."""

import importlib
import re

import pyspiel

from envs.catalog.code.hints import import_hint
from envs.catalog.named import NAMED_GAMES
from envs.errors import InputError, suggest
from envs.files.text import quote
from envs.tree.spiel.quirks import registered_kind

_SPACED_KEY = re.compile(r"\s*([(,])\s*(\w+)\s*=\s*")
_SPACED_BRACKET = re.compile(r"\s+(?=[()])")
_NUMBER = re.compile(r"(\w+)=[-+.\d]+(?=[,)])")
_INNER_GAME = re.compile(r"=(\w+)\(")
_FILE_GAME = re.compile(r"([en]fg)_game\(filename=(.+\.\1)\)", re.IGNORECASE)


def registered_names() -> list[str]:
    importlib.import_module("open_spiel.python.games")  # registers the games written in Python
    return sorted({*pyspiel.registered_names(), *NAMED_GAMES})


def named_file(spec: str) -> str | None:
    """The path in `efg_game(filename=...)` or its like. Read it ourselves: OpenSpiel misreads some files."""
    match = _FILE_GAME.fullmatch(spec.strip())
    return match[2] if match else None


def load_registered(spec: str) -> pyspiel.Game:
    """Load a game string. What would crash OpenSpiel, or make it print, is refused before it gets there."""
    spec = _SPACED_BRACKET.sub("", _SPACED_KEY.sub(r"\1\2=", spec.strip())).removesuffix("()")
    name = spec.partition("(")[0]
    if name in NAMED_GAMES and name not in pyspiel.registered_names():
        if spec != name:
            raise InputError(f"{name} takes no parameters. Write just {name!r}.")
        return NAMED_GAMES[name]()
    kinds = [_game_type(each) for each in (name, *_INNER_GAME.findall(spec))]
    if any(kind.short_name == "efg_game" for kind in kinds):
        raise InputError("OpenSpiel's efg_game misreads some files. Give the .efg file's path as the game.")
    if spec != name or not kinds[0].default_loadable:
        from envs.catalog.probe import check_game_string

        _check_parameters(spec, kinds[0])
        spec = _as_text(spec, kinds)
        check_game_string(spec, kinds)
    try:
        return pyspiel.load_game(spec)
    except Exception as error:  # a game written in Python can raise anything
        cause = str(error).strip().partition("\n")[0][:200]
        raise InputError(f"OpenSpiel cannot load {spec!r}: {cause}. Check its parameters.") from None


def _as_text(spec: str, kinds: list[pyspiel.GameType]) -> str:
    """OpenSpiel takes a list of one number, as in firstPlayer=1, for a number, unless a space follows it."""
    texts = {key for kind in kinds for key, x in kind.parameter_specification.items() if isinstance(x, str)}
    return _NUMBER.sub(lambda given: given[0] + " " * (given[1] in texts), spec)


def _game_type(name: str) -> pyspiel.GameType:
    if name not in pyspiel.registered_names():
        known = registered_names()
        if name not in known:
            longer = [each for each in known if each.startswith(f"{name.lower()}_")]
            hint = suggest(name, known) or (f" Did you mean {longer[-1]!r}?" if longer else "")
            raise InputError(
                f"Unknown game {quote(name)}.{hint} `rpg games` lists them all.\n{import_hint(name)}"
            )
    if kind := registered_kind(name):
        return kind
    raise InputError(f"{name} is not one of OpenSpiel's games, so it cannot go inside another. Use it alone.")


def _check_parameters(spec: str, kind: pyspiel.GameType) -> None:
    name, known = kind.short_name, kind.parameter_specification
    form = f"Write it as {name}(key=value,key=value)."
    outer, nested = spec[len(name) + 1 : -1], 1
    while nested:
        outer, nested = re.subn(r"\([^()]*\)", "", outer)
    if "(" in outer or ")" in outer or (spec != name and not spec.endswith(")")):
        raise InputError(f"The brackets in {quote(spec)} do not match. {form}")
    given = set()
    for parameter in filter(None, outer.split(",")):
        key, equals, _ = parameter.partition("=")
        takes = f"It takes: {', '.join(known) or 'none'}."
        if not equals:
            raise InputError(f"{quote(parameter)} is not a parameter of {name}. {form} {takes}")
        if key not in known:
            raise InputError(f"{name} has no parameter {quote(key)}.{suggest(key, known)} {takes}")
        if key in given:
            raise InputError(f"{quote(spec)} sets {key} twice. Keep one.")
        given.add(key)
