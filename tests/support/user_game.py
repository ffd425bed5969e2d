"""A game as a user would write it: not registered, with one player and only an observation tensor."""

import numpy as np
import pyspiel

_Type = pyspiel.GameType


class Guess(pyspiel.Game):
    """Chance shows one of three cards, and naming it earns 1."""

    def __init__(self, ends=True):
        kind = _Type(
            short_name="guess",
            long_name="Guess",
            dynamics=_Type.Dynamics.SEQUENTIAL,
            chance_mode=_Type.ChanceMode.EXPLICIT_STOCHASTIC,
            information=_Type.Information.PERFECT_INFORMATION,
            utility=_Type.Utility.GENERAL_SUM,
            reward_model=_Type.RewardModel.TERMINAL,
            max_num_players=1,
            min_num_players=1,
            provides_information_state_string=False,
            provides_information_state_tensor=False,
            provides_observation_string=False,
            provides_observation_tensor=True,
        )
        super().__init__(kind, pyspiel.GameInfo(3, 3, 1, 0.0, 1.0, None, 1), {})
        self.ends = ends

    def new_initial_state(self):
        return GuessState(self)

    def make_py_observer(self, iig_obs_type=None, params=None):
        return Observer()


class GuessState(pyspiel.State):
    def __init__(self, game):
        super().__init__(game)
        self.moves, self.ends = [], game.ends

    def current_player(self):
        return (
            pyspiel.PlayerId.TERMINAL if self.is_terminal() else 0 if self.moves else pyspiel.PlayerId.CHANCE
        )

    def is_terminal(self):
        return self.ends and len(self.moves) == 2

    def chance_outcomes(self):
        return [(card, 1 / 3) for card in range(3)]

    def _legal_actions(self, player):
        return [0, 1, 2]

    def _apply_action(self, action):
        self.moves.append(action)

    def returns(self):
        return [float(self.is_terminal() and self.moves[0] == self.moves[1])]


class Observer:
    def __init__(self):
        self.tensor = np.zeros(3, np.float32)
        self.dict = {"card": self.tensor}

    def set_from(self, state, player):
        self.tensor[:] = [state.moves[:1] == [card] for card in range(3)]

    def string_from(self, state, player):
        return str(state.moves[:1])
