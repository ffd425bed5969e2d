"""The river solver alone: a board, two ranges and bet sizes in; strategies and exploitability out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from envs.arrays import Floats
from envs.errors import require
from envs.native.poker.cards import card_names, parse_cards
from envs.native.poker.river.betting import DEFAULT_BETS, DEFAULT_POT, DEFAULT_STACK, History, build_betting
from envs.native.poker.river.hands import deal_hands
from envs.native.poker.river.ranges import Range, read_range
from envs.native.poker.river.solver import RiverSolver
from rpg.runs.settings.values import convert

__all__ = ["Solution", "hands", "solve"]


@dataclass(frozen=True)
class Solution:
    """CFR+'s average strategies. Amounts are in chips, and player 0 acts first."""

    nash_conv: float  # what the two would gain in all by best-responding
    exploitability: float  # half of that
    values: tuple[float, float]  # each player's winnings, counting half the pot as their own stake
    iterations: int
    hands: list[str] = field(repr=False)  # from weak to strong: the rows of the arrays
    ranges: Floats = field(repr=False)  # [2, hands] each player's weights
    actions: dict[History, History] = field(repr=False)  # betting history -> the actions there
    strategies: dict[History, Floats] = field(repr=False)  # betting history -> [hands, actions]
    board: str = ""
    hand_values: Floats = field(default_factory=lambda: np.zeros((2, 0)), repr=False)  # [2, hands] winnings

    def strategy(self, hand: str, *history: str) -> dict[str, float]:
        """How `hand` is played after `history`, as in strategy("AsKs", "check", "bet 1")."""
        row = self._place(hand)
        return dict(zip(self._offered(history), self.strategies[history][row].tolist(), strict=True))

    def value(self, hand: str, player: int = 0) -> float:
        """What the player wins with `hand`. It is NaN if the other player's range has no hand beside it."""
        require(player in (0, 1), f"There is no player {player!r}. Give 0 or 1.")
        return float(self.hand_values[player, self._place(hand)])

    def frequencies(self, *history: str) -> dict[str, float]:
        """How often each action is taken after `history`, over the range that the player has there."""
        weights, actions = self.range_after(*history), self.actions[history]
        require(
            weights.any(), f"No hand of the player's range gets to {list(history)}. Give another history."
        )
        return dict(zip(actions, (weights @ self.strategies[history] / weights.sum()).tolist(), strict=True))

    def range_after(self, *history: str) -> Floats:
        """[hands] the range of the player to act, less what their own earlier actions have left behind."""
        self._offered(history)
        weights: Floats = self.ranges[len(history) % 2]
        for turn in range(len(history) % 2, len(history), 2):
            earlier = history[:turn]
            weights = weights * self.strategies[earlier][:, self.actions[earlier].index(history[turn])]
        return weights

    def _place(self, hand: str) -> int:
        name = card_names(sorted(parse_cards(hand), reverse=True))
        require(name in self.hands, f"{hand!r} is not a hand here. Give two cards that are not on the board.")
        return self.hands.index(name)

    def _offered(self, history: History) -> History:
        for length, action in enumerate(history):
            offered = self.actions.get(history[:length], ())
            require(
                action in offered or not offered,
                f"No action {action!r} follows {list(history[:length])}. Choose from: {', '.join(offered)}.",
            )
        require(history in self.actions, f"The hand is over after {list(history)}. Give a shorter history.")
        return self.actions[history]


def hands(board: str | Iterable[str]) -> list[str]:
    """The 1,081 hands from weak to strong: the order of a range given as numbers."""
    return deal_hands(_read_board(board)).names()


def solve(
    board: str | Iterable[str],
    ranges: Sequence[Range] = (None, None),
    *,
    bets: Sequence[float] = DEFAULT_BETS,
    pot: float = DEFAULT_POT,
    stack: float = DEFAULT_STACK,
    iterations: int = 1000,
) -> Solution:
    """Solve a heads-up no-limit river by CFR+.

    A range is text such as "QQ+, AKs, 7h6h:0.5", a dict of such names to weights, 1,081 weights, or None for
    all hands. `bets` are fractions of the pot; all-in is always offered. `stack` includes half of `pot`.
    """
    cards = _read_board(board)
    require(
        isinstance(ranges, list | tuple | np.ndarray) and len(ranges) == 2,
        "Give a pair of ranges, the first player's first, such as ('QQ+, AKs', None).",
    )
    iterations = convert("iterations", iterations, int)
    require(iterations >= 1, f"iterations is {iterations}. Give 1 or more.")
    dealt, betting = deal_hands(cards), build_betting(bets, pot, stack)
    weights = np.stack([read_range(given, cards, dealt, f"player {p}") for p, given in enumerate(ranges)])
    solver = RiverSolver(betting, dealt, weights)
    solver.iterate(iterations)
    nash_conv, value, strategies = solver.nash_conv(), solver.value(), solver.strategies()
    actions = {history: betting.decisions[len(history) % 2][history] for history in strategies}
    figures = nash_conv, nash_conv / 2, (value, -value), iterations
    by_hand = np.stack([solver.hand_values(player) for player in range(2)])
    return Solution(*figures, dealt.names(), weights, actions, strategies, card_names(cards), by_hand)


def _read_board(board: str | Iterable[str]) -> list[int]:
    require(
        isinstance(board, Iterable), f"The board is {board!r}. Give five cards, such as 'Ks Th 7d 4c 2s'."
    )
    cards = parse_cards(board)
    require(len(cards) == 5, f"A river's board has five cards, not {len(cards)}. Write 'Ks Th 7d 4c 2s'.")
    return cards
