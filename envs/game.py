"""A game: where it came from, its turn-based OpenSpiel form, its features and its tree."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
import pyspiel

from envs.arrays import Singles
from envs.catalog.code import references
from envs.catalog.definition import (
    EXPLICIT_SUFFIXES,
    FILE_SUFFIXES,
    GameDefinition,
    as_game,
    define_named,
    define_object,
    is_own_name,
    make_from_code,
    open_game,
    turn_based,
)
from envs.catalog.identity import known_identity, same_rules, sample_digest, tree_digest
from envs.catalog.recipes import Recipe, recipe
from envs.catalog.simulated import SimulatedGame
from envs.checking.lines import QUICK, THOROUGH, Effort
from envs.checking.replay import replay_fault
from envs.checking.rules import leak_on_tree
from envs.errors import InputError, NoTree, Unsound, require
from envs.files.text import quote
from envs.forms.form import Form
from envs.inputs.encoding import (
    GUESSED_SEAT,
    OBSERVER_TENSOR,
    SEATED,
    TENSOR,
    Encoding,
    EncodingRecord,
    ObserverTensor,
    ScaledTensor,
    Seated,
)
from envs.inputs.features import Features
from envs.inputs.history import HISTORY, History
from envs.inputs.symmetries import Symmetries, whole_group
from envs.native.game import NativeGame
from envs.native.registry import native_game
from envs.simulator import OwnEncoding, Simulator
from envs.storage import PathLike
from envs.tree import cache
from envs.tree.compiler import compile_tree, too_large
from envs.tree.spiel.infostates import Reader, infostate_namer, simultaneous_game
from envs.tree.spiel.quirks import is_users_class
from envs.tree.spiel.size import node_limit
from envs.tree.states import find_infostate, representatives
from envs.tree.tree import Tree

__all__ = ["FILE_SUFFIXES", "Game", "GameDefinition", "GameLike", "load_game"]

_WALKED_TWICE = 20_000  # nodes. A draw on one rare line escapes the sample of lines, but not a second walk


class Game:
    """A game with `num_players` seats and `num_actions` actions, made by `load_game`.

    `original` is OpenSpiel's game, and `spiel` is its turn-based form, in which all play takes place.
    """

    def __init__(
        self,
        definition: GameDefinition,
        spiel: pyspiel.Game | None = None,
        max_nodes: int | None = None,
        maker: Callable[[], Any] | None = None,
        symmetries: Symmetries | None = None,
    ) -> None:
        self.definition, self.name = replace(definition, rules=None), definition.name
        self.maker = maker  # the user's class or function, if one made the game
        self.max_nodes = node_limit(os.environ.get("RPG_MAX_NODES")) if max_nodes is None else max_nodes
        self.original: pyspiel.Game = open_game(definition) if spiel is None else spiel
        self._by_name = spiel is None and is_own_name(definition, self.original)
        self.spiel: pyspiel.Game = turn_based(self.original, self.name)
        self.num_players: int = self.spiel.num_players()
        self.num_actions: int = self.spiel.num_distinct_actions()
        given = symmetries or getattr(self.original, "symmetries", None)
        self.users_symmetries = given if isinstance(given, Symmetries) else None
        self._inputs: WeakKeyDictionary[Encoding, Singles] = WeakKeyDictionary()

    def __repr__(self) -> str:
        return f"Game({self.name!r})"

    def __deepcopy__(self, memo: object) -> "Game":
        return self  # nothing in it ever changes

    def __reduce__(self) -> tuple[Any, ...]:
        if self.definition.text or (self._by_name and self._known):
            return Game, (self.definition, None, self.max_nodes)
        if self.maker and references.pickles_as_reference(self.maker):
            return partial(load_game, max_nodes=self.max_nodes), (self.name,)
        return from_recipe, (self.definition, recipe(self.original), self.max_nodes)

    @cached_property
    def _known(self) -> str | None:
        """All the rules as a string; None if they live in a user's code or in a file, which can change."""
        if self.definition.format in EXPLICIT_SUFFIXES:
            nodes = len(self.original.tree.sets)  # a lenient reading of the same text may have more
            return f"{self.definition.format}{nodes}{self.definition.text}"
        return (self.native and self.native.identity) or known_identity(self.original, by_name=self._by_name)

    @property
    def identity(self) -> str:
        """Equal for two spellings of one game: parameters in any order, defaults written out or not."""
        return self._known or self.rules

    @cached_property
    def rules(self) -> str:
        """A digest of how the game plays, for `same_rules`."""
        whole = tree_digest(self.tree, self.features) if self.has_tree else ""
        return f"{sample_digest(self.spiel, self.features)}/{whole}"

    @property
    def record(self) -> GameDefinition:
        """What a run stores."""
        reloads = self._known and self.definition.format not in ("object", "reference")
        return replace(self.definition, rules="" if reloads else self.rules)

    @property
    def has_own_string(self) -> bool:
        """Whether OpenSpiel can load the game from its name and parameters."""
        source = self.definition.format  # not `maker`, which a copy in another process lacks
        return source == "openspiel" or (source == "reference" and self._known is not None)

    def is_same(self, other: "Game") -> bool:
        if self.original is other.original:
            return True
        return (
            self._known == other._known
            if self._known and other._known
            else same_rules(self.rules, other.rules)
        )

    @cached_property
    def is_users(self) -> bool:
        """Whether its states may be a user's code, which nothing vouches for."""
        game = simultaneous_game(self.original) or self.original
        may_wrap = type(game) is pyspiel.Game and self._known is None
        return is_users_class(type(game)) or isinstance(game, SimulatedGame) or may_wrap

    def find_replay_fault(self, effort: Effort) -> str | None:
        """Why a line of play does not always go the same way, so that no tree or batch would be right."""
        maker = self.maker
        remake = None if maker is None else lambda: load_game(maker).spiel
        return replay_fault(self.spiel, self.name, effort, remake) if self.is_users else None

    @cached_property
    def replay_fault(self) -> str | None:
        return self.find_replay_fault(QUICK)

    @cached_property
    def features(self) -> Features:
        """Called on a list of states, it gives a row of numbers for each: what the player to move sees."""
        return Features(self.spiel)

    @cached_property
    def native(self) -> NativeGame | None:
        """Our own version of these rules, if there is one. A game that has a tree should use that instead."""
        if isinstance(self.original, SimulatedGame):
            return NativeGame(self.original.simulator, lambda: None)
        return native_game(self.original)

    @cached_property
    def symmetries(self) -> Symmetries | None:
        if self.users_symmetries:
            return whole_group(self.users_symmetries, self.num_actions, int(np.prod(self.features.shape)))
        return self.native.simulator.symmetries if self.native else None

    @property
    def native_form(self) -> Form | None:
        """The sequence form of a native game that is too large for a tree."""
        return None if self.native is None or self.has_tree else self.native.form

    @cached_property
    def own_encodings(self) -> dict[str, Encoding]:
        """Those that the game offers beside its tensor. New runs take the first."""
        names = self.native.simulator.encodings if self.native else ()
        return {
            name: OwnEncoding(self.native.simulator, name) for name in names if self.native and name != TENSOR
        }

    def encoding(self, record: EncodingRecord | None = None) -> Encoding:
        """The encoding that made this record; by default, `features` as they are."""
        record = record or {"name": TENSOR}
        name = record["name"]
        if name == SEATED:
            return Seated(self.encoding(record["inner"]), self.num_players)
        if name == HISTORY:
            return History(self.spiel, self.encoding(record["present"]), record["turns"])
        if name == OBSERVER_TENSOR and hasattr(self.spiel, "make_py_observer"):
            return ObserverTensor(self.spiel)
        if name in (TENSOR, OBSERVER_TENSOR):
            omitted = self.features.once_omitted if record.get(GUESSED_SEAT) else 0
            return ScaledTensor(self.features, record.get("scales"), omitted)
        require(name in self.own_encodings, f"{self.name} has no encoding {name!r}. Upgrade regret-pg.")
        return self.own_encodings[name]

    def inputs(self, encoding: Encoding) -> Singles:
        """[I, encoding.size] what a network reads at each infostate of the tree."""
        tree = self.for_networks.tree
        if encoding not in self._inputs:
            if isinstance(encoding, ScaledTensor):
                rows = encoding.rescale(tree.features)
            elif isinstance(encoding, History):
                rows = encoding.on_tree(tree, self.inputs(encoding.present))
            else:
                rows = np.empty((tree.num_infostates, encoding.size), np.float32)
                for infostate, state in representatives(self.spiel, tree):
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
            if form := self.native_form:
                raise NoTree(
                    f"{self.name} is too large for the compiled tree that this needs: it has about "
                    f"{form.num_infostates:,} infostates, and the limit is {self.max_nodes:,} nodes "
                    "(RPG_MAX_NODES). `rpg eval`, `rpg view` and the CFR solvers need no tree here."
                )
            raise self._compiled
        return self._compiled

    @property
    def has_tree(self) -> bool:
        return isinstance(self._compiled, Tree)

    @property
    def why_inexact(self) -> NoTree | None:
        # Why it has neither a tree nor a native form, if it has neither.
        return self._compiled if isinstance(self._compiled, NoTree) and self.native_form is None else None

    @cached_property
    def for_networks(self) -> "Game":
        """Without its tree if the tensor leaks, since a network is then no function of the infostate."""
        if not (self.has_tree and len(self.tree.leak)):
            return self
        treeless = load_game(self, max_nodes=self.max_nodes)
        leak = leak_on_tree(self.spiel, self.tree, self.name)
        treeless._compiled = Unsound(f"A network has no exact figures here. {leak}")
        return treeless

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
        tree = cache.load_tree(self._known) if self._known else None
        if tree is not None:
            return tree if tree.num_nodes <= self.max_nodes else too_large(self.name, self.max_nodes)
        try:
            tree = self._compile()
        except NoTree as refusal:
            return refusal.with_traceback(None)  # the traceback would keep the whole walk alive
        if self._known:
            cache.save_tree(self._known, tree)
        return tree

    def _compile(self) -> Tree:
        if self.replay_fault:
            raise Unsound(self.replay_fault)
        walk = partial(compile_tree, self.spiel, self.features, name=self.name, max_nodes=self.max_nodes)
        tree, digest = walk(), partial(tree_digest, features=self.features)
        if self.is_users and tree.num_nodes <= _WALKED_TWICE and digest(tree) != digest(walk()):
            raise Unsound(
                self.find_replay_fault(THOROUGH)
                or f"{self.name} hides chance: two walks of its tree differ. Draw only at chance nodes."
            )
        return tree


GameLike: TypeAlias = Game | PathLike | pyspiel.Game | Simulator | Callable[[], Any]


def load_game(game: GameLike, *, max_nodes: int | None = None, symmetries: Symmetries | None = None) -> Game:
    """Load a game string, a game file, a `pyspiel.Game`, a `Simulator` or an environment.

    A class or function that makes one also serves, as does a reference such as "my_game.py:MyGame".
    `max_nodes` limits the size of its tree; the default is RPG_MAX_NODES, or 3,000,000.
    `symmetries` tie the weights of the networks that train on it.
    """
    if isinstance(game, Game):
        if max_nodes is None and symmetries is None:
            return game
        symmetries = symmetries or game.users_symmetries
        again = Game(game.definition, game.original, max_nodes or game.max_nodes, game.maker, symmetries)
        again._by_name = game._by_name
        return again
    if isinstance(game := as_game(game), pyspiel.Game):
        return Game(define_object(game), game, max_nodes, None, symmetries)
    if references.is_reference(game) or callable(game):
        maker = references.load(game, "game")
        definition, made = make_from_code(maker)
        if isinstance(made, Game):
            made, symmetries = made.original, symmetries or made.users_symmetries
        return Game(definition, made, max_nodes, maker, symmetries)
    if not isinstance(game, str | os.PathLike):
        raise InputError(
            f"{game!r} is not a game. Give a game string such as 'kuhn_poker', a file, or an environment."
        )
    return Game(define_named(game), None, max_nodes, None, symmetries)


def from_recipe(definition: GameDefinition, make: Recipe, max_nodes: int) -> Game:
    return Game(definition, make(), max_nodes)
