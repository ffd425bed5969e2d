"""What is chosen at each infostate: a convex loss, a convex set and a minimizer.

Each handles n infostates with A actions in one call. A strategy `x` is then an [n, A] array.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from numbers import Real
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.special import xlogy

from agents.regret.minimizer import SimplexMinimizerFactory
from agents.regret.projection import project_onto_simplex
from envs.arrays import Floats, Indices
from envs.errors import require
from envs.tree.tree import Tree


@dataclass(frozen=True, eq=False, repr=False)
class DecisionPoints:
    """n infostates of one player, each with A legal actions."""

    tree: Tree
    player: int
    infostates: Indices  # [n]
    sequences: NDArray[np.intp]  # [n, A] `policy.strategy()[sequences]` is a policy's rows

    @property
    def shape(self) -> tuple[int, int]:
        return self.sequences.shape[0], self.sequences.shape[1]

    @property
    def actions(self) -> Indices:
        """[n, A] OpenSpiel's action ids."""
        return self.tree.sequence_action[self.sequences]

    @property
    def names(self) -> list[str]:
        """OpenSpiel's information-state strings."""
        return [self.tree.names[infostate] for infostate in self.infostates]


class LocalLoss(Protocol):
    """A convex function ℓ(x), paid at each infostate in proportion to the player's own reach.

    It may have a `curvature`: its modulus of strong convexity.
    """

    def value(self, x: Floats, points: DecisionPoints) -> Floats:
        """[n]"""

    def gradient(self, x: Floats, points: DecisionPoints) -> Floats:
        """[n, A]"""


class LocalSet(Protocol):
    """A closed convex subset of the simplex at each infostate."""

    def project(self, y: Floats, points: DecisionPoints) -> Floats:
        """[n, A] the set's nearest point to each row of `y`, in Euclidean distance."""


@dataclass(frozen=True, eq=False)
class LaminarLoss:
    """ℓ(x) − ⟨values, x⟩: the local loss, plus what each action leads to. The paper's equation 4."""

    values: Floats  # [n, A] counterfactual values, net of the local losses further down
    local: LocalLoss
    points: DecisionPoints

    def value(self, x: Floats) -> Floats:
        return self.local.value(x, self.points) - (self.values * x).sum(axis=1)

    def gradient(self, x: Floats) -> Floats:
        return self.local.gradient(x, self.points) - self.values


class LocalMinimizer(Protocol):
    """An online learner of convex losses at each of n infostates."""

    def next_strategy(self) -> Floats:
        """[n, A] the points of the local sets to play in this round."""

    def observe_loss(self, loss: LaminarLoss) -> None:
        """End the round."""


LocalMinimizerFactory = Callable[[DecisionPoints], LocalMinimizer]


def require_non_negative(name: str, value: float) -> None:
    is_number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    require(is_number and value >= 0, f"{name} is {value!r}. Give a finite number, 0 or more.")


@dataclass(frozen=True)
class Entropy:
    """weight · Σ x log x. A weight of 1/λ gives the logit quantal response equilibrium."""

    weight: float

    def __post_init__(self) -> None:
        require_non_negative("weight", self.weight)

    @property
    def curvature(self) -> float:
        return self.weight

    def value(self, x: Floats, points: DecisionPoints) -> Floats:
        return self.weight * xlogy(x, x).sum(axis=1)

    def gradient(self, x: Floats, points: DecisionPoints) -> Floats:
        return self.weight * (np.log(x) + 1)


@dataclass(frozen=True, eq=False)
class SquaredDistance:
    """weight · ‖x − center‖². `center` is a whole strategy, as from `policy.strategy()`; by default 0."""

    weight: float
    center: Floats | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        require_non_negative("weight", self.weight)

    @property
    def curvature(self) -> float:
        return 2 * self.weight

    def center_at(self, points: DecisionPoints) -> Floats:
        return np.zeros(points.shape) if self.center is None else self.center[points.sequences]

    def value(self, x: Floats, points: DecisionPoints) -> Floats:
        return self.weight * ((x - self.center_at(points)) ** 2).sum(axis=1)

    def gradient(self, x: Floats, points: DecisionPoints) -> Floats:
        return 2 * self.weight * (x - self.center_at(points))


@dataclass(frozen=True)
class Simplex:
    """The distributions that give every action at least `epsilon`."""

    epsilon: float = 0.0

    def __post_init__(self) -> None:
        require_non_negative("epsilon", self.epsilon)

    def project(self, y: Floats, points: DecisionPoints) -> Floats:
        return project_onto_simplex(y, self.epsilon)


def per_infostate(make: SimplexMinimizerFactory) -> LocalMinimizerFactory:
    """Run one minimizer of linear utilities, such as `RegretMatching`, at each infostate.

    It is shown the tangent of each laminar loss. Convexity makes its regret there a bound on the true one.
    """
    require(callable(make), f"{make!r} does not make minimizers. Give a class, such as RegretMatching.")
    return partial(_OnTangents, make)


class _OnTangents:
    def __init__(self, make: SimplexMinimizerFactory, points: DecisionPoints) -> None:
        count, actions = points.shape
        self.minimizers = [make(actions) for _ in range(count)]

    def next_strategy(self) -> Floats:
        return np.array([minimizer.next_strategy() for minimizer in self.minimizers])

    def observe_loss(self, loss: LaminarLoss) -> None:
        for minimizer, gradient in zip(self.minimizers, loss.gradient(self.next_strategy()), strict=True):
            minimizer.observe_utility(-gradient)
