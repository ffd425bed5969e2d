"""Regret circuits: minimizers for larger sets, made of those for smaller ones.

From Farina, Kroer and Sandholm (2019), "Regret Circuits: Composability of Regret Minimizers".
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from agents.regret.minimizer import RegretMinimizer, checked_distribution, checked_vector
from envs.arrays import Floats
from envs.errors import require


class Point:
    """The set of one point, where there is nothing to regret."""

    def __init__(self, point: ArrayLike) -> None:
        self.point = checked_vector(point, np.size(point), "point")

    def next_strategy(self) -> Floats:
        return self.point.copy()

    def observe_utility(self, utility: Floats) -> None:
        checked_vector(utility, len(self.point))


class Product:
    """X × Y × …: the factors' strategies, end to end. Its regret is exactly the sum of theirs."""

    def __init__(self, factors: Sequence[RegretMinimizer]) -> None:
        require(len(factors), "A product needs at least one minimizer.")
        self.factors = list(factors)
        self._played: list[Floats] = []

    def next_strategy(self) -> Floats:
        self._played = self._played or [factor.next_strategy() for factor in self.factors]
        return np.concatenate(self._played)

    def observe_utility(self, utility: Floats) -> None:
        utility = checked_vector(utility, len(self.next_strategy()))
        for factor, played in zip(self.factors, self._played, strict=True):
            factor.observe_utility(utility[: len(played)])
            utility = utility[len(played) :]
        self._played = []


class ConvexHull:
    """The hull of sets in one space. `mixer`, a minimizer over the simplex, weighs the children's strategies.

    Its regret is at most the mixer's plus the largest of the children's.
    """

    def __init__(self, children: Sequence[RegretMinimizer], mixer: RegretMinimizer) -> None:
        require(len(children), "A convex hull needs at least one minimizer.")
        self.children, self.mixer = list(children), mixer
        self._played: tuple[Floats, Floats] | None = None

    def next_strategy(self) -> Floats:
        weights, points = self._play()
        return weights @ points

    def observe_utility(self, utility: Floats) -> None:
        _, points = self._play()
        utility = checked_vector(utility, points.shape[1])
        for child in self.children:
            child.observe_utility(utility.copy())
        self.mixer.observe_utility(points @ utility)
        self._played = None

    def _play(self) -> tuple[Floats, Floats]:
        if self._played is None:
            points = [child.next_strategy() for child in self.children]
            sizes = sorted({len(point) for point in points})
            require(
                len(sizes) == 1, f"A hull's children play vectors of lengths {sizes}. Give them one space."
            )
            self._played = checked_distribution(self.mixer.next_strategy(), len(points)), np.array(points)
        return self._played
