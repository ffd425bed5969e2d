"""The infostates of a form at which a strategy gives most away, found while it is measured."""

import heapq
import threading
from typing import NamedTuple

import numpy as np

from envs.arrays import Floats
from envs.forms.evaluation import OthersReach
from envs.forms.form import Form, Vector
from envs.forms.passes import Play
from envs.forms.strategies import Visit, infostate_places
from envs.tree.passes import block_shape, kernel
from envs.tree.sequence_form import Blocks


class Leak(NamedTuple):
    """An infostate that stands for a class has the leak and the reach of the whole class."""

    leak: float  # reach × (the best action's value − the strategy's)
    history: list[int]  # OpenSpiel's actions to one of its states
    reach: float  # the probability that play gets here
    probabilities: list[float]  # of each legal action
    values: list[float]  # of taking each, and best-responding from then on


class WorstLeaks:
    """A watcher for `measure`. A player's leaks, of which it keeps the largest, add up to their gain."""

    def __init__(self, form: Form, count: int) -> None:
        self._others_reach, self._count, self._lock = OthersReach(form), count, threading.Lock()
        self.worst: list[Leak] = []  # the largest first

    def __call__(self, visit: Visit, play: Play, best: Vector) -> None:
        section, arrivals = visit.section, self._others_reach(visit, play)
        leaks = _leaks(section.blocks, play.strategy, play.reach, best)
        with self._lock:
            above = np.flatnonzero(leaks > (self.worst[-1].leak if len(self.worst) == self._count else 0))
            if len(above) > self._count:
                above = above[np.argpartition(-leaks[above], self._count)[: self._count]]
            places, actions = infostate_places(section, above)
            found = []
            for i, history, first, stride, count in zip(
                above, section.histories(above) if len(above) else [], *places, actions, strict=True
            ):
                slots, others = first + stride * np.arange(count), float(arrivals[first])
                if others > 0:  # else the leak is only rounding
                    reach = float(play.reach[section.blocks.parent[i]]) * others
                    mix, values = play.strategy[slots].tolist(), (best[slots] / others).tolist()
                    found.append(Leak(float(leaks[i]), history, reach, mix, values))
            self.worst = heapq.nlargest(self._count, self.worst + found)


@kernel
def _leaks(blocks: Blocks, strategy: Vector, reach: Vector, best: Vector) -> Floats:
    leaks = np.empty(len(blocks.parent))
    for block in range(len(blocks.table)):
        first, infostate, count, actions = block_shape(blocks, block)
        for j in range(count):
            highest, shortfall = best[first + j], 0.0
            for slot in range(first + j, first + actions * count, count):
                highest = max(highest, best[slot])
            for slot in range(first + j, first + actions * count, count):
                shortfall += strategy[slot] * (highest - best[slot])
            leaks[infostate + j] = reach[blocks.parent[infostate + j]] * shortfall
    return leaks
