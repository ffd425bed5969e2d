"""Two-player Leduc poker (Southey et al. 2005) with any number of ranks and any bet sizes.

Suits never matter, so chance deals ranks. Action ids are those of OpenSpiel's `leduc_poker`.
"""

from typing import Any, NamedTuple, Self

import numpy as np
import pyspiel

FOLD, CALL, RAISE = range(3)
_LETTERS = "fcr"
_COPIES = 2
_MAX_RAISES = 2
_MAX_ROUND_LENGTH = _MAX_RAISES + 2  # A check, the raises, and the answer to the last.


class _Hand(NamedTuple):
    """Everything that has happened so far."""

    cards: tuple[int, ...] = ()  # Player 0's rank, player 1's, then the public one.
    rounds: tuple[str, str] = ("", "")  # Each round's actions as letters.

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # OpenSpiel clones a Python state by deep-copying its attributes.

    @property
    def betting(self) -> str:
        """The actions of the round under way."""
        return self.rounds[len(self.cards) == 3]


class LeducGame(pyspiel.Game):
    """Each player antes 1. `bets` are the sizes of a bet or a raise in the two rounds."""

    def __init__(self, ranks: int, bets: tuple[int, int]) -> None:
        kinds = pyspiel.GameType
        game_type = kinds(
            short_name=f"leduc_{ranks}",
            long_name=f"Leduc poker with {ranks} ranks",
            dynamics=kinds.Dynamics.SEQUENTIAL,
            chance_mode=kinds.ChanceMode.EXPLICIT_STOCHASTIC,
            information=kinds.Information.IMPERFECT_INFORMATION,
            utility=kinds.Utility.ZERO_SUM,
            reward_model=kinds.RewardModel.TERMINAL,
            max_num_players=2,
            min_num_players=2,
            provides_information_state_string=True,
            provides_information_state_tensor=True,
            provides_observation_string=True,
            provides_observation_tensor=True,
        )
        largest_stake = 1.0 + _MAX_RAISES * sum(bets)
        info = pyspiel.GameInfo(
            num_distinct_actions=len(_LETTERS),
            max_chance_outcomes=ranks,
            num_players=2,
            min_utility=-largest_stake,
            max_utility=largest_stake,
            utility_sum=0.0,
            max_game_length=2 * _MAX_ROUND_LENGTH,
        )
        super().__init__(game_type, info, {})
        self.ranks = ranks
        self.bets = bets

    def new_initial_state(self) -> "LeducState":
        return LeducState(self)

    def make_py_observer(self, iig_obs_type: object = None, params: object = None) -> "_Observer":
        return _Observer(self.ranks)


class LeducState(pyspiel.State):
    def __init__(self, game: LeducGame) -> None:
        super().__init__(game)
        self.hand = _Hand()

    def current_player(self) -> int:
        betting = self.hand.betting
        called = len(betting) > 1 and betting.endswith("c")
        if betting.endswith("f") or (called and len(self.hand.cards) == 3):
            return int(pyspiel.PlayerId.TERMINAL)
        if called or len(self.hand.cards) < 2:
            return int(pyspiel.PlayerId.CHANCE)
        return len(betting) % 2

    def is_terminal(self) -> bool:
        return self.current_player() == int(pyspiel.PlayerId.TERMINAL)

    def chance_outcomes(self) -> list[tuple[int, float]]:
        left = [_COPIES - self.hand.cards.count(rank) for rank in range(self.get_game().ranks)]
        return [(rank, count / sum(left)) for rank, count in enumerate(left) if count]

    def returns(self) -> list[float]:
        if not self.is_terminal():
            return [0.0, 0.0]
        cards, rounds = self.hand
        # The loser pays the ante and every raise that was matched; a raise folded to was not.
        matched = [betting.removesuffix("rf").count("r") for betting in rounds]
        stake = 1.0 + sum(count * bet for count, bet in zip(matched, self.get_game().bets, strict=True))
        if self.hand.betting.endswith("f"):
            winner = len(self.hand.betting) % 2
        elif cards[0] == cards[1]:
            return [0.0, 0.0]
        else:
            winner = max((0, 1), key=lambda player: (cards[player] == cards[2], cards[player]))
        return [stake, -stake] if winner == 0 else [-stake, stake]

    def _legal_actions(self, player: int) -> list[int]:
        raises = self.hand.betting.count("r")
        return [FOLD] * (raises > 0) + [CALL] + [RAISE] * (raises < _MAX_RAISES)

    def _apply_action(self, action: int) -> None:
        cards, (first, second) = self.hand
        if self.is_chance_node():
            self.hand = _Hand((*cards, action), (first, second))
        elif len(cards) < 3:
            self.hand = _Hand(cards, (first + _LETTERS[action], second))
        else:
            self.hand = _Hand(cards, (first, second + _LETTERS[action]))

    def _action_to_string(self, player: int, action: int) -> str:
        return ("Fold", "Call", "Raise")[action] if player >= 0 else f"Rank {action + 1}"

    def __str__(self) -> str:
        return f"ranks {[rank + 1 for rank in self.hand.cards]} betting {'/'.join(self.hand.rounds)}"


class _Observer:
    """OpenSpiel's observer protocol: all that a player has seen, as a tensor and as a string."""

    def __init__(self, ranks: int) -> None:
        self.tensor = np.zeros(2 + 2 * ranks + 2 * _MAX_ROUND_LENGTH * len(_LETTERS), np.float32)
        player, private, public, betting = np.split(self.tensor, [2, 2 + ranks, 2 + 2 * ranks])
        betting = betting.reshape(2, _MAX_ROUND_LENGTH, len(_LETTERS))
        self.dict = {"player": player, "private_card": private, "public_card": public, "betting": betting}

    def set_from(self, state: LeducState, player: int) -> None:
        cards, rounds = state.hand
        self.tensor.fill(0)
        self.dict["player"][player] = 1
        self.dict["private_card"][list(cards[player : player + 1])] = 1
        self.dict["public_card"][list(cards[2:])] = 1
        for round_index, betting in enumerate(rounds):
            for turn, letter in enumerate(betting):
                self.dict["betting"][round_index, turn, _LETTERS.index(letter)] = 1

    def string_from(self, state: LeducState, player: int) -> str:
        cards, (first, second) = state.hand
        private = [f"card {rank + 1}" for rank in cards[player : player + 1]]
        public = [f"board {rank + 1}" for rank in cards[2:]]
        return " ".join(filter(None, [f"P{player}", *private, first, *public, second]))
