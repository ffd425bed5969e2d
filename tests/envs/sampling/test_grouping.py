import numpy as np
import pytest

from envs.sampling.grouping import distinct


@pytest.mark.parametrize("count, kinds", [(0, 1), (1, 1), (50, 3), (1000, 700)])
def test_it_gives_what_numpy_gives(count, kinds):
    rng = np.random.default_rng(0)
    keys = rng.choice(rng.integers(-(2**63), 2**63, kinds), count)
    expected = np.unique(keys, return_index=True, return_inverse=True)
    for ours, numpys in zip(distinct(keys), expected, strict=True):
        np.testing.assert_array_equal(ours, numpys)
