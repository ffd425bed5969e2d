"""Telling games apart.

A name and parameters identify only OpenSpiel's own games. A matrix, a wrapper or a user's class can take
any name, and a parameter can name a file that changes. Such a game is known by how it plays.
"""

import hashlib
import random
import re
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyspiel

from envs.inputs.features import Features
from envs.tree.spiel.infostates import declares_sampling, simultaneous_game
from envs.tree.spiel.quirks import nested_parameters, quietly, registered_kind
from envs.tree.tree import Tree

_INSTALLED = ("open_spiel", "envs")
FILE_PARAMETER = re.compile(r"(^|_)(file|filename|path|root)$")
# Fixed for ever, since runs store the digests.
_FIRST_NODES, _RANDOM_MOVES, _ENVIRONMENT_MOVES = 2_000, 2_000, 300


def known_identity(game: pyspiel.Game, *, by_name: bool) -> str | None:
    """A string that says all the rules, if there is one. A turn-based form has that of its game.

    `by_name` says that we loaded the game from a string, so that its parameters name any game inside it.
    """
    if (inner := simultaneous_game(game)) is not None:
        return known_identity(inner, by_name=by_name)
    kind, package = game.get_type(), type(game).__module__.partition(".")[0]
    if package == "pyspiel" and isinstance(game, pyspiel.NormalFormGame):
        return repr((kind.short_name, _hash(kind.__getstate__(), *normal_form(game))))
    if not (package == "pyspiel" or (by_name and package in _INSTALLED)):
        return None
    parameters = _parameters(game)
    if any(_named_files(parameters)) or not (by_name or _stands_alone(kind.short_name)):
        return None
    for key, value in parameters.items():
        if isinstance(value, dict):
            parameters[key] = _inner_identity(value)
    return None if None in parameters.values() else repr((kind.short_name, sorted(parameters.items())))


def normal_form(game: pyspiel.NormalFormGame) -> tuple[list[list[str]], list[list[float]]]:
    """Each player's action names, and their payoffs with the last player's action counting fastest."""
    state, players = game.new_initial_state(), range(game.num_players())
    names = [[state.action_to_string(p, action) for action in state.legal_actions(p)] for p in players]
    return names, [np.ravel(game.player_utilities(player)).tolist() for player in players]


def sample_digest(game: pyspiel.Game, features: Features) -> str:
    """Of a turn-based game's sizes, parameters and files, its first nodes, and some fixed lines of play."""
    kind, parameters = game.get_type(), _parameters(simultaneous_game(game) or game)
    files = [
        hashlib.sha256(path.read_bytes()).hexdigest() for path in _named_files(parameters) if path.is_file()
    ]
    width = features.size - features.once_omitted
    facts = [kind.long_name, game.num_players(), game.num_distinct_actions(), width, files]
    facts += sorted(f"{key}={value}" for _, key, value in nested_parameters(parameters))
    if hasattr(game, "with_seed"):  # an environment, whose observations may differ in the last digit
        plays = {_hash(*_random_play(game.with_seed(0), None, _ENVIRONMENT_MOVES)) for _ in range(2)}
        return _hash(*facts, *plays) if len(plays) == 1 else _hash(*facts)
    if declares_sampling(game):
        return _hash(*facts)
    plays = {_hash(*_random_play(game, features, _RANDOM_MOVES)) for _ in range(2)}
    # Two plays differ if the game draws random numbers, and does not say so.
    return _hash(*facts, *plays, *_first_nodes(game)) if len(plays) == 1 else _hash(*facts)


def tree_digest(tree: Tree, features: Features) -> str:
    """Of all the rules, and of what a network sees. Names are left out, since no result depends on them."""
    shape = (tree.node_infostate, tree.node_children, tree.first_infostate, tree.sequence_action)
    numbers = (tree.node_chance, tree.node_earned, tree.terminal_payoffs)
    arrays = [*shape, *map(_rounded, numbers), tree.features[:, features.once_omitted :]]
    return _hash(*(hashlib.sha256(np.ascontiguousarray(array).data).hexdigest() for array in arrays))


def same_rules(one: str, other: str) -> bool:
    """Each is a sample's digest, then a slash, then the tree's if the game had a tree."""
    (sample, tree), (other_sample, other_tree) = one.split("/"), other.split("/")
    return tree == other_tree if tree and other_tree else sample == other_sample


def _stands_alone(name: str) -> bool:
    """Whether OpenSpiel makes a game of this name from its parameters alone, and never from another game."""
    kind = registered_kind(name)
    return kind is not None and kind.default_loadable and {} not in kind.parameter_specification.values()


def _inner_identity(parameters: dict[str, Any]) -> str | None:
    name = parameters.get("name")
    if name not in pyspiel.registered_names():
        return None
    with quietly():
        game = pyspiel.load_game(name, {key: value for key, value in parameters.items() if key != "name"})
    return known_identity(game, by_name=game.get_type().short_name == name)


def _parameters(game: pyspiel.Game) -> dict[str, Any]:
    """With every default. OpenSpiel itself lists only those that the game has read so far."""
    defaults = game.get_type().parameter_specification
    return {**{key: x for key, x in defaults.items() if x != {}}, **game.get_parameters()}


def _named_files(parameters: dict[str, Any]) -> Iterator[Path]:
    for _, key, value in nested_parameters(parameters):
        if isinstance(value, str) and value and FILE_PARAMETER.search(key):
            yield Path(value)


def _first_nodes(game: pyspiel.Game) -> Iterator[object]:
    root = game.new_initial_state()  # held to the end: in some games, copies point into their original
    waiting, room = deque([root]), _FIRST_NODES
    while waiting:
        state = waiting.popleft()
        yield _describe(state)
        actions = state.legal_actions()[:room]
        waiting.extend(map(state.child, actions))
        room -= len(actions)


def _random_play(game: pyspiel.Game, features: Features | None, moves: int) -> Iterator[object]:
    rng, state = random.Random(0), game.new_initial_state()
    for _ in range(moves):
        yield _describe(state)
        if state.is_terminal():
            state = game.new_initial_state()
            continue
        if features and not state.is_chance_node():
            yield hashlib.sha256(features([state])[0, features.once_omitted :].data).hexdigest()
        actions = state.legal_actions()
        state.apply_action(actions[int(rng.random() * len(actions))])


def _describe(state: pyspiel.State) -> object:
    if state.is_chance_node():
        return [(int(action), f"{chance:.12g}") for action, chance in state.chance_outcomes()]
    paid = state.is_terminal() or state.get_game().get_type().reward_model.name == "REWARDS"
    returns = [f"{x + 0.0:.12g}" for x in state.returns()] if paid else []
    return int(state.current_player()), [int(action) for action in state.legal_actions()], returns


def _rounded(values: Any) -> Any:
    """To twelve digits, since two machines' mathematics can differ in the last."""
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.rint(fraction * 2**40), exponent - 40) + 0.0


def _hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]
