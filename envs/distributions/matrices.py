"""Distributions of zero-sum matrix games."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from envs.arrays import Floats
from envs.errors import InputError, require


class MatrixGames:
    """Zero-sum matrix games, [games, rows, columns], with the learner as the row player."""

    def __init__(self, payoffs: Floats) -> None:
        self.payoffs = payoffs
        self.context = np.zeros((len(payoffs), 0))
        self.weights = np.full(len(payoffs), 1 / len(payoffs))

    def rewards(self, strategies: Floats) -> Floats:
        replies = self._column_values(strategies).argmin(axis=1)
        return self.payoffs[np.arange(len(replies)), :, replies]

    def exploitability(self, strategies: Floats) -> Floats:
        return np.maximum(self.values - self._column_values(strategies).min(axis=1), 0.0)

    @cached_property
    def values(self) -> Floats:
        """Each game's value, max v with v ≤ σ·column for all columns, by one block-diagonal LP."""
        from scipy import optimize, sparse  # slow to import, and training does without

        games, rows, columns = self.payoffs.shape
        blocks = np.concatenate([-self.payoffs.transpose(0, 2, 1), np.ones((games, columns, 1))], axis=2)
        is_probability = np.append(np.ones(rows), 0.0)
        solution = optimize.linprog(
            np.tile(is_probability - 1, games),
            A_ub=sparse.block_diag(list(blocks)),
            b_ub=np.zeros(games * columns),
            A_eq=sparse.kron(sparse.eye(games), is_probability[None]),
            b_eq=np.ones(games),
            bounds=([(0, None)] * rows + [(None, None)]) * games,
        )
        require(solution.success, f"A game's value was not found: {solution.message} Rescale the payoffs.")
        return solution.x.reshape(games, rows + 1)[:, -1]

    def _column_values(self, strategies: Floats) -> Floats:
        return np.einsum("gr,grc->gc", strategies, self.payoffs)


@dataclass(frozen=True)
class MatrixDistribution:
    """Matrix games from `draw(rng)`, whose payoffs to the row player span at most `payoff_range`."""

    draw: Callable[[np.random.Generator], ArrayLike]
    payoff_range: float
    features = 0

    @cached_property
    def actions(self) -> int:
        return self.sample(np.random.default_rng(0), 1).payoffs.shape[1]

    def sample(self, rng: np.random.Generator, count: int) -> MatrixGames:
        drawn = [self.draw(rng) for _ in range(count)]
        fix = "`draw` must return a matrix of finite numbers, of the same shape each time."
        try:
            payoffs = np.array(drawn, dtype=np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(fix) from error
        require(payoffs.ndim == 3 and payoffs.size and np.isfinite(payoffs).all(), fix)
        spread = np.ptp(payoffs, axis=(1, 2)).max()
        require(
            spread <= self.payoff_range * (1 + 1e-9),
            f"A drawn game has payoffs {spread:g} apart. Raise payoff_range from {self.payoff_range:g}.",
        )
        return MatrixGames(payoffs)


def _rock_paper_scissors(rng: np.random.Generator, noise: float) -> ArrayLike:
    x, y = rng.uniform(-noise, noise, 2)
    return [[0, -1, 3 + x], [1, y, -1], [-1, 1, 0]]


MATRIX_DISTRIBUTIONS = {
    "rps": MatrixDistribution(partial(_rock_paper_scissors, noise=1.0), payoff_range=5.0),
    "rps-fixed": MatrixDistribution(partial(_rock_paper_scissors, noise=0.0), payoff_range=4.0),
    "uniform-matrix": MatrixDistribution(lambda rng: rng.uniform(-1, 1, (3, 3)), payoff_range=2.0),
}
