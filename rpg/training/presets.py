"""The tuned settings in agents/neural/presets. Top-level keys are for every agent, and a table is for one."""

import tomllib
from importlib import resources
from typing import Any

from envs.catalog.named import NAMED_GAMES
from envs.game import Game, load_game

_SMALL_INFOSTATES = 200


def preset(game: Game, agent: str, *, opponent: bool = False) -> dict[str, Any]:
    """The defaults, then those for the game's size, those tuned on the game, and those for an opponent."""
    folder = resources.files("agents.neural") / "presets"
    files = {path.name: tomllib.loads(path.read_text("utf-8")) for path in folder.iterdir() if path.is_file()}
    layers = [files["defaults.toml"]]
    if not game.has_tree:
        layers.append(files["large.toml"])
    elif game.tree.num_infostates <= _SMALL_INFOSTATES:
        layers.append(files["small.toml"])
    layers += [file for file in files.values() if "game" in file and _is_for(file.pop("game"), game)]
    if opponent:
        layers.append(files["opponent.toml"])
    values: dict[str, Any] = {}
    for layer in layers:
        values |= {key: value for key, value in layer.items() if not isinstance(value, dict)}
        values |= layer.get(agent, {})
    return values


def _is_for(name: str, game: Game) -> bool:
    family = NAMED_GAMES[name]().get_type().short_name if name in NAMED_GAMES else name.partition("(")[0]
    return family == game.original.get_type().short_name and load_game(name).identity == game.identity
