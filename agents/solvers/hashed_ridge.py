"""Hashed features, and a ridge regression on them that is factorised once."""

import numpy as np
from scipy import linalg, sparse
from scipy.linalg.blas import dsymv

from envs.arrays import Floats
from envs.errors import InputError

_FEW_ROWS = 768  # up to here, one dense product is quicker than two sparse ones and a smaller dense one


def tug_of_war_features(
    rows: int, partitions: int, buckets: int, rng: np.random.Generator
) -> sparse.csr_array:
    """[rows, partitions × buckets] (Bellemare, Veness and Bowling 2012).

    Each partition deals the rows evenly into buckets, and marks each row's bucket with a random sign.
    """
    buckets = min(buckets, rows)  # any more would stay empty
    dealt = rng.permuted(np.tile(np.arange(rows) % buckets, (partitions, 1)), axis=1)
    columns = (dealt + buckets * np.arange(partitions)[:, None]).T.ravel()
    signs = rng.choice([-1.0, 1.0], len(columns))
    return sparse.csr_array((signs, columns, partitions * np.arange(rows + 1)), (rows, partitions * buckets))


def factor_size(rows: int, columns: int) -> int:
    """The side of the square matrix that a `Ridge` on such features keeps."""
    return rows if rows <= max(columns, _FEW_ROWS) else columns


class Ridge:
    """Maps targets y to the predictions X w, where w minimises ‖X w − y‖² + penalty ‖w‖²."""

    def __init__(self, features: sparse.csr_array, penalty: float) -> None:
        self.features, self.transposed, self.penalty = features, features.T, penalty
        self.by_rows = factor_size(*features.shape) == features.shape[0]
        gram = (features @ features.T if self.by_rows else features.T @ features).toarray()
        identity = np.eye(len(gram))
        try:
            factor = linalg.cho_factor(gram + penalty * identity)
        except linalg.LinAlgError as error:
            raise InputError(f"A ridge of {penalty:g} leaves the regression singular. Raise it.") from error
        self.inverse = np.asfortranarray(linalg.cho_solve(factor, identity))

    def __call__(self, targets: Floats) -> Floats:
        if self.by_rows:  # X (XᵀX + λ)⁻¹ Xᵀ = 1 − λ (X Xᵀ + λ)⁻¹
            return dsymv(-self.penalty, self.inverse, targets, beta=1.0, y=targets)
        return self.features @ dsymv(1.0, self.inverse, self.transposed @ targets)
