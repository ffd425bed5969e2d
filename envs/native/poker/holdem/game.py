"""Limit hold'em as a native game."""

import pyspiel

from envs.native.game import NativeGame
from envs.native.poker.holdem.form import form_of
from envs.native.poker.holdem.rivers import rivers_of
from envs.native.poker.holdem.rules import read_rules
from envs.native.poker.holdem.simulator import HoldemSimulator


def recognize(game: pyspiel.Game) -> NativeGame | None:
    if (rules := read_rules(game.get_parameters())) is None:
        return None
    tensor_moves = game.max_game_length()
    simulator = HoldemSimulator(rules, tensor_moves)
    identity = repr((rules, tensor_moves)) + (f" on {rules.fixed_board}" if rules.fixed_board else "")
    return NativeGame(simulator, lambda: form_of(simulator), identity, rivers_of(simulator))
