"""Poker's own unit, thousandths of a big blind per game (mbb/g), beside a result's figures in chips."""

from collections.abc import Mapping
from typing import Any

from envs.game import Game

_IN_CHIPS = (
    "nash_conv",
    "nash_conv_current",
    "nash_conv_average",
    "nash_conv_estimate",
    "nash_conv_lower_bound",
    "nash_conv_lower_bound_ci95",
    "exploitability",
    "exploitability_lower_bound",
    "gains",
    "values",
    "values_ci95",
    "responder_values",
    "return",
    "returns",
    "mean_returns",
    "return_vs_cfr",
    "return_vs_cfr_ci95",
    "return_vs_opponent",
    "return_vs_opponent_ci95",
    "return_vs_uniform",
    "return_vs_uniform_ci95",
    "best_response_return",
    "gain",
    "best_response_gain",
    "added_exploitability",
    "ci95",
)


def with_mbb(result: Mapping[str, Any], game: Game) -> dict[str, Any]:
    """In a game with blinds, each figure in chips is followed by the same in mbb/g."""
    big_blind, both = getattr(game.native, "big_blind", None), {}
    for key, value in result.items():
        both[key] = value
        if big_blind and key in _IN_CHIPS:
            both[f"{key}_mbb"] = _scaled(value, 1000 / big_blind)
    return both


def _scaled(value: Any, factor: float) -> Any:
    if isinstance(value, list):
        return [_scaled(item, factor) for item in value]
    return None if value is None else value * factor
