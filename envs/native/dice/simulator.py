"""Liar's dice, many states at once."""

from collections.abc import Sequence

import numpy as np

from envs.arrays import Floats, Integers, Mask, Singles
from envs.native.dice.rules import Rules, bits, highest, to_move
from envs.simulator import ENDED, Simulator, States

# A state's columns: the set of actions taken, then each player's dice in ascending order.
TAKEN, _DICE = 0, slice(1, None)


class DiceSimulator(Simulator):
    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.deal_sizes = (rules.sides,) * (2 * rules.dice)
        self.overview_size = rules.dice * rules.sides + rules.bids

    def start(self, deals: Integers) -> States:
        dice = np.sort(deals.reshape(-1, 2, self.rules.dice)).reshape(deals.shape)
        return np.column_stack([np.zeros(len(deals), np.int64), dice])

    def replay(self, histories: Sequence[Sequence[int]]) -> States:
        rolls = len(self.deal_sizes)
        deals = [[*history, *[0] * rolls][:rolls] for history in histories]
        states = self.start(np.array(deals, dtype=np.int64).reshape(-1, rolls))
        states[:, TAKEN] = [sum(1 << int(action) for action in history[rolls:]) for history in histories]
        return states

    def player(self, states: States) -> Integers:
        return np.where(states[:, TAKEN] >> self.rules.bids, ENDED, to_move(states[:, TAKEN]))

    def legal(self, states: States) -> Mask:
        return legal_after(self.rules, states[:, TAKEN])

    def step(self, states: States, actions: Integers) -> None:
        states[:, TAKEN] |= 1 << actions.astype(np.int64)

    def returns(self, states: States) -> Floats:
        rules = self.rules
        bid = highest(states[:, TAKEN] ^ 1 << rules.bids)
        held = rules.matches(states[:, _DICE], rules.face[bid]) >= rules.quantity[bid]
        first_wins = held == (to_move(states[:, TAKEN]) == 0)  # after the call it would be the bidder's turn
        return np.where(first_wins[:, None], [1.0, -1.0], [-1.0, 1.0])

    def encode(self, states: States, players: Integers) -> Singles:
        return encode(self.rules, players, hands_of(self.rules, states, players), states[:, TAKEN])

    def overview(self, states: States, players: Integers) -> Singles:
        """The other's dice, and which bids are true."""
        rules = self.rules
        other = np.eye(rules.sides)[hands_of(rules, states, 1 - players)].reshape(len(states), -1)
        held = rules.matches(states[:, None, _DICE], rules.face[None]) >= rules.quantity
        return np.hstack([other, held], dtype=np.float32)


def hands_of(rules: Rules, states: States, players: Integers) -> Integers:
    """[n, dice]"""
    return states[:, _DICE].reshape(-1, 2, rules.dice)[np.arange(len(states)), players]


def legal_after(rules: Rules, taken: Integers) -> Mask:
    legal: Mask = np.arange(rules.bids + 1) > highest(taken)[:, None]
    legal[:, -1] &= taken > 0
    return legal


def encode(rules: Rules, players: Integers, hands: Integers, taken: Integers) -> Singles:
    """OpenSpiel's tensor: the seat, each die, and the actions taken."""
    own = np.eye(rules.sides)[hands].reshape(len(hands), rules.dice * rules.sides)
    return np.hstack([np.eye(2)[players], own, bits(taken, rules.bids + 1)], dtype=np.float32)
