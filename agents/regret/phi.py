"""(Φ, f)-regret matching (Greenwald, Li and Marks 2006), on exact or estimated regrets.

A set Φ of transformations is an integer array [|Φ|, actions]: row φ plays Φ[φ, a] in place of action a.
"""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from agents.regret.link_functions import Link, PolynomialLink, checked_link
from agents.regret.minimizer import checked_count, checked_vector
from envs.arrays import Floats
from envs.errors import InputError, choose, require

Transformations = Literal["external", "internal"] | ArrayLike


def transformation_set(transformations: Transformations, actions: int) -> NDArray[np.intp]:
    """`external` always plays one action. `internal` swaps one action for another, or changes nothing."""
    identity = np.arange(checked_count(actions, "actions", 1))
    if isinstance(transformations, str):
        if choose("transformation set", transformations, ("external", "internal")) == "external":
            return np.repeat(identity[:, None], actions, axis=1)
        old, new = np.nonzero(identity[:, None] != identity)
        return np.vstack([identity, np.where(identity == old[:, None], new[:, None], identity)])
    fix = f"Give each transformation as {actions} action ids from 0 to {actions - 1}."
    try:
        table = np.array(transformations)
    except ValueError as error:
        raise InputError(f"The transformations differ in length. {fix}") from error
    fits = table.dtype.kind in "iu" and table.shape[1:] == (actions,) and table.size
    require(fits and table.min() >= 0 and table.max() < actions, f"The transformations do not fit. {fix}")
    return table.astype(np.intp)


def fixed_point(transformations: NDArray[np.intp], weights: Floats) -> Floats:
    """A strategy that the transformations, mixed by `weights`, leave as it is; uniform if all are 0."""
    actions = transformations.shape[1]
    moves = transformations * actions + np.arange(actions)
    flow = np.bincount(moves.ravel(), weights.repeat(actions), actions**2).reshape(actions, actions)
    np.fill_diagonal(flow, 0.0)
    flow = flow / (flow.max() or 1.0)
    # What flows into each action must equal what leaves it. Where several strategies do that, the one of
    # least norm mixes them all, so it is not negative.
    system = np.vstack([flow - np.diag(flow.sum(axis=0)), np.ones(actions)])
    strategy = np.maximum(np.linalg.lstsq(system, np.append(np.zeros(actions), 1.0), rcond=1e-12)[0], 0.0)
    return strategy / strategy.sum()


class PhiRegretMatching:
    """Plays the fixed point of the transformations, each weighted by the link of its regret.

    An `estimator` is given the true cumulative regrets before each round, and returns those to play from.
    `link_error` is then Σ_t ‖g(R_t) − g(R̃_t)‖₁ over the rounds played, the error term of `regret_bound`.
    """

    def __init__(
        self,
        actions: int,
        transformations: Transformations = "external",
        link: Link | None = None,
        estimator: Callable[[Floats], ArrayLike] | None = None,
    ) -> None:
        self.transformations = transformation_set(transformations, actions)
        self.link, self.estimator = checked_link(link or PolynomialLink()), estimator
        self.regrets = np.zeros(len(self.transformations))
        self.link_error = 0.0
        self._choose()

    def next_strategy(self) -> Floats:
        return self._strategy.copy()

    def observe_utility(self, utility: Floats) -> None:
        utility = checked_vector(utility, len(self._strategy))
        self.regrets = self.regrets + (utility[self.transformations] - utility) @ self._strategy
        self.link_error += self._error
        self._choose()

    def _choose(self) -> None:
        weights = exact = self.link(self.regrets)
        if self.estimator is not None:
            weights = self.link(checked_vector(self.estimator(self.regrets.copy()), len(exact), "estimate"))
        self._error = float(np.abs(exact - weights).sum())
        self._strategy = fixed_point(self.transformations, weights)
