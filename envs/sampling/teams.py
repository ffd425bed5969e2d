"""Who plays with whom. No game declares its teams, so they are read from its payoffs."""

from weakref import WeakKeyDictionary

import numpy as np

from envs.game import Game
from envs.sampling.survey import survey

# Seats are taken for a team only if they agreed on so many episodes, or on so many different payoffs.
_EPISODES_TO_TELL, _PAYOFFS_TO_TELL = 20, 3

_TEAMS: WeakKeyDictionary[Game, list[list[int]]] = WeakKeyDictionary()


def teams(game: Game) -> list[list[int]]:
    """Seats that always earn the same. In a game without a tree, that is judged from random play."""
    if game not in _TEAMS:
        _TEAMS[game] = _teams(game)
    return _TEAMS[game]


def is_one_team(game: Game) -> bool:
    """Whether several players share one aim, so that there is nobody to play against."""
    return game.num_players > 1 and len(teams(game)) == 1


def sides(game: Game) -> list[list[int]]:
    """What a player takes in turn in a match: each team, or if there is but one, each seat."""
    is_plain = game.num_players <= 2 or is_one_team(game)
    return [[seat] for seat in range(game.num_players)] if is_plain else teams(game)


def _teams(game: Game) -> list[list[int]]:
    if not game.has_tree and survey(game).has_common_payoffs:
        return [list(range(game.num_players))]
    payoffs = game.tree.terminal_payoffs if game.has_tree else survey(game).returns
    least = 2 if game.has_tree or len(payoffs) >= _EPISODES_TO_TELL else _PAYOFFS_TO_TELL
    found: dict[object, list[int]] = {}
    for seat, own in enumerate(payoffs.T + 0.0):  # which turns −0 into 0
        found.setdefault(own.tobytes() if len(np.unique(own)) >= least else seat, []).append(seat)
    return list(found.values())


def constant_sum(game: Game) -> float | None:
    """What the players' returns always sum to, if the game declares that or its tree shows it."""
    kind = game.spiel.get_type()
    if game.num_players == 1:
        return None
    if kind.utility in (kind.Utility.ZERO_SUM, kind.Utility.CONSTANT_SUM):
        return float(game.spiel.utility_sum() or 0.0)
    if not game.has_tree:
        return None
    payoffs = game.tree.terminal_payoffs
    totals = payoffs.sum(axis=1)
    return float(totals[0]) if np.ptp(totals) <= 1e-12 * np.abs(payoffs).max() else None
