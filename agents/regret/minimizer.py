"""The two calls that every regret minimizer offers, and the checks of what it is told."""

import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from envs.arrays import Floats
from envs.errors import InputError


class RegretMinimizer(Protocol):
    """An online learner over a convex set, which maximises linear utilities.

    A round is one `next_strategy` and then one `observe_utility`. After T rounds its regret is
    max_x Σ_t u_t·x − Σ_t u_t·x_t. Asking for the strategy again within a round gives the same answer.
    """

    def next_strategy(self) -> Floats:
        """The point x_t to play in this round."""

    def observe_utility(self, utility: Floats) -> None:
        """End the round with its utility u_t, one entry for each entry of the strategy."""


SimplexMinimizerFactory = Callable[[int], RegretMinimizer]
"""Makes a minimizer over the simplex with that many actions. A class such as `RegretMatching` is one."""


def checked_vector(values: ArrayLike, size: int, name: str = "utility") -> Floats:
    """A float64 copy of `values`, refused unless it is `size` finite numbers."""
    try:
        vector = np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {name} must be {size} numbers: {error}") from error
    if vector.shape != (size,):
        raise InputError(f"The {name} has shape {vector.shape}. Give {size} numbers in one row.")
    if not np.isfinite(vector).all():
        entry = int(np.flatnonzero(~np.isfinite(vector))[0])
        raise InputError(f"Entry {entry} of the {name} is {vector[entry]}. Give finite numbers only.")
    return vector


def checked_distribution(values: ArrayLike, size: int, name: str = "minimizer's strategy") -> Floats:
    vector = checked_vector(values, size, name)
    if vector.min() < -1e-9 or abs(vector.sum() - 1) > 1e-6:
        raise InputError(
            f"The {name} sums to {vector.sum():g}, and its least entry is {vector.min():g}. "
            "Give probabilities that sum to 1."
        )
    return vector


def checked_count(value: object, name: str, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}. Give a whole number, {least} or more.")
    return int(value)


def checked_number(value: object, name: str, above: float = -math.inf) -> float:
    if not isinstance(value, Real) or not above < float(value) < math.inf:
        bound = f" above {above:g}" if math.isfinite(above) else ""
        raise InputError(f"{name} is {value!r}. Give a finite number{bound}.")
    return float(value)
