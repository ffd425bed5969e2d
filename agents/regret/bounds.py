"""The guarantees of D'Orazio, Morrill, Wright and Bowling (2020), with their error terms."""

import numpy as np
from numpy.typing import ArrayLike

from agents.regret.link_functions import ExponentialLink, Link, checked_link
from agents.regret.minimizer import checked_count, checked_number, checked_vector
from agents.regret.phi import Transformations, transformation_set
from envs.arrays import Floats
from envs.errors import require


def regret_bound(
    link: Link,
    *,
    actions: int,
    rounds: int,
    utility_bound: float,
    transformations: Transformations = "external",
    link_error: float = 0.0,
) -> float:
    """The most that max_φ R_φ / rounds can be under (Φ, f)-regret matching (Theorems 2.4 to 2.6).

    No utility may exceed `utility_bound` in size. `link_error` is Σ_t ‖g(R_t) − g(R̃_t)‖₁.
    """
    table = transformation_set(transformations, actions)
    activation = (table != np.arange(actions)).sum(axis=0).max()
    error = np.array([checked_number(link_error, "link_error")])
    return float(_average_regret(link, rounds, utility_bound, len(table), activation, error)[0])


def exploitability_bound(
    link: Link,
    *,
    actions: ArrayLike,
    iterations: int,
    utility_bound: float,
    link_errors: ArrayLike | None = None,
) -> float:
    """The most that the exploitability of f-RCFR's average can be (Corollaries 3.3 to 3.5).

    `actions` and `link_errors` have an entry for each infostate of both players. The bound holds in
    two-player zero-sum games, for simultaneous updates and a uniform average.
    """
    counts = checked_vector(actions, np.size(actions), "list of action counts")
    require(((counts >= 1) & (counts % 1 == 0)).all(), "Give each infostate 1 or more whole actions.")
    errors = 0 * counts if link_errors is None else checked_vector(link_errors, len(counts), "list of errors")
    return float(_average_regret(link, iterations, utility_bound, counts, counts - 1, errors).sum() / 2)


def _average_regret(
    link: Link, rounds: int, utility_bound: float, size: Floats | int, activation: Floats, error: Floats
) -> Floats:
    """`size` is |Φ|, and `activation` is μ(Φ): the most transformations that move any one action."""
    t, u = checked_count(rounds, "The number of rounds", 1), checked_number(utility_bound, "utility_bound", 0)
    require((error >= 0).all(), "A link error is negative. It is a sum of distances, so give 0 or more.")
    link = checked_link(link)
    if isinstance(link, ExponentialLink):
        return (link.temperature * np.log(size) + 2 * u * error) / t + 2 * u**2 / link.temperature
    p = link.power
    if p > 2:
        return np.sqrt(t * (p - 1) * 4 * u**2 * activation ** (2 / p) + 2 * u * error) / t
    return (t * (2 * u) ** p * activation + 2 * u * error) ** (1 / p) / t
