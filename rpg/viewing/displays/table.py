"""The table of displays. Any other game is shown in its own words."""

from collections.abc import Callable

import pyspiel

from envs.catalog.leduc import LeducGame
from envs.game import Game
from envs.tree.spiel.infostates import simultaneous_game
from rpg.viewing.displays import boards, dice, goofspiel, poker
from rpg.viewing.displays.display import Display

DISPLAYS: dict[str, Callable[[pyspiel.Game], Display | None]] = {
    "kuhn_poker": poker.Kuhn,
    "leduc_poker": poker.Leduc,
    "leduc_5": poker.RankedLeduc,
    "universal_poker": poker.holdem,
    "liars_dice": dice.LiarsDice,
    "goofspiel": goofspiel.Goofspiel,
    "phantom_ttt": boards.tic_tac_toe,
    "dark_hex": boards.dark_hex,
}


def display_for(game: Game) -> Display | None:
    rules = simultaneous_game(game.original) or game.original
    # A user's own game, or a matrix, may take any name.
    built_in = type(rules).__module__.partition(".")[0] == "pyspiel" or type(rules) is LeducGame
    make = DISPLAYS.get(rules.get_type().short_name)
    return make(rules) if make and built_in and not isinstance(rules, pyspiel.NormalFormGame) else None
