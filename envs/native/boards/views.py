"""A *view* is all that one player knows, as one integer: their tries in order, and which of them landed.

Views are the infostates of OpenSpiel's tensors. Its strings for classical dark hex also tell how many moves
were made in all, which the rules hide, and so split the infostates further.
"""

import numpy as np

from envs.arrays import Integers, Mask, Singles
from envs.kernel_cache.jit import njit
from envs.native.boards.rules import MOST_CELLS, OTHERS, OWN, UNKNOWN, WINNING, Rules
from envs.tree.passes import kernel

NO_TRIES = 0
SIZE = np.bitwise_count(np.arange(2**MOST_CELLS)).astype(np.int64)  # of each set of cells

# From the lowest bit: the cells tried, the cells landed on, and then four bits for each try in turn.
_ALL_CELLS, _ORDER = 2**MOST_CELLS - 1, 2 * MOST_CELLS


@njit(inline="always")
def tried(view: int) -> int:
    return view & _ALL_CELLS


@njit(inline="always")
def stones(view: int) -> int:
    return view >> MOST_CELLS & _ALL_CELLS


@njit(inline="always")
def nth_try(view: int, n: int) -> int:
    return view >> (_ORDER + 4 * n) & 15


@njit(inline="always")
def after(view: int, cell: int, landed: bool) -> int:
    return view | 1 << cell | int(landed) << (MOST_CELLS + cell) | cell << (_ORDER + 4 * SIZE[tried(view)])


@njit(inline="always")
def action_rank(view: int, cell: int) -> int:
    """How many legal actions come before the cell."""
    return int(SIZE[~view & ((1 << cell) - 1)])


@kernel
def legal_actions(views: Integers, cells: int) -> Mask:
    legal = np.empty((len(views), cells), np.bool_)
    for i, view in enumerate(views):
        for cell in range(cells):
            legal[i, cell] = view >> cell & 1 == 0
    return legal


@kernel
def tensors(rules: Rules, views: Integers, players: Integers) -> Singles:
    """[n, width] OpenSpiel's information-state tensors."""
    cells = rules.cells
    rows = np.zeros((len(views), rules.first_try + cells * cells), np.float32)
    for i, view in enumerate(views):
        player, own, count = players[i], stones(view), SIZE[tried(view)]
        winning = nth_try(view, count - 1) if rules.wins[player, own] else -1
        for cell in range(cells):
            known = OWN if own >> cell & 1 else OTHERS if view >> cell & 1 else UNKNOWN
            rows[i, rules.columns[player, WINNING if cell == winning else known, cell]] = 1
        for n in range(count):
            rows[i, rules.first_try + n * cells + nth_try(view, n)] = 1
    return rows
