"""Best responses as a table, written while a strategy is measured."""

import numpy as np

from envs.arrays import Singles
from envs.forms.form import Form, Vector
from envs.forms.passes import Play
from envs.forms.strategies import Visit, share_of
from envs.tree.passes import block_shape, kernel
from envs.tree.sequence_form import Blocks


class BestResponses:
    """A watcher for `measure`. Its `table` plays, in each seat, the first of the best actions."""

    def __init__(self, form: Form) -> None:
        self._form, self.table = form, np.zeros(form.first_slot[-1], np.float32)

    def __call__(self, visit: Visit, play: Play, best: Vector) -> None:
        _mark_best(visit.section.blocks, best, share_of(self._form, self.table, visit.number))


@kernel
def _mark_best(blocks: Blocks, values: Vector, table: Singles) -> None:
    for block in range(len(blocks.table)):
        first, _, count, actions = block_shape(blocks, block)
        for j in range(count):
            chosen = first + j
            for slot in range(first + j, first + actions * count, count):
                if values[slot] > values[chosen]:
                    chosen = slot
            table[chosen] = 1
