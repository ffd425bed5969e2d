"""Where a game came from, in a form that a run can store, and loading it from that."""

import inspect
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyspiel

from envs.catalog.code import references
from envs.catalog.code.hints import reference_hint
from envs.catalog.copying import allow_copying
from envs.catalog.environments import kind_of_environment
from envs.catalog.identity import known_identity, sample_digest
from envs.catalog.named import NAMED_GAMES
from envs.catalog.registry import load_registered, named_file
from envs.catalog.simulated import SimulatedGame
from envs.errors import InputError, require
from envs.files.text import read_text
from envs.inputs.features import Features
from envs.simulator import Simulator
from envs.storage import PathLike
from envs.tree.spiel.infostates import simultaneous_game
from envs.tree.spiel.quirks import quietly

EXPLICIT_SUFFIXES = (".efg", ".nfg", ".csv")  # files that write the whole tree out
FILE_SUFFIXES = (*EXPLICIT_SUFFIXES, ".game")
OBJECT_MARK = " [object]"  # ends the name of a game that would be taken for the one that its string loads


@dataclass(frozen=True)
class GameDefinition:
    """All that is needed to load a game again, on any machine."""

    name: str  # the game string, the file's name, or the reference
    format: str = "openspiel"  # or a file's suffix; "reference"; "object" for a game that nothing reloads
    text: str = ""  # the file's contents
    code: str = ""  # the record of a reference to the user's code
    rules: str | None = None  # in a run: a digest of the rules, or "" where the fields above say them all
    lenient: bool = False  # the file came with a run of format 1 or 2, and is read as it was then


def define_named(game: PathLike) -> GameDefinition:
    """Of a game string or a file."""
    path = Path(named_file(str(game)) or game)
    if path.suffix.lower() in FILE_SUFFIXES:
        return GameDefinition(path.name, path.suffix.lower(), read_text(path))
    if path.suffix == ".py":
        raise InputError(f"{path} needs the name of the game's class too: {reference_hint(path)}.")
    if path.suffix and os.path.isfile(path):
        raise InputError(f"{path} is not a game file. Its name must end in {', '.join(FILE_SUFFIXES)}.")
    require(not str(game).endswith(OBJECT_MARK), _only_the_object(str(game)))
    return GameDefinition(str(game).strip())


def define_object(game: pyspiel.Game) -> GameDefinition:
    name = str(game).removesuffix("()")
    if reloaded(game) is not None:
        return GameDefinition(name)
    registered = game.get_type().short_name in pyspiel.registered_names()
    return GameDefinition(name + OBJECT_MARK * registered, "object")


def make_from_code(maker: Callable[[], Any]) -> tuple[GameDefinition, Any]:
    """With OpenSpiel's game or one of ours. An exception in the user's code is let through."""
    name = references.spell(maker)
    try:
        inspect.signature(maker).bind()
    except TypeError as error:
        raise InputError(
            f"{name} cannot be called without arguments: {error}. "
            "Give them defaults, or name a function that passes them."
        ) from None
    except ValueError:  # it has no signature
        pass
    game = as_game(maker(), maker)
    require(
        isinstance(getattr(game, "original", game), pyspiel.Game),
        f"Calling {name} gave {type(game).__name__}, which is no game. "
        "Return a pyspiel.Game, an rpg.Simulator, or a PettingZoo or Gymnasium environment.",
    )
    return GameDefinition(name, "reference", code=references.record(maker)), game


def as_game(given: Any, make: Callable[[], Any] | None = None) -> Any:
    """A simulator or an environment as an OpenSpiel game. Anything else comes back as it is."""
    if isinstance(given, Simulator):
        return SimulatedGame(given)
    if not kind_of_environment(given):
        return given
    from envs.catalog.environments.game import environment_game  # Gymnasium is slow to import

    return environment_game(given, make)


def open_game(definition: GameDefinition) -> pyspiel.Game:
    """It never imports a user's code."""
    if definition.format == "openspiel":
        return load_registered(definition.name)
    if definition.format in EXPLICIT_SUFFIXES:
        from envs.files.games import parse_game

        return parse_game(definition.text, definition.format, definition.name, lenient=definition.lenient)
    require(definition.format == ".game", _only_the_object(definition.name))
    from envs.files.acpc import parse_acpc

    spec = parse_acpc(definition.text, definition.name, lenient=definition.lenient)
    try:
        return load_registered(spec)
    except InputError as error:
        raise InputError(f"{definition.name}: {error}") from None


def is_own_name(definition: GameDefinition, game: pyspiel.Game) -> bool:
    """A user may register a function that returns some other game, made in any way."""
    name = definition.name.partition("(")[0].strip()
    return bool(definition.text) or name in (game.get_type().short_name, *NAMED_GAMES)


def reloaded(game: pyspiel.Game) -> pyspiel.Game | None:
    """The game that this one's string loads, if that is the same game."""
    if game.get_type().short_name not in pyspiel.registered_names():
        return None
    try:
        with quietly():
            again = pyspiel.load_game(str(game))
    except Exception:  # a game written in Python can raise anything
        return None
    if (known := known_identity(game, by_name=False)) is not None:
        return again if known == known_identity(again, by_name=True) else None
    if type(again) is not type(game) or game.get_type().dynamics.name == "MEAN_FIELD":
        return None
    forms = [turn_based(each, str(game)) for each in (game, again)]
    return again if len({sample_digest(form, Features(form)) for form in forms}) == 1 else None


def turn_based(game: pyspiel.Game, name: str) -> pyspiel.Game:
    dynamics = game.get_type().dynamics
    if dynamics == pyspiel.GameType.Dynamics.MEAN_FIELD:
        raise InputError(f"{name} is a mean-field game, and those are out of scope. Choose another game.")
    allow_copying(simultaneous_game(game) or game)
    if dynamics == pyspiel.GameType.Dynamics.SIMULTANEOUS:
        return pyspiel.convert_to_turn_based(game)
    return game


def _only_the_object(name: str) -> str:
    return (
        f"{name.removesuffix(OBJECT_MARK)} was given as a Python object, so it cannot be loaded by name. "
        "Pass the same object again as `game`, or name a function that makes it: --game FILE.py:FUNCTION."
    )
