"""A small game in Python, and the slips that its author could make."""

import random

import numpy as np
import pyspiel

Type, Id = pyspiel.GameType, pyspiel.PlayerId
VALUE = 0.5  # raise every high card and half of the low ones; half of the raises are called


class Hand(pyspiel.State):
    """The first player sees a card, and shows it for 1 or raises. The second folds, or calls for 3."""

    def __init__(self, game):
        super().__init__(game)
        self.moves = []

    def current_player(self):
        over = self.moves[1:] == [0] or len(self.moves) == 3
        return Id.TERMINAL if over else (Id.CHANCE, 0, 1)[len(self.moves)]

    def is_terminal(self):
        return self.current_player() == Id.TERMINAL

    def chance_outcomes(self):
        return [(0, 0.5), (1, 0.5)]

    def _legal_actions(self, player):
        return [0, 1]

    def _apply_action(self, action):
        self.moves.append(action)

    def returns(self):
        if not self.is_terminal():
            return [0, 0]
        won = 1 if self.moves[1:] == [1, 0] else (2 * self.moves[0] - 1) * (3 if self.moves[1] else 1)
        return [won, -won]

    def information_state_string(self, player):
        return f"raised {self.moves[1:]}" if player else f"holds {self.moves[:1]}"

    def information_state_tensor(self, player):
        return [len(self.moves), 0 if player else sum(self.moves[:1])]


def game_of(state, chance="EXPLICIT", dynamics=Type.Dynamics.SEQUENTIAL, **attributes):
    """A class of its own, whose `attributes` are functions that give each new game's."""

    class Wager(pyspiel.Game):
        def __init__(self):
            mode = getattr(Type.ChanceMode, f"{chance}_STOCHASTIC")
            hidden, paid = Type.Information.IMPERFECT_INFORMATION, Type.RewardModel.TERMINAL
            provides = True, True, False, False
            kind = Type(
                "wager", "Wager", dynamics, mode, hidden, Type.Utility.ZERO_SUM, paid, 2, 2, *provides
            )
            super().__init__(kind, pyspiel.GameInfo(3, 2, 2, -3.0, 3.0, 0.0, 2), {})
            vars(self).update({name: make() for name, make in attributes.items()})

        def new_initial_state(self):
            return state(self)

    return Wager


def changed(*, then=None, **methods):
    """A kind of state with other methods, which also calls `then(state, game)` when it is made."""

    def __init__(self, game):
        Hand.__init__(self, game)
        if then:
            then(self, game)

    return type("Changed", (Hand,), {"__init__": __init__, **methods})


def dealt_by(draw):
    return changed(then=lambda state, game: state.moves.append(int(draw(game))))


DealtEarly = dealt_by(lambda game: random.randrange(2))
DealtByNumpy = dealt_by(lambda game: np.random.default_rng().integers(2))
Leaking = changed(information_state_tensor=lambda state, player: Hand.information_state_tensor(state, 0))


class Sides(Hand):
    """Each is dealt a card, which starts their tensor. The first should name 0, and the second 1."""

    order = (0, 1)

    def current_player(self):
        return (Id.CHANCE, Id.CHANCE, 0, 1, Id.TERMINAL)[len(self.moves)]

    def chance_outcomes(self):
        return [(card, 0.5) for card in self.order]

    def returns(self):
        won = 1 - sum(self.moves[2:]) if self.is_terminal() else 0
        return [won, -won]

    def information_state_string(self, player):
        return f"{player} holds {self.moves[player : player + 1]}"

    def information_state_tensor(self, player):
        return [float(self.moves[player : player + 1] == [card]) for card in (0, 1)]
