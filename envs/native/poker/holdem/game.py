"""Limit hold'em as a native game."""

from functools import cached_property

import pyspiel

from envs.native.poker.holdem.boards import Boards
from envs.native.poker.holdem.form import HoldemForm, has_form
from envs.native.poker.holdem.rules import Rules, read_rules
from envs.native.poker.holdem.simulator import HoldemSimulator


class Holdem:
    def __init__(self, rules: Rules, tensor_moves: int) -> None:
        self.rules, self.simulator = rules, HoldemSimulator(rules, tensor_moves)
        self.identity, self.big_blind = repr((rules, tensor_moves)), max(rules.blinds)

    @cached_property
    def form(self) -> HoldemForm | None:
        return HoldemForm(self.simulator, Boards(self.rules, folded=True)) if has_form(self.rules) else None


def recognize(game: pyspiel.Game) -> Holdem | None:
    rules = read_rules(game.get_parameters())
    return None if rules is None else Holdem(rules, game.max_game_length())
