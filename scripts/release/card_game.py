"""A stored run's game in Python. Each player's tensor starts with their card, which looks like a seat."""

import pyspiel

Type, Id = pyspiel.GameType, pyspiel.PlayerId


def card_game() -> pyspiel.Game:
    """Made in a function, as in a notebook, so that no run records the path of this file."""

    class Deal(pyspiel.State):
        """Each is dealt a card. The first should then name 0, and the second 1."""

        def __init__(self, game: pyspiel.Game) -> None:
            super().__init__(game)
            self.moves: list[int] = []

        def current_player(self) -> int:
            return int((Id.CHANCE, Id.CHANCE, 0, 1, Id.TERMINAL)[len(self.moves)])

        def is_terminal(self) -> bool:
            return len(self.moves) == 4

        def chance_outcomes(self) -> list[tuple[int, float]]:
            return [(0, 0.5), (1, 0.5)]

        def _legal_actions(self, player: int) -> list[int]:
            return [0, 1]

        def _apply_action(self, action: int) -> None:
            self.moves.append(action)

        def returns(self) -> list[int]:
            won = 1 - sum(self.moves[2:]) if self.is_terminal() else 0
            return [won, -won]

        def information_state_string(self, player: int) -> str:
            return f"{player} holds {self.moves[player : player + 1]}"

        def information_state_tensor(self, player: int) -> list[float]:
            return [float(self.moves[player : player + 1] == [card]) for card in (0, 1)]

    class Cards(pyspiel.Game):
        def __init__(self) -> None:
            rules = Type.Dynamics.SEQUENTIAL, Type.ChanceMode.EXPLICIT_STOCHASTIC
            payoffs = Type.Information.IMPERFECT_INFORMATION, Type.Utility.ZERO_SUM, Type.RewardModel.TERMINAL
            kind = Type("cards", "Cards", *rules, *payoffs, 2, 2, True, True, False, False)
            super().__init__(kind, pyspiel.GameInfo(3, 2, 2, -1.0, 1.0, 0.0, 2), {})

        def new_initial_state(self) -> pyspiel.State:
            return Deal(self)

    return Cards()
