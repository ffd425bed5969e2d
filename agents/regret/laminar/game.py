"""A game with a loss and a set at each infostate, and its exact saddle-point gap."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.regret.laminar.checks import CheckedLoss, check_game, check_parts
from agents.regret.laminar.parts import DecisionPoints, LocalLoss, LocalSet
from agents.regret.laminar.responses import best_value
from envs import exact
from envs.sequence_form import sequence_form
from envs.tree import Floats, Tree


class Group(NamedTuple):
    """A block of the sequence form, as the local parts see it."""

    points: DecisionPoints
    slots: NDArray[np.intp]  # [n, A]
    rows: slice  # its infostates, in block order


class RegularisedGame:
    """A player's objective is the expected payoff less Σ own reach · ℓ(x), over that player's infostates."""

    def __init__(self, tree: Tree, loss: LocalLoss, local_set: LocalSet) -> None:
        check_game(tree)
        check_parts(tree, loss, local_set)
        self.tree, self.loss, self.local_set = tree, loss, local_set
        self.groups = _groups(tree)

    def gap(self, strategy: Floats, against: Floats | None = None) -> float:
        """What both players together would gain by regularised best responses.

        They face each other, which gives the saddle-point gap, or else both face `against`.
        """
        tree, loss = self.tree, CheckedLoss(self.loss)
        played = exact.utilities(tree, strategy if against is None else against)
        best = played.copy()
        for points, _, _ in reversed(self.groups):
            x, parents = strategy[points.sequences], tree.parent_sequence[points.infostates]
            np.add.at(played, parents, (x * played[points.sequences]).sum(axis=1) - loss.value(x, points))
            np.add.at(best, parents, best_value(best[points.sequences], self.loss, self.local_set, points))
        return max(float((best - played)[:2].sum()), 0.0)  # rounding can leave it just below 0


def _groups(tree: Tree) -> list[Group]:
    """One for each block, so parents come first."""
    form, groups = sequence_form(tree), []
    for first, row, count, actions in form.blocks.table.tolist():
        slots = first + np.arange(actions * count).reshape(actions, count).T
        sequences = form.sequence[slots].astype(np.intp)
        infostates = tree.sequence_infostate[sequences[:, 0]]
        points = DecisionPoints(tree, int(tree.infostate_player[infostates[0]]), infostates, sequences)
        groups.append(Group(points, slots, slice(row, row + count)))
    return groups
