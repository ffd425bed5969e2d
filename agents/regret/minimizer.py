"""The two calls that every regret minimizer offers, and the check of what it is told."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from envs.errors import InputError

Vector = NDArray[np.float64]


class RegretMinimizer(Protocol):
    """An online learner over a convex set, which maximises linear utilities.

    A round is one `next_strategy` and then one `observe_utility`. After T rounds its regret is
    max_x Σ_t u_t·x − Σ_t u_t·x_t. Asking for the strategy again within a round gives the same answer.
    """

    def next_strategy(self) -> Vector:
        """The point x_t to play in this round."""

    def observe_utility(self, utility: Vector) -> None:
        """End the round with its utility u_t, one entry for each entry of the strategy."""


SimplexMinimizerFactory = Callable[[int], RegretMinimizer]
"""Makes a minimizer over the simplex with that many actions. A class such as `RegretMatching` is one."""


def checked_vector(values: ArrayLike, size: int, name: str = "utility") -> Vector:
    """A float64 copy of `values`, refused unless it is `size` finite numbers."""
    try:
        vector = np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {name} must be {size} numbers: {error}") from error
    if vector.shape != (size,):
        raise InputError(f"The {name} has shape {vector.shape}. Give {size} numbers, one for each action.")
    if not np.isfinite(vector).all():
        entry = int(np.flatnonzero(~np.isfinite(vector))[0])
        raise InputError(f"Entry {entry} of the {name} is {vector[entry]}. Give finite numbers only.")
    return vector
