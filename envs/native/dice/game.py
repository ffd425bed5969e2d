"""Which of OpenSpiel's games of liar's dice are native."""

import pyspiel

from envs.native.dice.form import DiceForm
from envs.native.dice.rules import Rules
from envs.native.dice.simulator import DiceSimulator
from envs.native.game import NativeGame

_MOST_BIDS = 62  # the actions taken are the bits of one integer
_MOST_BIDS_OF_A_FORM = 30  # each bid doubles the game
_BY_QUANTITY = {"reset-face": True, "reset-quantity": False}


def recognize(game: pyspiel.Game) -> NativeGame | None:
    given = game.get_parameters()
    known = given.keys() == {"players", "numdice", "dice_sides", "bidding_rule"}
    if not known or given["players"] != 2 or given["bidding_rule"] not in _BY_QUANTITY:
        return None
    rules = Rules(given["numdice"], given["dice_sides"], _BY_QUANTITY[given["bidding_rule"]])
    if rules.dice < 1 or rules.sides < 2 or rules.bids > _MOST_BIDS:
        return None
    has_form = rules.bids <= _MOST_BIDS_OF_A_FORM
    return NativeGame(DiceSimulator(rules), lambda: DiceForm(rules) if has_form else None)
