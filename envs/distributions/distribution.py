"""Distributions of similar games, in which a learner faces an environment that best-responds at each step."""

from typing import Protocol, runtime_checkable

import numpy as np

from envs.arrays import Floats


class Games(Protocol):
    """A batch of games. A row is one decision of the learner: a matrix game has one, a river one per hand."""

    @property
    def context(self) -> Floats:
        """[rows, features] what the learner knows of each decision in advance."""

    @property
    def weights(self) -> Floats:
        """[rows] how much each decision's regret counts. They sum to 1."""

    def rewards(self, strategies: Floats) -> Floats:
        """[rows, actions] the value of each action, once the environment has answered `strategies`."""

    def exploitability(self, strategies: Floats) -> Floats:
        """[games] how far below the game's value a best response holds `strategies`."""


@runtime_checkable
class Distribution(Protocol):
    """The games that a meta-learner is trained or measured on."""

    @property
    def actions(self) -> int:
        """How many there are at each decision."""

    @property
    def features(self) -> int:
        """The width of `Games.context`."""

    @property
    def payoff_range(self) -> float:
        """The largest possible reward less the smallest."""

    def sample(self, rng: np.random.Generator, count: int) -> Games:
        """`count` games, using no other source of randomness than `rng`."""
