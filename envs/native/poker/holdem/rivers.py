"""The play after the last deal of a limit game that is too large for a form. Each river has its own."""

from functools import cached_property, lru_cache

import numpy as np

from envs.arrays import Integers
from envs.forms.form import FORCED, Form, Places, Section
from envs.forms.subgames import Key, Subgames
from envs.native.poker.holdem.classes import Holdings, holdings, subsets
from envs.native.poker.holdem.section import BoardSection, TrunkSection
from envs.native.poker.holdem.simulator import BOARD, HANDS, NODE, HoldemSimulator
from envs.native.poker.holdem.stage import PLAYERS, Stage, Trunk
from envs.simulator import States

_KEPT = 256  # lines, and boards. Each takes under a megabyte


def rivers_of(simulator: HoldemSimulator) -> "Rivers | None":
    """Card removal is written for two cards."""
    rules = simulator.rules
    return Rivers(simulator) if rules.hole_cards <= 2 and any(rules.board_cards[1:]) else None


class Rivers(Subgames):
    """A key is the river's first betting node, and then each round's cards."""

    def __init__(self, simulator: HoldemSimulator) -> None:
        self._simulator = simulator
        self._stages, self._forms = lru_cache(_KEPT)(self._lay_out), lru_cache(_KEPT)(self._form)

    def keys(self, states: States) -> Integers:
        return np.column_stack([self._entry[states[:, NODE]], states[:, BOARD:]])

    def rooted(self, key: Key) -> tuple[Form, int]:
        return self._forms(key), 1

    @cached_property
    def _entry(self) -> Integers:
        """[N] each node's river, or 0."""
        betting = self._simulator.betting
        last_deal = np.flatnonzero(self._simulator.rules.board_cards)[-1]
        entry = np.arange(len(betting.round)) * (betting.round >= last_deal)
        for nodes in betting.levels():
            entry[nodes] = np.where(above := entry[betting.parent[nodes]], above, entry[nodes])
        return entry

    @cached_property
    def _hands(self) -> Integers:
        return subsets(self._simulator.rules.stock, self._simulator.rules.hole_cards)

    def _lay_out(self, entry: int) -> tuple[Trunk, Stage]:
        betting, on_the_way = self._simulator.betting, np.zeros(len(self._entry), bool)
        on_the_way[[0, *betting.path(entry)[:-1]]] = True
        return Trunk(betting, on_the_way), Stage(betting, np.array([entry]), self._entry == entry)

    def _form(self, key: Key) -> "RiverForm":
        left = holdings(sum(key[1:]), self._simulator.rules.stock, self._hands, folded=False)
        return RiverForm(self._simulator, *self._stages(key[0]), np.array(key[1:]), left)


class RiverForm(Form):
    """Its trunk is only the way to the river, so it gives the ranges there and nothing else."""

    layout, num_sections, bytes_needed = "river", 2, 0

    def __init__(
        self, simulator: HoldemSimulator, way: Trunk, river: Stage, boards: Integers, left: Holdings
    ) -> None:
        self.encodings, self._river, count = tuple(simulator.encodings), river, len(left.cards)
        roots = [way.all_slots(way.last_row[river.entries, player], count).ravel() for player in PLAYERS]
        shared = boards, left, 1 / count**2
        self._sections = (
            TrunkSection(simulator, way, *shared),
            BoardSection(simulator, river, *shared, roots, np.float32),
        )
        self.num_slots, self.largest_section = int(self.first_slot[-1]), int(np.diff(self.first_slot).max())
        self.num_infostates = count * (len(way.nodes) + len(river.nodes))

    @property
    def first_slot(self) -> Integers:
        return np.cumsum([0, *(section.num_slots for section in self._sections)])

    def section(self, index: int) -> Section:
        return self._sections[index]

    def locate(self, states: States) -> Places:
        cards, nodes = self._sections[1].holdings.cards, states[:, NODE]
        hands = states[np.arange(len(states)), HANDS + self._river.betting.player[nodes]]
        rows, places = self._river.first_row[nodes], (cards == hands[:, None]).argmax(axis=1)
        slots = self.first_slot[1] + self._river.slots(rows, places, len(cards))
        return Places(np.where(rows < 0, FORCED, slots), np.full(len(states), len(cards)))
