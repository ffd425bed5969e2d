"""The tuned settings in agents/neural/presets. Top-level keys are for every agent, and a table is for one."""

import math
import tomllib
from importlib import resources
from typing import Any

import pyspiel

from envs.catalog.named import NAMED_GAMES
from envs.game import Game, load_game
from envs.sampling.playouts import survey

_SMALL_INFOSTATES = 200
_MOST_STEPS = {"large": math.inf, "short": 10, "very_short": 3}  # of each player, in random play


def preset(game: Game, agent: str, *, opponent: bool = False, storeless: bool = False) -> dict[str, Any]:
    """The defaults, then those for what the game is like, those tuned on it, and those for the run's kind.

    `storeless` is a run that keeps the regrets of a game with a tree in its network.
    """
    folder = resources.files("agents.neural") / "presets"
    files = {path.name: tomllib.loads(path.read_text("utf-8")) for path in folder.iterdir() if path.is_file()}
    layers = [files[f"{name}.toml"] for name in ("defaults", *_traits(game))]
    layers += [file for file in files.values() if "game" in file and _is_for(file.pop("game"), game)]
    if storeless and game.has_tree:
        layers.append(files["storeless.toml"])
    if opponent:
        layers.append(files["opponent.toml"])
    values: dict[str, Any] = {}
    for layer in layers:
        values |= {key: value for key, value in layer.items() if not isinstance(value, dict)}
        values |= layer.get(agent, {})
    return values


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
