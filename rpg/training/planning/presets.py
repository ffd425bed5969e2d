"""The tuned settings in agents/neural/presets.

Top-level keys are for every agent, and a table is for those in its name, such as ["qpg rpg"]. Later tables
override earlier ones. Each may have a table `by_budget`, whose lists give a setting's value at each of the
file's `budgets`.
"""

import math
import tomllib
from collections.abc import Mapping
from importlib import resources
from typing import Any

import numpy as np
import pyspiel

from agents.neural.nn.schedules import anneal
from envs.catalog.named import NAMED_GAMES
from envs.game import Game, load_game
from envs.sampling.facts import survey

_SMALL_INFOSTATES = 200
_MOST_STEPS = {"large": math.inf, "short": 10, "very_short": 3}  # of each player, in random play
_USUAL_STEPS = 1e7  # about what a run takes if nothing names its budget


def preset(
    game: Game,
    agent: str,
    *,
    budget: Mapping[str, float] | None = None,
    opponent: bool = False,
    storeless: bool = False,
) -> dict[str, Any]:
    """The defaults, then those for what the game is like, those tuned on it, and those for the run's kind.

    `budget` has the episodes, steps or minutes that were asked for. `storeless` is a run that keeps the
    regrets of a game with a tree in its network.
    """
    folder = resources.files("agents.neural") / "presets"
    files = {path.name: tomllib.loads(path.read_text("utf-8")) for path in folder.iterdir() if path.is_file()}
    layers = [files[f"{name}.toml"] for name in ("defaults", *_traits(game))]
    layers += [file for file in files.values() if "game" in file and _is_for(file.pop("game"), game)]
    if storeless and game.has_tree:
        layers.append(files["storeless.toml"])
    if opponent:
        layers.append(files["opponent.toml"])
    named = [{"episodes": layer["episodes"]} for layer in layers if "episodes" in layer]
    budget = budget or (named[-1] if named else {"steps": _USUAL_STEPS})
    values: dict[str, Any] = {}
    for layer in layers:
        for table in (layer, *_tables_for(agent, layer)):
            values |= {key: value for key, value in table.items() if not isinstance(value, dict)}
            for key, tuned in table.get("by_budget", {}).items():
                values[key] = _between(tuned, _place(budget, layer["budgets"], game))
    return values


def _tables_for(agent: str, file: Mapping[str, Any]) -> list[dict[str, Any]]:
    return [table for names, table in file.items() if isinstance(table, dict) and agent in names.split()]


def _place(budget: Mapping[str, float], budgets: Mapping[str, list[float]], game: Game) -> float:
    """Where the budget lies among those that were tuned for, as a fractional index on a log scale."""

    def place(unit: str, amount: float) -> float:
        if unit not in budgets:
            steps = survey(game).steps_per_episode
            unit, amount = ("steps", amount * steps) if unit == "episodes" else ("episodes", amount / steps)
        return float(np.interp(np.log(amount), np.log(budgets[unit]), np.arange(len(budgets[unit]))))

    return min(place(*each) for each in budget.items())  # the first to run out ends the run


def _between(tuned: list[Any], place: float) -> Any:
    """A number lies between its neighbours. Anything else is the nearer one."""
    low, high = tuned[math.floor(place)], tuned[math.ceil(place)]
    if low == high or type(low) not in (int, float):
        return tuned[round(place)]
    value = anneal(low, high, place % 1)
    return round(value) if isinstance(low, int) else float(f"{value:.3g}")


def _traits(game: Game) -> list[str]:
    if game.has_tree:
        return ["small"] if game.tree.num_infostates <= _SMALL_INFOSTATES else []
    if not _needs_mixing(game.original.get_type()):
        return ["large"]
    steps = survey(game).steps_per_episode / game.num_players
    return [name for name, most in _MOST_STEPS.items() if steps <= most]


def _needs_mixing(kind: pyspiel.GameType) -> bool:
    """Whether the players are opposed, and something is hidden from them."""
    opposed = kind.utility in (kind.Utility.ZERO_SUM, kind.Utility.CONSTANT_SUM)
    is_open = kind.information == kind.Information.PERFECT_INFORMATION
    return opposed and (not is_open or kind.dynamics == kind.Dynamics.SIMULTANEOUS)


def _is_for(name: str, game: Game) -> bool:
    family = NAMED_GAMES[name]().get_type().short_name if name in NAMED_GAMES else name.partition("(")[0]
    return family == game.original.get_type().short_name and load_game(name).identity == game.identity
