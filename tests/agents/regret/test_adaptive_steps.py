"""The step sizes that minimizers choose for themselves, over two rounds worked on paper."""

import math

import numpy as np
import pytest
from scipy.special import softmax

from rpg import regret


def after(minimizer, *utilities):
    for utility in utilities:
        minimizer.observe_utility(utility)
    return minimizer.next_strategy()


def test_hedges_temperature_follows_the_spread_of_the_utilities():
    temperature = math.sqrt((3**2 + 4**2) / (4 * math.log(3)))
    expected = softmax(np.array([3, 4, 1]) / temperature)
    assert after(regret.Hedge(3), [3, 0, 0], [0, 4, 1]) == pytest.approx(expected)


def test_gradient_descents_step_follows_the_size_of_the_gradients():
    # The centred utilities are (3, −3), which reaches a corner, and then (−4, 4).
    step = 1 / math.sqrt(2 * 3**2 + 2 * 4**2)
    assert after(regret.ProjectedGradientDescent(2), [6, 0], [0, 8]) == pytest.approx(
        [1 - 4 * step, 4 * step]
    )
