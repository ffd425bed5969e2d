"""Limit hold'em games of any size."""

import pyspiel

from envs.native.registry import native_game

FLOP = {
    "betting": "limit",
    "numPlayers": 2,
    "numRounds": 2,
    "blind": "50 100",
    "raiseSize": "100 100",
    "firstPlayer": "1 2",
    "maxRaises": "3 3",
    "numSuits": 4,
    "numRanks": 13,
    "numHoleCards": 2,
    "numBoardCards": "0 3",
}


def holdem(**changes):
    """The game string of flop hold'em, with these parameters changed."""
    return f"universal_poker({','.join(f'{key}={value}' for key, value in (FLOP | changes).items())})"


def native(name):
    return native_game(pyspiel.load_game(name))
