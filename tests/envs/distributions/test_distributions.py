import numpy as np
import pytest

from envs.distributions.matrices import MATRIX_DISTRIBUTIONS, MatrixDistribution, MatrixGames
from envs.distributions.river import RiverDistribution
from envs.errors import InputError


def sample(name, count):
    return MATRIX_DISTRIBUTIONS[name].sample(np.random.default_rng(0), count)


def test_rps_varies_two_entries_of_the_fixed_game():
    fixed, varied = sample("rps-fixed", 1).payoffs[0], sample("rps", 500).payoffs
    assert fixed.tolist() == [[0, -1, 3], [1, 0, -1], [-1, 1, 0]]
    for extreme in ((varied - fixed).max(axis=0), (fixed - varied).max(axis=0)):
        np.testing.assert_allclose(extreme, [[0, 0, 1], [0, 1, 0], [0, 0, 0]], atol=0.02)


def test_the_environment_best_responds():
    games, rock = sample("rps-fixed", 1), np.array([[1.0, 0, 0]])
    assert games.rewards(rock).tolist() == [[-1, 0, 1]]
    assert games.exploitability(rock) == pytest.approx(1 + 2 / 15)
    assert games.exploitability(np.array([[3, 7, 5]]) / 15) == pytest.approx(0, abs=1e-12)


def test_values_match_a_search_over_two_row_strategies():
    payoffs = np.random.default_rng(1).uniform(-1, 1, (30, 2, 4))
    grid = np.linspace([0, 1], [1, 0], 20_001)
    np.testing.assert_allclose(
        MatrixGames(payoffs).values, (grid @ payoffs).min(axis=2).max(axis=1), atol=1e-4
    )


@pytest.mark.parametrize("drawn", [[1, 2], [[1, 2], [3]], [[np.nan, 0]], [[]], [[0, 9]], "rock"])
def test_a_bad_draw_is_refused(drawn):
    with pytest.raises(InputError, match=r"`draw` must|payoff_range"):
        MatrixDistribution(lambda rng: drawn, payoff_range=2).sample(np.random.default_rng(0), 2)


@pytest.fixture(scope="module")
def polar_rivers():
    return RiverDistribution(polar=True, hands=48).sample(np.random.default_rng(0), 6)


def test_betting_matters_on_a_polar_river_and_the_measuring_error_does_not(polar_rivers):
    games = polar_rivers
    checking = np.eye(RiverDistribution(polar=True).actions)[np.zeros(len(games.weights), int)]
    opening = np.concatenate([solver.strategies()[()] for solver in games.solved])
    assert np.abs(games.exploitability(opening)).max() < 1e-3 < 0.02 < games.exploitability(checking).mean()


def test_a_rivers_exploitability_is_not_clipped_at_zero(polar_rivers, monkeypatch):
    games = polar_rivers
    opening = np.concatenate([solver.strategies()[()] for solver in games.solved])
    monkeypatch.setattr(games, "values", games.values - 1)
    np.testing.assert_allclose(games.exploitability(opening), -1, atol=1e-3)
