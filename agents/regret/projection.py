"""The Euclidean projection onto the simplex, or onto the part of it where every entry is at least a floor."""

import numpy as np

from envs.arrays import Floats
from envs.tree.passes import kernel


@kernel
def project_columns(y: Floats, first: int, end: int, count: int, floor: float, scratch: Floats) -> None:
    """Project each column of y[first:end], a table [actions, count], in place (Michelot 1986).

    x = floor + max(y − threshold, 0). Each round raises the threshold and drops the actions below it. The
    inner loops run across the columns, so they become vector instructions. `scratch` is [3, count or more].
    """
    threshold, total, kept = scratch[0], scratch[1], scratch[2]
    actions = np.int64((end - first) // count)
    mass = max(1.0 - floor * actions, 0.0)
    subtract_largest(y, first, end, count, total)  # or a large offset would swallow the mass
    for j in range(count):
        threshold[j] = -mass  # no lower, or the largest entry alone would take more than all
    for _ in range(actions - 1):
        for j in range(count):
            total[j] = kept[j] = 0.0
        for row in range(first, end, count):
            for j in range(count):
                above = y[row + j] >= threshold[j]
                total[j] += y[row + j] if above else 0.0
                kept[j] += 1.0 if above else 0.0
        raised = False
        for j in range(count):
            level = (total[j] - mass) / kept[j]
            raised |= level > threshold[j]
            threshold[j] = max(level, threshold[j])
        if not raised:
            break
    for row in range(first, end, count):
        for j in range(count):
            y[row + j] = floor + max(y[row + j] - threshold[j], 0.0)


@kernel
def subtract_largest(y: Floats, first: int, end: int, count: int, largest: Floats) -> None:
    """Shift each column of the same table so that its largest entry is 0."""
    for j in range(count):
        largest[j] = y[first + j]
    for row in range(first + count, end, count):
        for j in range(count):
            largest[j] = max(largest[j], y[row + j])
    for row in range(first, end, count):
        for j in range(count):
            y[row + j] -= largest[j]


def project_onto_simplex(points: Floats, floor: float = 0.0) -> Floats:
    """The nearest distribution to one point [actions], or to each row of `points` [n, actions]."""
    table = np.array(np.transpose(points), dtype=np.float64, order="C")
    if table.size:
        count = table.size // len(table)
        span = np.array([0, table.size, count], dtype=np.uint64)  # as blocks give it, so one kernel serves
        project_columns(table.reshape(-1), *span, float(floor), np.empty((3, count)))
    return table.T
