"""Play on a phantom board. A state is each player's view, and who is to move."""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain

import numpy as np

from envs.arrays import Floats, Integers, Mask, Singles
from envs.inputs.symmetries import Symmetries
from envs.native.boards.rules import Rules
from envs.native.boards.symmetries import find_symmetries
from envs.native.boards.views import after, legal_actions, stones, tensors, tried
from envs.simulator import ENDED, Simulator, States
from envs.tree.passes import kernel

_MOVER = 2


class BoardSimulator(Simulator):
    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.overview_size = 4 * rules.cells

    @cached_property
    def symmetries(self) -> Symmetries:  # type: ignore[override]
        return find_symmetries(self.rules, self.overview_size)

    def start(self, deals: Integers) -> States:
        return np.zeros((len(deals), 3), dtype=np.int64)

    def replay(self, histories: Sequence[Sequence[int]]) -> States:
        lengths = np.array([len(history) for history in histories], dtype=np.int64)
        actions, first = np.fromiter(chain.from_iterable(histories), np.int64), lengths.cumsum() - lengths
        states = self.start(lengths)
        for move in range(lengths.max(initial=0)):
            going = states[lengths > move]
            self.step(going, actions[first[lengths > move] + move])
            states[lengths > move] = going
        return states

    def player(self, states: States) -> Integers:
        return states[:, _MOVER].astype(np.int64)

    def legal(self, states: States) -> Mask:
        return legal_actions(views_of(states, states[:, _MOVER]), self.rules.cells)

    def step(self, states: States, actions: Integers) -> None:
        _step(self.rules, states, actions)

    def returns(self, states: States) -> Floats:
        return _returns(self.rules.wins, states)

    def encode(self, states: States, players: Integers) -> Singles:
        return tensors(self.rules, views_of(states, players), players)

    def overview(self, states: States, players: Integers) -> Singles:
        """The player's stones, the other's, and the cells that each has tried."""
        views = np.stack([views_of(states, players), views_of(states, 1 - players)], axis=1)
        sets = np.hstack([stones.py_func(views), tried.py_func(views)])
        cells = sets[:, :, None] >> np.arange(self.rules.cells) & 1
        return cells.reshape(len(states), self.overview_size).astype(np.float32)


@kernel
def views_of(states: States, players: Integers) -> Integers:
    views = np.empty(len(states), np.int64)
    for i in range(len(states)):
        views[i] = states[i, int(players[i] != 0)]
    return views


@kernel
def _returns(wins: Mask, states: States) -> Floats:
    returns = np.empty((len(states), 2))
    for i in range(len(states)):
        lead = int(wins[0, stones(states[i, 0])]) - int(wins[1, stones(states[i, 1])])
        returns[i, 0], returns[i, 1] = lead, -lead
    return returns


@kernel
def _step(rules: Rules, states: States, actions: Integers) -> None:
    for i, cell in enumerate(actions):
        mover = states[i, _MOVER]
        others = stones(states[i, 1 - mover])
        landed = others >> cell & 1 == 0
        states[i, mover] = after(states[i, mover], cell, landed)
        own = stones(states[i, mover])
        if rules.wins[mover, own] or own | others == (1 << rules.cells) - 1:
            states[i, _MOVER] = ENDED
        elif landed or rules.abrupt:
            states[i, _MOVER] = 1 - mover
