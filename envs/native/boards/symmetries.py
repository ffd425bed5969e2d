"""The turns and reflections of a phantom board that change nobody's wins."""

import numpy as np

from envs.arrays import Integers
from envs.inputs.symmetries import Symmetries
from envs.native.boards.rules import Rules


def find_symmetries(rules: Rules, overview_size: int) -> Symmetries:
    """The tensor's tries and the overview are runs of one column for each cell."""
    grid = np.arange(rules.cells).reshape(rules.rows, -1)
    images = (np.rot90(side, turns) for side in (grid, grid.T) for turns in range(4))
    cells = np.array([x.ravel() for x in images if x.shape == grid.shape and _keeps_wins(rules, x.ravel())])
    tensor = np.tile(np.arange(rules.width), (len(cells), 1))
    for plane in rules.columns.reshape(-1, rules.cells):
        tensor[:, plane] = plane[cells]
    tensor[:, rules.first_try :] = rules.first_try + _in_runs(cells, rules.cells**2)
    return Symmetries(cells, tensor, _in_runs(cells, overview_size))


def _keeps_wins(rules: Rules, cells: Integers) -> bool:
    stones = np.arange(2**rules.cells)[:, None] >> np.arange(rules.cells) & 1
    return bool((rules.wins[:, stones @ (1 << cells)] == rules.wins).all())


def _in_runs(cells: Integers, width: int) -> Integers:
    return np.hstack([start + cells for start in range(0, width, cells.shape[1])])
