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
        self.identity = repr((rules, tensor_moves)) + (
            f" on {rules.fixed_board}" if rules.fixed_board else ""
        )
        self.big_blind = max(rules.blinds)

    @cached_property
    def form(self) -> HoldemForm | None:
        if not has_form(self.rules):
            return None
        suits_alike = not self.rules.fixed_board
        return HoldemForm(self.simulator, Boards(self.rules, folded=suits_alike))


def recognize(game: pyspiel.Game) -> Holdem | None:
    rules = read_rules(game.get_parameters())
    return None if rules is None else Holdem(rules, game.max_game_length())
