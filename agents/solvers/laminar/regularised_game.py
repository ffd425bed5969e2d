"""A game with a loss and a set at each infostate, and its exact saddle-point gap."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.solvers.laminar.checks import CheckedLoss, CheckedSet, check_game, check_parts
from agents.solvers.laminar.local import (
    DecisionPoints,
    Entropy,
    LaminarLoss,
    LocalLoss,
    LocalSet,
    Simplex,
    SquaredDistance,
)
from agents.solvers.laminar.responses import ClosedForm, back_up_both, search_minimum
from envs.arrays import Floats
from envs.tree import exact
from envs.tree.sequence_form import sequence_form
from envs.tree.tree import Tree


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
        self.groups, self.closed_form = _groups(tree), _closed_form(tree, loss, local_set)

    def gap(self, strategy: Floats, against: Floats | None = None) -> float:
        """What both players together would gain by regularised best responses.

        They face each other, which gives the saddle-point gap, or else both face `against`.
        """
        tree = self.tree
        played = exact.utilities(tree, strategy if against is None else against)
        if self.closed_form is None:
            best = played.copy()
            self._back_up_by_search(strategy, played, best)
        else:
            form = sequence_form(tree)
            played = played.take(form.sequence)
            best = played.copy()
            back_up_both(form.blocks, self.closed_form, strategy.take(form.sequence), played, best)
        return max(float((best - played)[:2].sum()), 0.0)  # rounding can leave it just below 0

    def _back_up_by_search(self, strategy: Floats, played: Floats, best: Floats) -> None:
        loss, local_set = CheckedLoss(self.loss), CheckedSet(self.local_set)
        for points, _, _ in reversed(self.groups):
            sequences, parents = points.sequences, self.tree.parent_sequence[points.infostates]
            np.subtract.at(
                played, parents, LaminarLoss(played[sequences], loss, points).value(strategy[sequences])
            )
            np.subtract.at(
                best, parents, search_minimum(LaminarLoss(best[sequences], loss, points), local_set)
            )


def _closed_form(tree: Tree, loss: LocalLoss, local_set: LocalSet) -> ClosedForm | None:
    """Exact types only, since a subclass may have changed the formula."""
    origin = np.zeros(tree.num_sequences)
    if type(loss) is Entropy and local_set == Simplex():
        return ClosedForm(float(loss.weight), 0.0, 0.0, origin)
    if type(loss) is SquaredDistance and type(local_set) is Simplex:
        center = (
            origin if loss.center is None else loss.center[sequence_form(tree).sequence].astype(np.float64)
        )
        return ClosedForm(0.0, float(loss.weight), float(local_set.epsilon), center)
    return None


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
