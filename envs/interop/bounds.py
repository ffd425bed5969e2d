"""The space that holds a game's features. OpenSpiel states no bounds for its tensors."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pyspiel
from gymnasium import spaces

from envs.arrays import Singles
from envs.game import Game
from envs.interop.tour import every_state, is_small, random_states
from envs.sampling.survey import is_environment

_STATES_TRIED, _STATES_AT_ONCE = 2_000, 256

_BOUNDS: dict[str, Singles] = {}  # by identity, since a vector of environments loads its game many times


def feature_space(game: Game) -> spaces.Space[Any]:
    """Infinite where no bound is known: a wrapper that rescales then refuses, and does not flatten."""
    if game.has_own_string and game.identity not in _BOUNDS:
        _BOUNDS[game.identity] = _bounds(game)
    low, high = _BOUNDS[game.identity] if game.has_own_string else _bounds(game)
    constant = low == high  # a wrapper would divide by zero
    return spaces.Box(np.where(constant, low.clip(max=0), low), np.where(constant, high.clip(min=1), high))


def _bounds(game: Game) -> Singles:
    """[2, features]"""
    if is_environment(game):
        declared: Singles = game.spiel.host.bounds()
        return declared
    if game.features.source == "hashed string":
        ends = -1.0, 1.0
    elif is_small(game):
        return _extremes(game, every_state(game))
    else:
        ends = (0.0, 1.0) if _is_binary_code(game) else (-np.inf, np.inf)
    return np.repeat(np.array(ends, np.float32)[:, None], game.features.size, axis=1)


def _is_binary_code(game: Game) -> bool:
    """Most of OpenSpiel's own tensors are, and the others show it at once. Nothing is assumed of a user's."""
    players = range(game.num_players)
    return game.has_own_string and all(
        np.isin(game.features([state] * len(players), players), (0, 1)).all()
        for state in random_states(game, _STATES_TRIED)
    )


def _extremes(game: Game, states: Iterator[pyspiel.State]) -> Singles:
    low, high = np.full((2, game.features.size), [[np.inf], [-np.inf]], np.float32)
    while some := list(islice(states, _STATES_AT_ONCE)):
        rows = game.features(some * game.num_players, np.arange(game.num_players).repeat(len(some)).tolist())
        low, high = np.minimum(low, rows.min(axis=0)), np.maximum(high, rows.max(axis=0))
    return np.array([low, high])
