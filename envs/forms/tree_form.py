"""A compiled tree as a form that is all trunk."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from envs.arrays import Floats
from envs.forms.form import Form, Section, Vector
from envs.forms.strategies import Strategy
from envs.tree.passes import gather_utility
from envs.tree.sequence_form import SequenceForm, sequence_form
from envs.tree.tree import Tree


class TreeForm(Form):
    layout, encodings, num_sections, bytes_needed = "tree", (), 1, 0

    def __init__(self, tree: Tree) -> None:
        self._trunk = _Trunk(tree)
        self.num_players, self.num_infostates = tree.num_players, tree.num_infostates
        self.num_slots = self.largest_section = tree.num_sequences

    def section(self, index: int) -> Section:
        return self._trunk

    def following(self, strategy: Floats) -> Strategy:
        """From a strategy in the tree's own order."""
        in_slots = np.asarray(strategy, dtype=np.float64)[self._trunk.arranged.sequence]
        in_slots[: self.num_players] = 1
        return lambda visit: in_slots.copy()


class _Trunk(Section):
    dtype = np.float64

    def __init__(self, tree: Tree) -> None:
        self._tree, self.arranged = tree, sequence_form(tree)
        self.blocks = self.arranged.blocks

    def utilities(self, player: int, reach: Vector, utility: Vector, threads: int = 1) -> None:
        _gather(self.arranged, player, reach, utility)

    def arrivals(self, player: int, reach: Vector, utility: Vector, threads: int = 1) -> None:
        _gather(self._paying_one, player, reach, utility)

    @cached_property
    def _paying_one(self) -> SequenceForm:
        return sequence_form(replace(self._tree, terminal_payoffs=np.ones_like(self._tree.terminal_payoffs)))


def _gather(arranged: SequenceForm, player: int, reach: Vector, utility: Vector) -> None:
    for part in arranged.parts(player):
        gather_utility(arranged.blocks, arranged.payoffs, part, reach, utility)
