import itertools
import math

import numpy as np
import pytest
from scipy.special import logsumexp
from support.solvers import ADVERSARIES, adversary, play

from agents.regret.correlated import correlated_gaps
from agents.regret.phi import fixed_point, transformation_set
from rpg import InputError, regret
from rpg.regret import ExponentialLink, PhiRegretMatching, PolynomialLink

LINKS = [PolynomialLink(p) for p in (1.1, 1.5, 2, 3, 8)] + [ExponentialLink(tau) for tau in (0.01, 10)]
# Shapley's game, in which fictitious play cycles.
SHAPLEY = np.array([[[0, 1, 0], [0, 0, 1], [1, 0, 0]], [[0, 0, 1], [1.5, 0, 0], [0, 1, 0]]])


def measured_regret(transformations, strategies, utilities):
    value = strategies.T @ utilities  # [a, b]: from b in the rounds, and to the extent, that a was played
    if transformations == "external":
        return (value.sum(axis=0).max() - value.trace()) / len(strategies)
    return (value - value.diagonal()[:, None]).max() / len(strategies)


@pytest.mark.parametrize("link", LINKS, ids=str)
@pytest.mark.parametrize("transformations", ["external", "internal"])
@pytest.mark.parametrize("noise", [0, 3])
def test_regret_stays_under_the_bound(link, transformations, noise):
    for seed, kind in enumerate(ADVERSARIES):
        rng, actions, rounds = np.random.default_rng(seed), 2 + seed, 150
        noisy = (lambda exact, rng=rng: exact + rng.normal(0, noise, len(exact))) if noise else None
        minimizer = PhiRegretMatching(actions, transformations, link, noisy)
        measured = measured_regret(transformations, *play(minimizer, adversary(kind, rng), rounds))
        setting = {"actions": actions, "rounds": rounds, "transformations": transformations}
        assert measured == pytest.approx(minimizer.regrets.max() / rounds, abs=1e-12)
        assert measured <= regret.regret_bound(
            link, utility_bound=1, link_error=minimizer.link_error, **setting
        )
        assert (minimizer.link_error > 0) == bool(noise)


@pytest.mark.parametrize("link", [*LINKS[:5], ExponentialLink(10)], ids=str)
def test_a_misleading_estimator_needs_the_error_term(link):
    minimizer = PhiRegretMatching(2, link=link, estimator=lambda exact: np.array([-50.0, 50.0]))
    measured = measured_regret("external", *play(minimizer, lambda x: np.array([1.0, -1.0]), 200))
    setting = {"actions": 2, "rounds": 200, "utility_bound": 1}
    assert regret.regret_bound(link, **setting) < measured
    assert measured <= regret.regret_bound(link, link_error=minimizer.link_error, **setting)


def test_the_bounds_are_the_papers_formulas():
    setting = {"actions": 5, "rounds": 100, "utility_bound": 3, "link_error": 7}
    assert regret.regret_bound(PolynomialLink(1.5), **setting) == pytest.approx(
        (100 * 6**1.5 * 4 + 42) ** (2 / 3) / 100
    )
    assert regret.regret_bound(PolynomialLink(4), **setting) == pytest.approx(math.sqrt(21_600 + 42) / 100)
    assert regret.regret_bound(ExponentialLink(2), transformations="internal", **setting) == pytest.approx(
        (2 * math.log(21) + 42) / 100 + 9
    )
    each = [math.sqrt(100 * 36 * 1 + 6), math.sqrt(100 * 36 * 2 + 12)]
    assert regret.exploitability_bound(
        PolynomialLink(2), actions=[2, 3], iterations=100, utility_bound=3, link_errors=[1, 2]
    ) == pytest.approx(sum(each) / 200)
    for wrong in ({"rounds": -1}, {"link_error": -1}, {"utility_bound": math.nan}):
        with pytest.raises(InputError):
            regret.regret_bound(PolynomialLink(), **setting | wrong)


@pytest.mark.parametrize("link", LINKS, ids=str)
def test_a_link_is_the_gradient_of_its_potential(link):
    def potential(x):
        if isinstance(link, ExponentialLink):
            return link.temperature * logsumexp(x / link.temperature)
        return np.linalg.norm(np.maximum(x, 0), link.power) ** min(link.power, 2)

    x = np.array([0.7, -0.4, 1.3, 1.29])
    slopes = [(potential(x + step) - potential(x - step)) / 2e-6 for step in 1e-6 * np.eye(4)]
    assert link(x) == pytest.approx(slopes, abs=1e-6)
    assert np.isfinite(link(1e100 * x)).all()


@pytest.mark.parametrize(
    ("link", "twin"),
    [(PolynomialLink(), regret.RegretMatching(4)), (ExponentialLink(0.5), regret.Hedge(4, temperature=0.5))],
)
def test_external_transformations_give_regret_matching_and_hedge(link, twin):
    ours, theirs = (
        play(minimizer, adversary("random", np.random.default_rng(0)), 50)[0]
        for minimizer in (PhiRegretMatching(4, link=link), twin)
    )
    assert ours == pytest.approx(theirs, abs=1e-10)


@pytest.mark.parametrize("seed", range(30))
def test_the_fixed_point_is_one_even_for_sparse_and_lopsided_weights(seed):
    rng, actions = np.random.default_rng(seed), 2 + seed % 5
    table = transformation_set("internal", actions)
    assert len(table) == actions**2 - actions + 1
    weights = np.exp(rng.normal(0, seed, len(table))) * (rng.random(len(table)) < 0.4)
    strategy = fixed_point(table, weights)
    moved = sum(
        weight * np.bincount(row, strategy, actions) for weight, row in zip(weights, table, strict=True)
    )
    assert strategy.min() >= 0 and strategy.sum() == pytest.approx(1)
    assert moved == pytest.approx(weights.sum() * strategy, abs=1e-9 * weights.sum())


def test_internal_regret_matching_approaches_a_correlated_equilibrium_and_external_does_not():
    early, late = (regret.correlate(SHAPLEY, rounds=rounds) for rounds in (100, 3000))
    external = regret.correlate(SHAPLEY, regret.RegretMatching, rounds=3000)
    assert late["correlated_gap"] < min(0.005, early["correlated_gap"] / 4)
    assert external["coarse_correlated_gap"] < 0.02 < external["correlated_gap"]


@pytest.mark.parametrize("shape", [(2, 3), (3, 2, 4)])
def test_the_gap_is_the_best_swap_found_by_brute_force_and_the_largest_internal_regret(shape):
    payoffs = np.random.default_rng(0).normal(size=(len(shape), *shape))
    players = []

    def make(actions):
        players.append(PhiRegretMatching(actions, "internal"))
        return players[-1]

    result = regret.correlate(payoffs, make, rounds=40)
    gains = {}
    for cell, seat in itertools.product(np.ndindex(shape), range(len(shape))):
        for other in range(shape[seat]):
            gain = payoffs[seat][(*cell[:seat], other, *cell[seat + 1 :])] - payoffs[seat][cell]
            gains[seat, cell[seat], other] = (
                gains.get((seat, cell[seat], other), 0) + result["joint"][cell] * gain
            )
    assert result["correlated_gap"] == pytest.approx(max(gains.values()))
    assert result["correlated_gap"] == pytest.approx(max(player.regrets.max() for player in players) / 40)


def test_the_traffic_light_is_a_correlated_equilibrium_of_chicken():
    chicken = [[[6, 2], [7, 0]], [[6, 7], [2, 0]]]
    assert correlated_gaps(chicken, np.array([[1, 1], [1, 0]]) / 3) == (0, 0)
    assert correlated_gaps(chicken, [[1, 0], [0, 0]]) == (1, 1)


def test_correlate_takes_matrix_games_only():
    assert regret.correlate("matrix_pd", rounds=200)["joint"][1, 1] > 0.99
    with pytest.raises(InputError, match="not a matrix game"):
        regret.correlate("kuhn_poker", rounds=1)
    with pytest.raises(InputError, match="one table"):
        regret.correlate([[1, 2], [3, 4]], rounds=1)
