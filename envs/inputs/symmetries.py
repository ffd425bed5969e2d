"""What a game tells a network about its symmetries."""

from typing import NamedTuple

import numpy as np

from envs.arrays import Integers
from envs.errors import require

_LARGEST_GROUP = 64


class Symmetries(NamedTuple):
    """Renamings that leave the rules as they are. Each row says where each thing goes.

    Give some of them, and all that follow from those are added.
    """

    actions: Integers
    """[G, the number of actions]"""
    tensor: Integers
    """[G, the size of the game's own tensor], which is counted as if flattened."""
    overview: Integers | None = None  # [G, the width of the simulator's overview], if it has one


def whole_group(given: Symmetries, actions: int, width: int) -> Symmetries:
    """All products of the given ones, the identity first."""
    parts = [np.atleast_2d(given.actions), np.atleast_2d(given.tensor)]
    for name, part, size in zip(("actions", "tensor"), parts, (actions, width), strict=True):
        require(
            part.shape == (len(parts[0]), size) and (np.sort(part) == np.arange(size)).all(),
            f"The symmetries' {name} must have a row for each symmetry, with each of 0 to {size - 1} once.",
        )
    generators = np.hstack([parts[0], actions + parts[1]]).astype(np.int64)
    group = [tuple(range(actions + width))]
    for element in group:  # grows as it is read
        group += {tuple(row) for row in generators[:, element].tolist()}.difference(group)
        require(len(group) <= _LARGEST_GROUP, f"These make over {_LARGEST_GROUP} symmetries. Give fewer.")
    rows = np.array(sorted(group))
    return Symmetries(rows[:, :actions], rows[:, actions:] - actions)
