"""The moves so far, by name, as far as a player can tell.

Games write their infostates in codes of their own, such as "[Round1: 2 1]". But a player who knows the rules
knows every move on which all the histories of the infostate agree, and the tree holds those histories.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from envs.game import Game
from envs.tree.spiel.quirks import action_name
from envs.tree.states import states_at
from envs.tree.tree import CHANCE
from rpg.players.storage.action_names import action_names

MOVES_KEPT = 24  # the latest ones, so that the work stays linear in a deep game
EARLIER = -2  # as a mover: moves whose number or order is unknown, or that are not kept
_NOBODY = -3  # who moved into the root

Ids = NDArray[np.integer]  # of nodes or moves, in any width


class Move(NamedTuple):
    mover: int  # a player, CHANCE or EARLIER
    name: str | None  # None if it is hidden


class KnownMoves:
    def __init__(self, game: Game) -> None:
        self._tree = tree = game.tree
        self.action_names = action_names(game)  # [S]
        self._numbers: dict[Move, int] = {}
        self._parent = parent = tree.node_parent

        infostate = tree.node_infostate[parent]
        self._mover = np.where(infostate >= 0, tree.infostate_player[infostate.clip(0)], CHANCE)
        self._mover[0] = _NOBODY
        self._hidden = np.array([self._number(mover, None) for mover in range(EARLIER, tree.num_players)])

        players = tree.infostate_player[tree.sequence_infostate].tolist()
        by_sequence = np.array(list(map(self._number, players, self.action_names)))
        place = np.arange(tree.num_nodes) - tree.node_first_child[parent]
        sequence = np.where(self._mover >= 0, tree.first_sequence[infostate.clip(0)] + place, 0)
        self._move = by_sequence[sequence]  # [N] the move that leads to the node
        for node, state in states_at(game.spiel, tree, np.flatnonzero(tree.node_infostate == CHANCE)):
            for child, (action, _) in enumerate(state.chance_outcomes(), int(tree.node_first_child[node])):
                self._move[child] = self._number(CHANCE, action_name(state, CHANCE, action))
        self.moves = list(self._numbers)  # each distinct move

    def at_infostates(self) -> list[list[int]]:
        """[I] what the player to move knows, as places in `moves`."""
        infostate = self._tree.node_infostate
        nodes = np.flatnonzero(infostate >= 0)
        nodes = nodes[np.argsort(infostate[nodes])]
        return self._shared(nodes, np.flatnonzero(np.diff(infostate[nodes], prepend=-1)))

    def at_infostate(self, infostate: int) -> list[Move]:
        return self._shared_by(np.flatnonzero(self._tree.node_infostate == infostate))

    def at_end(self, player: int, last_sequence: int, payoff: float) -> list[Move]:
        """What follows from the player's own last action and payoff."""
        tree = self._tree
        nodes = np.flatnonzero(tree.node_children == 0)
        rows = tree.node_first_child[nodes]
        same_play = tree.terminal_sequences[rows, player] == last_sequence
        return self._shared_by(nodes[same_play & (tree.terminal_payoffs[rows, player] == payoff)])

    def _shared_by(self, nodes: Ids) -> list[Move]:
        return [self.moves[number] for number in self._shared(nodes, np.array([0]))[0]]

    def _shared(self, nodes: Ids, starts: Ids) -> list[list[int]]:
        """The moves that each group of nodes has in common, stepping back from the latest."""

        def common(values: Ids, otherwise: Ids | int) -> Ids:
            lowest = np.minimum.reduceat(values, starts)
            return np.where(lowest == np.maximum.reduceat(values, starts), lowest, otherwise)

        columns, going = [], np.ones(len(starts), dtype=bool)
        for back in range(MOVES_KEPT + 1):
            mover = common(self._mover[nodes], EARLIER)
            going &= mover != _NOBODY
            if back == MOVES_KEPT:
                mover[:] = EARLIER
            hidden = self._hidden[mover.clip(EARLIER) - EARLIER]
            move = np.where(mover == EARLIER, hidden, common(self._move[nodes], hidden))
            columns.append(np.where(going, move, -1))
            going &= mover != EARLIER
            if not going.any():
                break
            nodes = self._parent[nodes]
        return [[move for move in row if move >= 0] for row in np.transpose(columns[::-1]).tolist()]

    def _number(self, mover: int, name: str | None) -> int:
        return self._numbers.setdefault(Move(mover, name), len(self._numbers))
