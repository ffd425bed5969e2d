"""A history for each infostate, for policies that must be shown OpenSpiel's states."""

import numpy as np

from envs.arrays import Integers
from envs.native.boards.infostates import Witnesses
from envs.native.boards.rules import Rules
from envs.native.boards.views import SIZE, nth_try, stones, tried
from envs.tree.passes import kernel


def histories(
    rules: Rules, witness: Witnesses, views: Integers, players: Integers, *, longer: bool
) -> list[list[int]]:
    """With `longer`, the other player of a classical game fails wherever they can."""
    moves, lengths = _histories(rules, witness, views, players, longer)
    return [row[:length] for row, length in zip(moves.tolist(), lengths.tolist(), strict=True)]


@kernel
def _histories(
    rules: Rules, witness: Witnesses, views: Integers, players: Integers, longer: bool
) -> tuple[Integers, Integers]:
    """The other lands first where the player will fail, then the rest, and then only fails."""
    moves, lengths = np.zeros((len(views), 2 * rules.cells), np.int64), np.zeros(len(views), np.int64)
    for i, view in enumerate(views):
        own, tries = stones(view), [nth_try(view, n) for n in range(SIZE[tried(view)])]
        unseen = witness[players[i], own, tried(view) & ~own] & ~view
        others = [cell for cell in tries if not own >> cell & 1]
        others += [cell for cell in range(rules.cells) if unseen >> cell & 1]
        history, to_fail_on = tries[:0], tries[:0]
        if players[i] == 1:
            history.append(others.pop(0))
        for cell in tries:
            history.append(cell)
            if own >> cell & 1:
                to_fail_on.append(cell)
            if rules.abrupt:
                history.append(others.pop(0) if others else to_fail_on.pop(0))
            elif own >> cell & 1:
                history += [cell, others.pop(0)] if longer else [others.pop(0)]
        lengths[i] = len(history)
        for n, cell in enumerate(history):
            moves[i, n] = cell
    return moves, lengths
