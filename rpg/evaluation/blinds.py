"""Poker's own unit, thousandths of a big blind per game (mbb/g), beside a result's figures in chips."""

from collections.abc import Mapping
from typing import Any

from envs.game import Game

# A figure is in chips if its name has one of these words, as nash_conv_average and mean_returns do.
_IN_CHIPS = {"nash", "exploitability", "gain", "gains", "values", "return", "returns", "ci95"}


def with_mbb(result: Mapping[str, Any], game: Game) -> dict[str, Any]:
    """In a game with blinds, each figure in chips is followed by the same in mbb/g."""
    big_blind, both = _big_blind(game), {}
    for key, value in result.items():
        both[key] = value
        if big_blind and _IN_CHIPS.intersection(key.split("_")):
            both[f"{key}_mbb"] = _scaled(value, 1000 / big_blind)
    return both


def _big_blind(game: Game) -> int:
    """0 in a game that has none."""
    if game.original.get_type().short_name != "universal_poker":
        return 0
    parameters = game.original.get_parameters()
    return max(map(int, str(parameters.get("blind", "")).split()), default=0)


def _scaled(value: Any, factor: float) -> Any:
    if isinstance(value, list):
        return [_scaled(item, factor) for item in value]
    return None if value is None else value * factor
