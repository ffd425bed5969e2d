"""A phantom board's rules, as tables. A set of cells is a bit mask.

A player *tries* a cell. The try *lands* a stone if the cell is empty, and otherwise *fails*, which shows the
other's stone there. After a failure the player tries again in the classical game, and loses the turn in the
abrupt one.
"""

from typing import NamedTuple

import numpy as np

from envs.arrays import Integers, Mask

MOST_CELLS = 9

# What a player may know of a cell. OpenSpiel's hex marks the stone that won.
UNKNOWN, OWN, OTHERS, WINNING = range(4)


class Rules(NamedTuple):
    cells: int
    rows: int
    abrupt: bool
    wins: Mask  # [2, 2 ** cells] whether these stones win for the player
    columns: Integers  # [2, 4, cells] where OpenSpiel's tensor shows the player that a cell is UNKNOWN, ...
    first_try: int  # the tensor's column at which the player's tries follow, each one-hot
    strings_count_moves: bool  # whether OpenSpiel's strings tell a player what the rules hide

    @property
    def width(self) -> int:
        """Of OpenSpiel's tensor."""
        return self.first_try + self.cells**2


def tic_tac_toe(*, abrupt: bool) -> Rules:
    grid = 1 << np.arange(9).reshape(3, 3)
    lines = np.array([*grid.sum(axis=0), *grid.sum(axis=1), grid.trace(), grid[::-1].trace()])
    wins = (np.arange(512)[:, None] & lines == lines).any(axis=1)
    planes = np.array([[0, 2, 1, 2], [0, 1, 2, 1]])
    return Rules(9, 3, abrupt, np.stack([wins, wins]), 9 * planes[:, :, None] + np.arange(9), 27, False)


def hex_board(rows: int, columns: int, *, abrupt: bool) -> Rules:
    """The first player joins the top row to the bottom one, and the second joins the sides."""
    cells = rows * columns
    row, column = np.divmod(np.arange(cells), columns)
    down, right = row[:, None] - row, column[:, None] - column
    touches = np.abs([down, right, down + right]).max(axis=0) <= 1
    stones = np.arange(2**cells)[:, None] >> np.arange(cells) & 1 == 1
    wins = []
    for across in (row, column):
        joined = stones & (across == 0)
        for _ in range(cells):
            joined = stones & (joined @ touches)
        wins.append(joined[:, across == across.max()].any(axis=1))
    marks = np.array([[4, 5, 3, 8], [4, 3, 5, 0]])
    shown = marks[:, :, None] + 9 * np.arange(cells)
    return Rules(cells, rows, abrupt, np.stack(wins), shown, 9 * cells, not abrupt)
