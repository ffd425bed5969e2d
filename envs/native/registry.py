"""The one list of native games. They are found by a loaded game's rules, however its string was spelled."""

from importlib import import_module

import pyspiel

from envs.native.game import NativeGame

# OpenSpiel's name for the rules -> the module that has `recognize(game) -> NativeGame | None`. It is imported
# only when needed, so that other games start no slower.
_MODULES: dict[str, str] = {
    "dark_hex": "envs.native.boards.game",
    "liars_dice": "envs.native.dice.game",
    "phantom_ttt": "envs.native.boards.game",
    "universal_poker": "envs.native.poker.holdem.game",
}


def native_game(game: pyspiel.Game) -> NativeGame | None:
    """The native game that reproduces `game` exactly, with these parameters, if there is one."""
    module = _MODULES.get(game.get_type().short_name)
    built_in = type(game).__module__.partition(".")[0] == "pyspiel"  # a user's own game may take any name
    if module is None or not built_in or isinstance(game, pyspiel.NormalFormGame):  # as may a matrix
        return None
    native: NativeGame | None = import_module(module).recognize(game)
    return native
