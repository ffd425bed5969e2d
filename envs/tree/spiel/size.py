"""How large a game's tree is, estimated without walking it."""

import numpy as np
import pyspiel

from envs.errors import InputError
from envs.tree.spiel.infostates import declares_sampling

MAX_NODES = 3_000_000
_SMALL_NODES = 50_000  # fixed, since a saved network's inputs must not depend on a setting


def estimate_nodes(game: pyspiel.Game, *, width: int, stop_above: float) -> float:
    """An unbiased estimate of the node count, by stochastic enumeration (Rubinstein 2013).

    Goes down level by level, keeping `width` random states that stand for the whole level. It is exact
    while no level is wider, and returns early once the count passes `stop_above`.
    """
    rng = np.random.default_rng(0)
    root = game.new_initial_state()  # held to the end: in some games, copies point into their original
    level, weight, total = [root], 1.0, 1.0
    while level:
        edges = [(state, action) for state in level for action in state.legal_actions()]
        total += weight * len(edges)
        if total > stop_above:
            break
        if len(edges) > width:
            weight *= len(edges) / width
            edges = [edges[i] for i in rng.choice(len(edges), width, replace=False)]
        children = (state.child(action) for state, action in edges)
        level = [child for child in children if not child.is_terminal()]
    return total


def is_too_large(game: pyspiel.Game, max_nodes: int) -> bool:
    """A rough look settles clear cases in milliseconds; only a game near the limit gets a careful one."""
    rough = estimate_nodes(game, width=64, stop_above=30 * max_nodes)
    if not max_nodes / 30 < rough < 30 * max_nodes:
        return rough > max_nodes
    return estimate_nodes(game, width=4096, stop_above=1.1 * max_nodes) > 1.1 * max_nodes


def is_small_tree(game: pyspiel.Game) -> bool:
    """By an exact count, after a rough look has ruled out the giants."""
    giant = 30 * _SMALL_NODES
    if declares_sampling(game) or estimate_nodes(game, width=64, stop_above=giant) > giant:
        return False
    return estimate_nodes(game, width=_SMALL_NODES, stop_above=_SMALL_NODES) <= _SMALL_NODES


def node_limit(setting: str | None) -> int:
    """The limit that the environment variable RPG_MAX_NODES sets, or the default."""
    if setting is None:
        return MAX_NODES
    try:
        limit = int(float(setting))
    except (ValueError, OverflowError):
        limit = 0
    if limit < 1:
        raise InputError(f"RPG_MAX_NODES is {setting!r}. Set it to a positive number, such as {MAX_NODES}.")
    return limit
