"""CFR+ on one river: the whole game, or what follows a given strategy at the root."""

import numpy as np

from envs.arrays import Floats
from envs.errors import require
from envs.lanes import WIDTH, Rows, zero_rows
from envs.native.poker.cards import DECK_SIZE
from envs.native.poker.hands import Hands
from envs.native.poker.river import passes
from envs.native.poker.river.betting import Betting, History

# Every hand takes every opening at least this often, so an unused one is still answered sensibly.
TREMBLE = 1e-6
_UNOPPOSED = 1e-6  # a smaller share of the other's range would drown in the rounding of card removal
_ITERATIONS_PER_CALL = 1000  # a kernel does not hear Ctrl-C


class RiverSolver:
    """Player 0 acts first. `ranges` is [2, hands], and each row sums to 1. Values are in chips."""

    def __init__(self, betting: Betting, hands: Hands, ranges: Floats) -> None:
        self.betting, self.hands, self.ranges = betting, hands, ranges
        self._count = len(hands.high)
        self._blocks = blocks = -(-self._count // WIDTH)
        self._openings = len(betting.decisions[0][()])
        self._opposed = hands.compatible(ranges[1])
        self._deals = float(ranges[0] @ self._opposed)
        require(
            self._deals > 1e-5,  # any less would drown in the rounding of card removal
            "The two ranges have next to no pair of hands without a common card. Widen one of them.",
        )
        terminals, sequences = len(betting.terminals.opening), [side.first[-1] for side in betting.sides]
        scratch = (terminals * blocks, terminals, max(sequences), DECK_SIZE, self._count)
        self._table = passes.Table._make((hands, betting.terminals, blocks, *map(zero_rows, scratch)))
        self._players = []
        for side, count, weights in zip(betting.sides, sequences, ranges, strict=True):
            spread = self._to_rows(np.repeat(weights[:, None], self._openings, axis=1))
            regrets, average, values = (zero_rows(blocks * count) for _ in range(3))
            self._players.append(passes.Player(side, 0, spread, regrets, average, values))
        self.iterations = 0

    @property
    def hand_probabilities(self) -> Floats:
        """How often player 0 holds each hand, given that the players' cards differ."""
        return self.ranges[0] * self._opposed / self._deals

    def iterate(self, iterations: int) -> None:
        for start in range(0, iterations, _ITERATIONS_PER_CALL):
            count = min(_ITERATIONS_PER_CALL, iterations - start)
            passes.iterate(self._table, *self._players, self.iterations, count)
            self.iterations += count

    def value(self, player: int = 0, *, best_response: bool = False) -> float:
        """The player's expected winnings against the other's average strategy."""
        values = self._values(player, passes.BEST_RESPOND if best_response else passes.FOLLOW)
        return float(self.ranges[player] @ values[:, 0]) / self._deals

    def hand_values(self, player: int) -> Floats:
        """[hands] the player's expected winnings with each, or NaN if it leaves the other player no hand."""
        opposed = self.hands.compatible(self.ranges[1 - player])
        return self._values(player, passes.FOLLOW)[:, 0] / np.where(opposed > _UNOPPOSED, opposed, np.nan)

    def nash_conv(self) -> float:
        return max(0.0, self.value(0, best_response=True) + self.value(1, best_response=True))

    def strategies(self) -> dict[History, Floats]:
        """The average strategy: for each betting history, [hands, actions]."""
        strategies = {}
        for player, decisions in zip(self._players, self.betting.decisions, strict=True):
            parts = np.split(self._from_rows(player.average), player.side.first[:-1], axis=1)[1:]
            for history, part in zip(decisions, parts, strict=True):
                played = np.where(part.sum(axis=1, keepdims=True) > 0, part, 1.0)
                strategies[history] = played / played.sum(axis=1, keepdims=True)
        return dict(sorted(strategies.items(), key=lambda item: len(item[0])))

    def opening_values(self, opening: Floats, iterations: int, warm_start: bool = False) -> Floats:
        """Fix player 0's strategy at the root, solve the rest, and value each hand and action there.

        Both arrays are [hands, actions]. A warm start keeps the last solve's regrets. From here
        on, the solver answers only this question.
        """
        weights = self.ranges[0][:, None] * (opening + TREMBLE)
        # The subgames are independent, so each range is rescaled: kept regrets then stay comparable.
        spread = self._to_rows(weights / weights.sum(axis=0))
        self._players[0] = self._players[0]._replace(skipped=1, weights=spread)
        for player in self._players:
            player.average[:] = 0.0
            if not warm_start:
                player.regrets[:] = 0.0
        self.iterations = 0
        self.iterate(iterations)
        values = self._values(0, passes.FOLLOW, 1 + self._openings)[:, 1:]
        return values / np.maximum(self._opposed, _UNOPPOSED)[:, None]

    def _values(self, player: int, mode: int, sequences: int = 1) -> Floats:
        passes.evaluate(self._table, self._players[player], self._players[1 - player], mode)
        return self._from_rows(self._players[player].values, sequences)

    def _to_rows(self, columns: Floats) -> Rows:
        """[hands, k] as [blocks × k, 16]."""
        padded = np.zeros((self._blocks * WIDTH, columns.shape[1]), np.float32)
        padded[: self._count] = columns
        rows = zero_rows(self._blocks * columns.shape[1])
        rows[:] = padded.reshape(self._blocks, WIDTH, -1).transpose(0, 2, 1).reshape(-1, WIDTH)
        return rows

    def _from_rows(self, rows: Rows, columns: int | None = None) -> Floats:
        by_hand = rows.reshape(self._blocks, -1, WIDTH)[:, :columns].transpose(0, 2, 1)
        return by_hand.reshape(self._blocks * WIDTH, -1)[: self._count].astype(np.float64)
