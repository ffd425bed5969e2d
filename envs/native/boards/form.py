"""A phantom board's sequence form, which is all trunk."""

from collections.abc import Callable, Iterator
from functools import cached_property
from threading import Lock

import numpy as np

from envs.arrays import Floats, Integers, Singles
from envs.forms.form import FORCED, Form, Inputs, Places, Section, Vector
from envs.inputs.encoding import TENSOR
from envs.native.boards.histories import histories
from envs.native.boards.infostates import NONE, Counts, Witnesses, count, find, list_infostates, witnesses
from envs.native.boards.payoffs import Pictures, all_pictures, pay
from envs.native.boards.rules import Rules
from envs.native.boards.simulator import BoardSimulator, views_of
from envs.native.boards.thinning import thinned
from envs.native.boards.views import legal_actions, tensors
from envs.simulator import States

_INFOSTATES_AT_ONCE = 4_096
_BYTES_PER_SLOT = 32  # measured on the largest boards, at the peak of the building


class BoardSection(Section):
    dtype = np.float64

    def __init__(self, rules: Rules, witness: Witnesses, counts: Counts) -> None:
        self._rules, self._witness = rules, witness
        self.infostates = list_infostates(rules, witness, counts)
        self.blocks = self.infostates.blocks

    @cached_property
    def _wins(self) -> list[Pictures]:
        return all_pictures(self._rules, self.infostates, drawn=False)

    def utilities(self, player: int, reach: Vector, utility: Vector, threads: int = 1) -> None:
        self._clear(player, utility)
        for pictures in self._wins:
            pay(pictures, player, 1.0 if player == pictures.winner else -1.0, reach, utility, threads)

    def arrivals(self, player: int, reach: Vector, utility: Vector, threads: int = 1) -> None:
        self._clear(player, utility)
        for pictures in [*self._wins, *all_pictures(self._rules, self.infostates, drawn=True)]:
            pay(pictures, player, 1.0, reach, utility, threads)

    def _clear(self, player: int, utility: Vector) -> None:
        utility[player] = utility[self.blocks.first_slot[player] : self.blocks.first_slot[player + 1]] = 0

    def inputs(self, encoding: str) -> Iterator[Inputs]:
        for player in (0, 1):
            begin, end = self.infostates.first_infostate[player : player + 2]
            for start in range(begin, end, _INFOSTATES_AT_ONCE):
                yield self._inputs(player, slice(start, min(start + _INFOSTATES_AT_ONCE, end)))

    def thinned(self, ask: Callable[[Inputs], Singles], lot: float, seed: int) -> Vector:
        def mixes(player: int, infostates: Integers) -> Floats:
            found = ask(self._inputs(player, infostates))[:, 0].astype(np.float64)
            return found / found.sum(axis=1, keepdims=True)

        return thinned(self.infostates, mixes, lot, seed)

    def _inputs(self, player: int, some: slice | Integers) -> Inputs:
        infostates, no_base = self.infostates, np.zeros((1, self._rules.width), dtype=np.float32)
        views = infostates.views[some]
        rows = tensors(self._rules, views, np.full(len(views), player))
        legal = legal_actions(views, self._rules.cells)
        return Inputs(player, no_base, rows, legal, infostates.first[some], infostates.stride[some])

    def histories(self, infostates: Integers) -> list[list[int]]:
        return self._histories(infostates, longer=False)

    def other_histories(self, infostates: Integers) -> list[list[int]] | None:
        return self._histories(infostates, longer=True) if self._rules.strings_count_moves else None

    def _histories(self, infostates: Integers, *, longer: bool) -> list[list[int]]:
        players = (infostates >= self.infostates.first_infostate[1]).astype(np.int64)
        return histories(
            self._rules, self._witness, self.infostates.views[infostates], players, longer=longer
        )


class BoardForm(Form):
    layout = "phantom board 1"
    encodings = (TENSOR,)
    num_sections = 1
    can_thin = True

    def __init__(self, rules: Rules) -> None:
        self._rules, self._witness = rules, witnesses(rules)
        self._counts = count(rules.cells, self._witness)
        self.num_infostates = self._counts.infostates
        self.num_slots = self.largest_section = 2 + self._counts.sequences
        self.bytes_needed = _BYTES_PER_SLOT * self.num_slots
        if rules.abrupt:
            self.seconds_per_slot *= 6  # its endings have many more schedules
        self._trunk: BoardSection | None = None

    def section(self, index: int) -> BoardSection:
        with _BUILDING:
            self._trunk = self._trunk or BoardSection(self._rules, self._witness, self._counts)
        return self._trunk

    def locate(self, states: States) -> Places:
        infostates, players = self.section(0).infostates, BoardSimulator(self._rules).player(states)
        found = find(infostates, views_of(states, players), players)
        first, stride = (column[found].astype(np.int64) for column in (infostates.first, infostates.stride))
        return Places(np.where(found == NONE, FORCED, first), stride)


_BUILDING = Lock()
