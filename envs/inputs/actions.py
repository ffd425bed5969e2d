"""A player's previous action, as inputs of a network with a memory."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from envs.arrays import Integers

NO_ACTION = -1  # at a player's first turn
_BASE = 32


def code_columns(num_actions: int) -> tuple[Integers, Integers, int]:
    """A code is a one-hot for each digit of the action's number, so thousands of actions take few columns.

    For each column, the worth of its place and its digit; and the base.
    """
    base, worths = min(num_actions, _BASE), [1]
    while worths[-1] * base < num_actions:
        worths.append(worths[-1] * base)
    return np.repeat(worths, base), np.tile(np.arange(base), len(worths)), base


def code_width(num_actions: int) -> int:
    return len(code_columns(num_actions)[0])


def action_codes(actions: Integers, num_actions: int) -> NDArray[np.uint8]:
    """[n, columns], which are all 0 for NO_ACTION."""
    return _codes(num_actions).take(actions, axis=0)


@cache
def _codes(num_actions: int) -> NDArray[np.uint8]:
    worth, digit, base = code_columns(num_actions)
    codes = np.arange(num_actions)[:, None] // worth % base == digit
    return np.pad(codes.astype(np.uint8), ((0, 1), (0, 0)))
