"""A game: where it came from, its turn-based OpenSpiel form, its features and its tree."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
import pyspiel

from envs.arrays import Singles
from envs.catalog.registry import load_registered, named_file
from envs.encoding import OBSERVER_TENSOR, TENSOR, Encoding, EncodingRecord, ObserverTensor, ScaledTensor
from envs.errors import InputError, NoTree, require
from envs.features import Features
from envs.files.text import quote, read_text
from envs.forms.form import Form
from envs.native.encodings import own_encodings
from envs.native.game import NativeGame
from envs.native.registry import native_game
from envs.storage import PathLike
from envs.tree import cache
from envs.tree.compiler import compile_tree, too_large
from envs.tree.infostates import Reader, infostate_namer
from envs.tree.size import node_limit
from envs.tree.states import find_infostate, representatives
from envs.tree.tree import Tree

FILE_SUFFIXES = (".efg", ".nfg", ".csv")


@dataclass(frozen=True)
class GameDefinition:
    """All that is needed to load a game again, on any machine."""

    name: str  # the game string, or the file's name
    format: str = "openspiel"  # or a file's suffix; "object" for a pyspiel.Game that no string reloads
    text: str = ""  # the file's contents
    code: str = ""  # the record of a reference to the user's code


class Game:
    """Made by `load_game`."""

    def __init__(
        self, definition: GameDefinition, spiel: pyspiel.Game | None = None, max_nodes: int | None = None
    ) -> None:
        self.definition, self.name = definition, definition.name
        self.max_nodes = node_limit(os.environ.get("RPG_MAX_NODES")) if max_nodes is None else max_nodes
        self.original: pyspiel.Game = _open(definition) if spiel is None else spiel
        self.spiel: pyspiel.Game = turn_based(self.original, self.name)
        self.num_players: int = self.spiel.num_players()
        self.num_actions: int = self.spiel.num_distinct_actions()
        self._inputs: WeakKeyDictionary[Encoding, Singles] = WeakKeyDictionary()

    def __repr__(self) -> str:
        return f"Game({self.name!r})"

    @cached_property
    def identity(self) -> str:
        """Equal for two spellings of one game: parameters in any order, defaults written out or not."""
        if self.definition.text:
            return self.definition.format + self.definition.text
        if rules := getattr(self.native, "identity", None):
            return str(rules)
        return repr((self.original.get_type().short_name, _sorted(self.original.get_parameters())))

    @cached_property
    def features(self) -> Features:
        return Features(self.spiel)

    @cached_property
    def native(self) -> NativeGame | None:
        """Our own version of these rules, if there is one. A game that has a tree should use that instead."""
        return native_game(self.original)

    @property
    def native_form(self) -> Form | None:
        """The sequence form of a native game that is too large for a tree."""
        return None if self.native is None or self.has_tree else self.native.form

    @cached_property
    def own_encodings(self) -> dict[str, Encoding]:
        """Those that the game offers beside its tensor. New runs take the first."""
        return {} if self.native is None else own_encodings(self.native.simulator)

    def encoding(self, record: EncodingRecord | None = None) -> Encoding:
        """The encoding that made this record; by default, `features` as they are."""
        record = record or {"name": TENSOR}
        name = record["name"]
        if name == OBSERVER_TENSOR and hasattr(self.spiel, "make_py_observer"):
            return ObserverTensor(self.spiel)
        if name in (TENSOR, OBSERVER_TENSOR):
            return ScaledTensor(self.features, record.get("scales"))
        require(name in self.own_encodings, f"{self.name} has no encoding {name!r}. Upgrade regret-pg.")
        return self.own_encodings[name]

    def inputs(self, encoding: Encoding) -> Singles:
        """[I, encoding.size] what a network reads at each infostate of the tree."""
        if encoding not in self._inputs:
            if isinstance(encoding, ScaledTensor):
                rows = encoding.rescale(self.tree.features)
            else:
                rows = np.empty((self.tree.num_infostates, encoding.size), np.float32)
                for infostate, state in representatives(self.spiel, self.tree):
                    rows[infostate] = encoding([state])[0]
            self._inputs[encoding] = rows
        return self._inputs[encoding]

    @cached_property
    def infostate_name(self) -> Reader | None:
        """(state, player) -> the string by which a table knows an infostate; None if the game has none."""
        return infostate_namer(self.spiel)

    def infostate_at(self, state: pyspiel.State) -> int:
        """The tree's infostate at a decision of the turn-based form."""
        tree = self.tree
        assert self.infostate_name is not None
        try:
            return find_infostate(self.spiel, tree, self.infostate_name, state)
        except LookupError:
            name = self.infostate_name(state, state.current_player())
            raise InputError(f"{self.name} has no infostate {name!r}. Give a state of that game.") from None

    @property
    def payoff_range(self) -> float:
        """The highest payoff less the lowest, as the game declares them; 1 if it declares none."""
        spread = float(self.spiel.max_utility() - self.spiel.min_utility())
        return spread if 0 < spread < float("inf") else 1.0

    @property
    def tree(self) -> Tree:
        """The compiled tree. Raises `NoTree`, saying why, if the game has none."""
        if isinstance(self._compiled, NoTree):
            raise self._compiled
        return self._compiled

    @property
    def has_tree(self) -> bool:
        return isinstance(self._compiled, Tree)

    @property
    def recall_note(self) -> dict[str, str]:
        """What every result says of a game whose players forget; empty for any other."""
        if not (self.has_tree and self.tree.forgets):
            return {}
        player, string = next(key for key, alike in self.tree.by_string.items() if len(alike) > 1)
        return {
            "imperfect_recall": "results are for players and responders who remember all that they saw and "
            f"did; in the game itself, player {player} forgets at {quote(string)}"
        }

    @cached_property
    def _compiled(self) -> Tree | NoTree:
        tree = cache.load_tree(self.identity) if self._cacheable else None
        if tree is not None:
            return tree if tree.num_nodes <= self.max_nodes else too_large(self.name, self.max_nodes)
        try:
            tree = compile_tree(self.spiel, self.features, name=self.name, max_nodes=self.max_nodes)
        except NoTree as refusal:
            return refusal.with_traceback(None)  # the traceback would keep the whole walk alive
        if self._cacheable:
            cache.save_tree(self.identity, tree)
        return tree

    @property
    def _cacheable(self) -> bool:
        """Not if the rules live in a user's code, or in a file that a parameter names: both can change."""
        if self.definition.text:
            return True
        package = type(self.original).__module__.partition(".")[0]
        built_in = self.definition.format != "object" and package in ("pyspiel", "open_spiel", "envs")
        return built_in and "filename" not in self.identity


GameLike: TypeAlias = Game | PathLike | pyspiel.Game


def load_game(game: GameLike, *, max_nodes: int | None = None) -> Game:
    """Load an OpenSpiel game string, a named game, a .efg, .nfg or .csv file, or a `pyspiel.Game`.

    `max_nodes` limits the size of its tree; the default is RPG_MAX_NODES, or 3,000,000.
    """
    if isinstance(game, Game):
        return game if max_nodes is None else Game(game.definition, game.original, max_nodes)
    if isinstance(game, pyspiel.Game):
        return Game(_define(game), game, max_nodes)
    if not isinstance(game, str | os.PathLike):
        raise InputError(f"{game!r} is not a game. Give a game string such as 'kuhn_poker', or a file.")
    path = Path(named_file(str(game)) or game)
    if path.suffix.lower() in FILE_SUFFIXES:
        return Game(GameDefinition(path.name, path.suffix.lower(), read_text(path)), None, max_nodes)
    if path.suffix and os.path.isfile(path):
        raise InputError(f"{path} is not a game file. Its name must end in {', '.join(FILE_SUFFIXES)}.")
    return Game(GameDefinition(str(game).strip()), None, max_nodes)


def turn_based(game: pyspiel.Game, name: str) -> pyspiel.Game:
    dynamics = game.get_type().dynamics
    if dynamics == pyspiel.GameType.Dynamics.MEAN_FIELD:
        raise InputError(f"{name} is a mean-field game, and those are out of scope. Choose another game.")
    if dynamics == pyspiel.GameType.Dynamics.SIMULTANEOUS:
        return pyspiel.convert_to_turn_based(game)
    return game


def _open(definition: GameDefinition) -> pyspiel.Game:
    if definition.format == "openspiel":
        return load_registered(definition.name)
    if definition.format in FILE_SUFFIXES:
        from envs.files.games import parse_game

        return parse_game(definition.text, definition.format, definition.name)
    raise InputError(
        f"{definition.name} was given as a Python object, so it cannot be loaded by name. "
        "Pass the same object again as `game`."
    )


def _define(game: pyspiel.Game) -> GameDefinition:
    kind = game.get_type()
    # A game built from EFG or NFG text, or from a matrix, has a string that does not describe it.
    described = kind.default_loadable or kind.short_name == "turn_based_simultaneous_game"
    reloads = described and kind.short_name in pyspiel.registered_names()
    return GameDefinition(str(game).removesuffix("()"), "openspiel" if reloads else "object")


def _sorted(parameters: object) -> object:
    if isinstance(parameters, dict):
        return sorted((key, _sorted(value)) for key, value in parameters.items())
    return parameters
