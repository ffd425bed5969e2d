"""The betting before the board is dealt, or after it: a row for each sequence, with a slot for each hand."""

import numpy as np

from envs.arrays import Integers, Mask
from envs.lanes import WIDTH
from envs.native.poker.holdem.betting import FOLD, ILLEGAL, Betting
from envs.native.poker.holdem.payoffs import Endings
from envs.simulator import ENDED
from envs.tree.sequence_form import Blocks, Slots

PLAYERS = range(2)


class Stage:
    """The nodes `inside`, which descend from the `entries`. A *line* is all that follows one entry.

    The first rows are the roots: for each player, their last sequence before each entry. Then come each
    player's decisions, line by line, with a row for each action. Forced moves have no rows.
    """

    def __init__(self, betting: Betting, entries: Integers, inside: Mask) -> None:
        self.betting, self.entries = betting, entries
        self.root_rows = len(PLAYERS) * len(entries)
        line = np.full(len(inside), -1)
        line[entries] = np.arange(len(entries))
        later = [nodes[inside[betting.parent[nodes]]] for nodes in betting.levels()]
        for nodes in later:
            line[nodes] = line[betting.parent[nodes]]

        legal = betting.child != ILLEGAL
        nodes = np.flatnonzero(inside & (legal.sum(axis=1) > 1))
        part = betting.player[nodes] * len(entries) + line[nodes]
        self.nodes = nodes[np.argsort(part, kind="stable")]  # [K] the decisions
        self._first_node = np.searchsorted(np.sort(part), np.arange(self.root_rows + 1))  # of each part
        self.legal = legal[self.nodes]
        self._first_rows = np.cumsum([self.root_rows, *self.legal.sum(axis=1)])  # [K + 1]
        self.rows = int(self._first_rows[-1])
        self.first_row = np.full(len(inside), -1)  # [N] or −1 if the node is no decision here
        self.first_row[self.nodes] = self._first_rows[:-1]

        self.last_row = np.zeros((len(inside), len(PLAYERS)), np.int64)  # each player's, on the way to a node
        self.last_row[entries] = np.arange(self.root_rows).reshape(len(PLAYERS), -1).T
        for nodes in later:
            self.last_row[nodes] = self.last_row[betting.parent[nodes]]
            nodes = nodes[self.first_row[betting.parent[nodes]] >= 0]
            parent = betting.parent[nodes]
            place = legal[parent].cumsum(axis=1)[np.arange(len(nodes)), betting.action[nodes]] - 1
            self.last_row[nodes, betting.player[parent]] = self.first_row[parent] + place

        ends = np.flatnonzero(inside & (betting.player == ENDED))
        self.endings = [self._endings(ends, player) for player in PLAYERS]
        self._blocks: dict[int, Blocks] = {}

    def size(self, count: int) -> int:
        """The number of slots, if a row holds `count`."""
        return int(self.slots(np.array(self.rows), 0, count))

    def slots(self, rows: Integers, hands: Integers | int, count: Integers | int) -> Integers:
        """Of each of the `hands` in each of the `rows`, broadcast together, if a row holds `count`."""
        return rows * count + hands

    def all_slots(self, rows: Integers, count: int) -> Slots:
        """[len(rows), count]"""
        return self.slots(rows[:, None], np.arange(count), count).astype(np.uint32)

    def own(self, player: int) -> slice:
        """Of `nodes`."""
        lines = len(self.entries)
        return slice(self._first_node[player * lines], self._first_node[(player + 1) * lines])

    def blocks(self, count: int) -> Blocks:
        """A block for each decision, and a part for each player and line."""
        if count not in self._blocks:
            first = self.slots(self._first_rows, 0, count)
            decisions = np.arange(len(self.nodes))
            table = [first[:-1], decisions * count, np.full_like(decisions, count), np.diff(self._first_rows)]
            self._blocks[count] = Blocks(
                first_part=np.arange(len(PLAYERS) + 1) * len(self.entries),
                first_block=self._first_node,
                first_slot=first[self._first_node].astype(np.uint64),
                table=np.stack(table, axis=1).astype(np.uint64),
                parent=self.all_slots(
                    self.last_row[self.nodes, self.betting.player[self.nodes]], count
                ).ravel(),
            )
        return self._blocks[count]

    def _endings(self, ends: Integers, player: int) -> Endings:
        betting, lines = self.betting, len(self.entries)
        folded = betting.action[ends] == FOLD
        stakes = betting.spent[ends].min(axis=1) * np.where(
            folded & (betting.player[betting.parent[ends]] == player), -1.0, 1.0
        )
        groups = [_in_groups(np.flatnonzero(kind)) for kind in (~folded, folded)]
        order = np.concatenate(groups)
        own = self._first_rows[[self.own(player).start, self.own(player).stop]]
        return Endings(
            own_rows=np.array([[player * lines, (player + 1) * lines], own]),
            showdown_groups=len(groups[0]),
            counts=(order >= 0).sum(axis=1),
            own=self.last_row[ends[order], player],
            other=self.last_row[ends[order], 1 - player],
            stakes=stakes[order],
        )


class Trunk(Stage):
    """Its two roots are the empty sequences, which have one slot each, for all hands."""

    def __init__(self, betting: Betting, inside: Mask) -> None:
        super().__init__(betting, np.zeros(1, np.int64), inside)

    def slots(self, rows: Integers, hands: Integers | int, count: Integers | int) -> Integers:
        return np.where(rows < self.root_rows, rows, self.root_rows + (rows - self.root_rows) * count + hands)


def _in_groups(numbers: Integers) -> Integers:
    """[groups, 16], filled up with −1."""
    return np.append(numbers, np.full(-len(numbers) % WIDTH, -1)).reshape(-1, WIDTH)
