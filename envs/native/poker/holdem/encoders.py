"""An infostate as a network's input: the seat, then columns for the cards, then columns for the betting.

Checkpoints record an encoding's name, so what a name stands for must never change.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from envs.arrays import Integers, Singles
from envs.errors import require
from envs.native.poker.holdem import card_features
from envs.native.poker.holdem.betting import CALL, FOLD, RAISE, Betting
from envs.native.poker.holdem.rules import Rules

SUIT_BLIND = "suit_blind"
_SEATS = 2


class Encoder(ABC):
    def __init__(self, rules: Rules, betting: Callable[[], Betting], cards: int, bets: int) -> None:
        """`cards` and `bets` count columns. The betting tree is only built when a row is wanted."""
        self._rules, self._betting, self._bets = rules, betting, bets
        self.card_columns = slice(_SEATS, _SEATS + cards)
        self.width = _SEATS + cards + bets

    @abstractmethod
    def add_cards(self, seen: Integers, rows: Singles) -> None:
        """`seen` [n, 1 + rounds] holds sets: the hand, and each round's board cards or 0 if not yet shown."""

    @abstractmethod
    def _describe_betting(self, betting: Betting, viewer: int) -> Singles:
        """[N, bets]"""

    def without_cards(self, nodes: Integers, players: Integers) -> Singles:
        """[n, width], with zeros for the cards."""
        rows = np.zeros((len(nodes), self.width), np.float32)
        rows[np.arange(len(nodes)), players] = 1
        rows[:, self.card_columns.stop :] = self._betting_columns[players, nodes]
        return rows

    @cached_property
    def _betting_columns(self) -> Singles:
        return np.stack([self._describe_betting(self._betting(), viewer) for viewer in range(_SEATS)])


class Tensor(Encoder):
    """OpenSpiel's: a bit for each card, and two for each move. Its bet sizes are all 0 in a limit game."""

    def __init__(self, rules: Rules, betting: Callable[[], Betting], moves: int) -> None:
        super().__init__(rules, betting, 2 * len(rules.deck), 3 * moves)
        self._moves = moves

    def add_cards(self, seen: Integers, rows: Singles) -> None:
        card_features.mark_cards(seen, self._rules.suits, self._rules.ranks, rows, _SEATS)

    def _describe_betting(self, betting: Betting, viewer: int) -> Singles:
        rules = self._rules
        moves_before = betting.depth + 2 * rules.hole_cards + np.cumsum(rules.board_cards)[betting.round]
        require(
            moves_before[betting.player >= 0].max() < self._moves,
            f"OpenSpiel's tensor has room for {self._moves - 1} moves, and this game can be longer. "
            f"Lower maxRaises, or use the {SUIT_BLIND} features.",
        )
        columns = np.zeros((len(betting.player), self._bets), np.float32)
        for nodes in betting.levels():
            columns[nodes] = columns[betting.parent[nodes]]
            nodes = nodes[betting.action[nodes] != FOLD]
            columns[nodes, 2 * moves_before[betting.parent[nodes]] + (betting.action[nodes] == RAISE)] = 1
        return columns


class SuitBlind(Encoder):
    """All that the player knows, but for the names of the suits and the order of the cards in one deal.

    Each round has a column for having begun, one for having opened with a call, and two for each raise: the
    viewer's, and the other's. Then come whether there is a bet to call, and the size of the pot.
    """

    def __init__(self, rules: Rules, betting: Callable[[], Betting]) -> None:
        self._deals = np.array([rules.hole_cards, *rules.board_cards])
        self._deals[1] += rules.fixed_board.bit_count()
        self._first = np.cumsum([0, *(2 + 2 * cap for cap in rules.raise_caps)])  # each round's columns
        cards = card_features.width(self._deals, rules.ranks)
        super().__init__(rules, betting, cards, int(self._first[-1]) + 2)

    def add_cards(self, seen: Integers, rows: Singles) -> None:
        card_features.describe_cards(seen, self._deals, self._rules.ranks, rows, _SEATS)

    def _describe_betting(self, betting: Betting, viewer: int) -> Singles:
        columns = np.zeros((len(betting.player), self._bets), np.float32)
        raises = np.zeros(len(columns), np.int64)  # in the node's round
        for nodes in betting.levels():
            parent, action = betting.parent[nodes], betting.action[nodes]
            first, same_round = (
                self._first[betting.round[parent]],
                betting.round[nodes] == betting.round[parent],
            )
            columns[nodes] = columns[parent]
            raised, checked = action == RAISE, (action == CALL) & (raises[parent] == 0)
            raise_column = first + 2 + 2 * raises[parent] + (betting.player[parent] != viewer)
            columns[nodes[raised], raise_column[raised]] = 1
            columns[nodes[checked], first[checked] + 1] = 1
            raises[nodes] = (raises[parent] + raised) * same_round
        columns[:, self._first[:-1]] = np.arange(self._rules.rounds) <= betting.round[:, None]
        columns[:, -2] = betting.spent[:, viewer] < betting.spent[:, 1 - viewer]
        columns[:, -1] = betting.spent.sum(axis=1) / betting.spent.sum(axis=1).max()
        return columns
