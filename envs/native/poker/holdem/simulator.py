"""Limit hold'em, many hands at once."""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain

import numpy as np

from envs.arrays import Floats, Integers, Mask, Singles
from envs.inputs.encoding import TENSOR
from envs.kernel_cache.jit import njit
from envs.native.poker.cards import strengths
from envs.native.poker.holdem.betting import FOLD, ILLEGAL, Betting, build_betting
from envs.native.poker.holdem.encoders import SUIT_BLIND, Encoder, SuitBlind, Tensor
from envs.native.poker.holdem.rules import Rules
from envs.simulator import Simulator, States

# A state's columns: the betting node, and then sets of cards: each player's hand, and each round's board.
NODE, HANDS, BOARD = 0, 1, 3
_OUTCOMES = 4  # ahead and behind, now and at the showdown


class HoldemSimulator(Simulator):
    def __init__(self, rules: Rules, tensor_moves: int) -> None:
        """OpenSpiel's tensor has columns for `tensor_moves` moves."""
        self.rules, self._deck, self._stock = rules, rules.deck, rules.stock
        deals = [rules.hole_cards, rules.hole_cards, *rules.board_cards]
        self._column = np.repeat(
            HANDS + np.arange(len(deals)), deals
        )  # of each card, in the order of dealing
        self.deal_sizes = tuple(len(self._stock) - dealt for dealt in range(sum(deals)))
        self.encoders: dict[str, Encoder] = {
            SUIT_BLIND: SuitBlind(rules, lambda: self.betting),
            TENSOR: Tensor(rules, lambda: self.betting, tensor_moves),
        }
        self.encodings = {name: encoder.width for name, encoder in self.encoders.items()}
        cards = self.encoders[SUIT_BLIND].card_columns
        self.overview_size = cards.stop - cards.start + _OUTCOMES

    @cached_property
    def betting(self) -> Betting:
        return build_betting(self.rules)

    def start(self, deals: Integers) -> States:
        states = self._undealt(len(deals))
        _deal(np.ascontiguousarray(deals, np.int64), self._stock, self._column, states)
        return states

    def replay(self, histories: Sequence[Sequence[int]]) -> States:
        states = self._undealt(len(histories))
        moves = np.fromiter(chain.from_iterable(histories), np.int64)
        ends = np.cumsum([len(history) for history in histories], dtype=np.int64)
        _replay(moves, ends, self._deck, self._column, self.betting, states)
        return states

    def _undealt(self, count: int) -> States:
        states = np.zeros((count, BOARD + self.rules.rounds), np.int64)
        states[:, BOARD] = self.rules.fixed_board
        return states

    def player(self, states: States) -> Integers:
        return self.betting.player[states[:, NODE]]

    def legal(self, states: States) -> Mask:
        return self.betting.child.take(states[:, NODE], axis=0) != ILLEGAL

    def step(self, states: States, actions: Integers) -> None:
        states[:, NODE] = self.betting.child[states[:, NODE], actions]

    def returns(self, states: States) -> Floats:
        betting, nodes = self.betting, states[:, NODE]
        folder = betting.player[betting.parent[nodes]]
        showdown = _lead(states[:, HANDS], states[:, HANDS + 1], states[:, BOARD:].sum(axis=1))
        winnings = np.where(betting.action[nodes] == FOLD, 2 * folder - 1, showdown)
        winnings *= np.minimum(betting.spent[nodes, 0], betting.spent[nodes, 1])  # the loser's chips
        return np.stack([winnings, -winnings], axis=1).astype(np.float64)

    def encode(self, states: States, players: Integers, encoding: str = TENSOR) -> Singles:
        rows = self.encoders[encoding].without_cards(states[:, NODE].astype(np.int64), players)
        self.encoders[encoding].add_cards(self.seen(states, players), rows)
        return rows

    def overview(self, states: States, players: Integers) -> Singles:
        """The other's cards, and who leads: now, and once all cards are shown."""
        own, other = self.seen(states, players), self.seen(states, 1 - players)
        boards = own[:, 1:].sum(axis=1), states[:, BOARD:].sum(axis=1)
        leads = np.stack([_lead(own[:, 0], other[:, 0], board) for board in boards], axis=1)
        cards = self.encode(states, 1 - players, SUIT_BLIND)[:, self.encoders[SUIT_BLIND].card_columns]
        return np.hstack([cards, leads > 0, leads < 0])

    def seen(self, states: States, players: Integers) -> Integers:
        """[n, 1 + rounds] the player's hand, and each round's board cards, or 0 if they are still to come."""
        seen = np.empty((len(states), 1 + self.rules.rounds), np.int64)
        seen[:, 0] = states[np.arange(len(states)), HANDS + players]
        shown = np.arange(self.rules.rounds) <= self.betting.round[states[:, NODE], None]
        seen[:, 1:] = states[:, BOARD:] * shown
        return seen

    def history(self, node: int, seen: Sequence[int]) -> list[int]:
        """OpenSpiel's actions to a state at `node` in which the player to move has seen these cards."""
        betting = self.betting
        hand, *board = (
            np.flatnonzero(self._deck & cards & ~self.rules.fixed_board).tolist() for cards in seen
        )
        other = np.flatnonzero(self._deck & sum(seen) == 0)[: len(hand)].tolist()
        moves = (other + hand if betting.player[node] else hand + other) + board[0]
        for step in betting.path(node):
            moves.append(int(betting.action[step]))
            if betting.round[step] > betting.round[betting.parent[step]]:
                moves += board[betting.round[step]]
        return moves


@njit(cache=True)
def _deal(draws: Integers, deck: Integers, column: Integers, states: Integers) -> None:
    """Each draw counts along the cards that are left."""
    gone = np.empty(len(column), np.int64)  # ascending
    for i in range(len(draws)):
        for dealt in range(len(column)):
            card = draws[i, dealt]
            for k in range(dealt):
                card += gone[k] <= card
            states[i, column[dealt]] |= deck[card]
            for k in range(dealt):
                gone[k], card = min(gone[k], card), max(gone[k], card)
            gone[dealt] = card


@njit(cache=True)
def _replay(
    moves: Integers, ends: Integers, deck: Integers, column: Integers, betting: Betting, states: Integers
) -> None:
    for i in range(len(states)):
        node, dealt, gone = 0, 0, states[i, BOARD]
        for move in moves[ends[i - 1] if i else 0 : ends[i]]:
            if dealt < len(column) and column[dealt] <= BOARD + betting.round[node]:
                states[i, column[dealt]] |= deck[move]
                dealt, gone = dealt + 1, gone | deck[move]
            else:
                node = betting.child[node, move]
        states[i, NODE] = node
        for card in deck:
            if dealt < len(column) and not card & gone:
                states[i, column[dealt]] |= card
                dealt += 1


def _lead(hands: Integers, others: Integers, boards: Integers) -> Integers:
    """[n] 1 where the first hand is the stronger, −1 where it is the weaker, and 0 for a tie."""
    return np.sign(strengths(hands | boards) - strengths(others | boards))
