"""One section of hold'em's sequence form: the play before the board is dealt, or that on one board."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from envs.arrays import Integers
from envs.forms.form import Inputs, Section, Vector
from envs.native.poker.holdem.classes import Holdings
from envs.native.poker.holdem.payoffs import Endings, settle
from envs.native.poker.holdem.simulator import HoldemSimulator
from envs.native.poker.holdem.stage import PLAYERS, Stage
from envs.tree.sequence_form import Slots


@dataclass(eq=False)
class BoardSection(Section):
    simulator: HoldemSimulator
    stage: Stage
    boards: Integers  # [rounds] the set of cards that each shows
    holdings: Holdings
    chance: float  # of the board, or of all that it stands for, together with any two hands
    roots: Sequence[Slots] = ()
    dtype: type[np.floating] = np.float64

    def __post_init__(self) -> None:
        self.count = len(self.holdings.cards)
        self.blocks = self.stage.blocks(self.count)

    @property
    def subgames(self) -> Integers:
        return np.tile(np.arange(len(self.stage.entries)).repeat(self.count), len(PLAYERS))

    def utilities(self, player: int, reach: Vector, utility: Vector, threads: int = 1) -> None:
        self._settle(self.stage.endings[player], reach, utility)

    def arrivals(self, player: int, reach: Vector, utility: Vector, threads: int = 1) -> None:
        endings = self.stage.endings[player]
        self._settle(endings._replace(showdown_groups=0, stakes=np.ones_like(endings.stakes)), reach, utility)

    def inputs(self, encoding: str) -> Iterator[Inputs]:
        encoder, stage = self.simulator.encoders[encoding], self.stage
        shown, players = self._shown(stage.nodes), stage.betting.player[stage.nodes]
        for cards in np.unique(shown).tolist():
            bases = np.zeros((self.count, encoder.width), np.float32)
            encoder.add_cards(self._seen(self.holdings.cards, np.full(self.count, cards)), bases)
            for player in PLAYERS:
                if (own := (shown == cards) & (players == player)).any():
                    offsets = encoder.without_cards(stage.nodes[own], players[own])
                    first, _, stride, _ = self.blocks.table[own].T.astype(np.uint32, order="C")
                    yield Inputs(player, bases, offsets, stage.legal[own], first, stride)

    def histories(self, infostates: Integers) -> list[list[int]]:
        decisions, hands = np.divmod(infostates, self.count)
        nodes = self.stage.nodes[decisions]
        seen = self._seen(self.holdings.cards[hands], self._shown(nodes))
        return [self.simulator.history(*each) for each in zip(nodes.tolist(), seen.tolist(), strict=True)]

    def _settle(self, endings: Endings, reach: Vector, utility: Vector) -> None:
        settle(endings, self.holdings, self.chance, reach, utility)

    def _shown(self, nodes: Integers) -> Integers:
        """The set of the board's cards at each."""
        return self.boards.cumsum()[self.stage.betting.round[nodes]]

    def _seen(self, hands: Integers, shown: Integers) -> Integers:
        return np.column_stack([hands, self.boards & shown[:, None]])


class TrunkSection(BoardSection):
    def _settle(self, endings: Endings, reach: Vector, utility: Vector) -> None:
        """The kernel wants a slot for each hand in every row, even in the empty sequences'."""
        slots = self.stage.all_slots(np.arange(self.stage.rows), self.count)
        by_row = np.zeros(slots.shape, reach.dtype)
        super()._settle(endings, reach[slots.ravel()], by_row.ravel())
        player, decisions = endings.own_rows[0, 0], slice(*endings.own_rows[1])
        utility[slots[decisions]] = by_row[decisions]
        utility[player] = by_row[player].sum()
