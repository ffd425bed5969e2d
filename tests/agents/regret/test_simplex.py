import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import softmax
from support.solvers import ADVERSARIES, adversary, external_regret, play

from agents.regret.projection import project_onto_simplex
from rpg import InputError, regret

MINIMIZERS = [
    regret.RegretMatching,
    regret.RegretMatchingPlus,
    regret.DiscountedRegretMatching,
    regret.PredictiveRegretMatching,
    regret.PredictiveRegretMatchingPlus,
    regret.Hedge,
    regret.ProjectedGradientDescent,
    regret.PhiRegretMatching,
]


@pytest.mark.parametrize("make", MINIMIZERS)
@pytest.mark.parametrize("kind", ADVERSARIES)
@pytest.mark.parametrize("actions", [1, 2, 5])
def test_regret_grows_as_a_square_root(make, kind, actions):
    rounds = 400
    strategies, utilities = play(make(actions), adversary(kind, np.random.default_rng(actions)), rounds)
    assert strategies.min() >= 0 and strategies.sum(axis=1) == pytest.approx(1)
    assert external_regret(strategies, utilities) <= 2 * math.sqrt(actions * rounds)


@pytest.mark.parametrize("make", MINIMIZERS)
def test_the_defaults_ignore_the_scale_and_offset_of_utilities(make):
    def strategies(scale, offset):
        rng = np.random.default_rng(0)
        return play(make(4), lambda x: scale * rng.normal(size=4) + offset, 30)[0]

    assert strategies(1e-6, 0) == pytest.approx(strategies(1e3, 50), abs=1e-9)


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        # The utilities below give regrets (2, −1, −1), and then (0, 3, 1).
        (regret.RegretMatching, [2 / 4, 2 / 4, 0]),
        (regret.RegretMatchingPlus, [2 / 6, 3 / 6, 1 / 6]),
        (regret.DiscountedRegretMatching, [1 / 4, 2.5 / 4, 0.5 / 4]),
        (regret.PredictiveRegretMatching, [2 / 8, 5 / 8, 1 / 8]),
        (regret.PredictiveRegretMatchingPlus, [2 / 10, 6 / 10, 2 / 10]),
        (lambda n: regret.Hedge(n, temperature=2), softmax([1.5, 1.5, 0.5])),
        (
            lambda n: regret.ProjectedGradientDescent(n, step_size=0.1),
            1 / 3 + 0.1 * np.array([2, -1, -1]) + 0.1 / math.sqrt(2) * np.array([-4, 5, -1]) / 3,
        ),
    ],
)
def test_two_rounds_worked_on_paper(make, expected):
    minimizer = make(3)
    minimizer.observe_utility([3, 0, 0])
    minimizer.next_strategy()[:] = 9  # the caller's copy
    minimizer.observe_utility([0, 3, 1])
    assert minimizer.next_strategy() == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(10))
def test_projection_matches_a_root_search(seed):
    rng = np.random.default_rng(seed)
    point = rng.normal(size=seed + 1) * 10.0 ** rng.integers(-2, 3)
    shift = brentq(lambda x: np.maximum(point - x, 0).sum() - 1, point.min() - 2, point.max(), xtol=1e-14)
    assert project_onto_simplex(point) == pytest.approx(np.maximum(point - shift, 0), abs=1e-10)


@pytest.mark.parametrize("make", MINIMIZERS)
@pytest.mark.parametrize("utility", [[1, np.nan], [1, np.inf], [1], [[1, 2]], ["a", "b"], None])
def test_a_bad_utility_is_refused_and_changes_nothing(make, utility):
    minimizer, untouched = make(2), make(2)
    with pytest.raises(InputError, match="utility"):
        minimizer.observe_utility(utility)
    for each in (minimizer, untouched):
        each.observe_utility([0.3, 0.1])
    assert (minimizer.next_strategy() == untouched.next_strategy()).all()


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: regret.RegretMatching(-1), "actions is -1"),
        (lambda: regret.RegretMatching(2.5), "whole number"),
        (lambda: regret.PhiRegretMatching(0), "actions is 0"),
        (lambda: regret.Hedge(2, temperature=0), "temperature is 0"),
        (lambda: regret.ProjectedGradientDescent(2, step_size=-1), "step_size"),
        (lambda: regret.DiscountedRegretMatching(2, math.nan), "positive_discount"),
        (lambda: regret.PolynomialLink(1), "above 1"),
        (lambda: regret.ExponentialLink(math.nan), "above 0"),
        (lambda: regret.PhiRegretMatching(2, "inner"), "Did you mean 'internal'"),
        (lambda: regret.PhiRegretMatching(2, [[0, 2]]), "from 0 to 1"),
        (lambda: regret.PhiRegretMatching(2, [[0, 1], [0]]), "differ in length"),
        (lambda: regret.PhiRegretMatching(2, link="polynomial"), "not a link"),
        (lambda: regret.PhiRegretMatching(2, estimator=lambda r: r * np.nan), "estimate"),
    ],
)
def test_bad_settings_are_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()
