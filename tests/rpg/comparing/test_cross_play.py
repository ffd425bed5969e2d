import itertools
from pathlib import Path

import numpy as np
import pyspiel
import pytest
from open_spiel.python.egt import alpharank
from scipy import stats
from scipy.optimize import linprog

import rpg
from rpg.comparing.ratings import most_even_equilibrium, nash_averages

ROCK_PAPER_SCISSORS = np.array([[0, -1, 1], [1, 0, -1], [-1, 1, 0.0]])


def pure(game, actions):
    return rpg.cross_play([lambda state, action=action: action for action in range(actions)], game)


def test_copies_share_their_weight_and_change_no_rating():
    edge = np.pad(ROCK_PAPER_SCISSORS, (0, 1))
    edge[:3, 3], edge[3, :3] = [0.9, 0, 0.3], [-0.9, 0, -0.3]
    copies = np.ix_(*[[0, 1, 2, 2, 3, 3]] * 2)
    assert most_even_equilibrium(edge[copies]) == pytest.approx([1 / 3, 1 / 3, 1 / 6, 1 / 6, 0, 0], abs=1e-6)
    assert nash_averages(edge[copies]) == pytest.approx([0, 0, 0, 0, -0.4, -0.4], abs=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_no_equilibrium_has_more_entropy(seed):
    edge = np.triu(np.random.default_rng(seed).integers(-1, 2, (6, 6)), 1).astype(float)
    mix = most_even_equilibrium(edge := edge - edge.T)
    assert (edge @ mix).max() < 1e-7 and mix.sum() == pytest.approx(1)
    slope = -np.log(mix.clip(1e-12))  # entropy is concave, so it is enough that no direction climbs
    assert -linprog(-slope, edge, np.zeros(6), np.ones((1, 6)), [1]).fun <= slope @ mix + 1e-5


def test_a_general_sum_game_is_rated_by_openspiels_alpha_rank():
    payoffs = np.array([[1, 0, 3], [2, 1, 0], [0.5, 4, 1]])  # its best replies cycle
    found = pure(pyspiel.create_matrix_game(payoffs, payoffs.T), 3)
    mass = alpharank.compute([payoffs, payoffs.T], alpha=64 / np.ptp(payoffs))[2].reshape(3, 3)
    assert found["rated_by"] == "α-Rank" and found["ratings"] == pytest.approx(mass.sum(axis=1))
    assert pure("matrix_pd", 2)["ratings"][1] > 0.95  # defecting
    conventions = np.ones((3, 3)) + np.diag([9, 8, 1])
    first, second, third = pure(pyspiel.create_matrix_game(conventions, conventions), 3)["ratings"]
    assert first > second > 2 * third


def test_each_seats_return_is_that_of_a_match():
    names = ["uniform", "cfr:2", "cfr:50"]
    found = rpg.cross_play(names, "kuhn_poker")
    for (i, one), (j, other) in itertools.product(enumerate(names), repeat=2):
        expected = rpg.evaluate(one, "kuhn_poker", against=other)["returns"]
        assert found["seat_returns"][i][j] == pytest.approx(expected)
    assert found["ratings"] == pytest.approx(np.array(found["returns"])[:, 2], abs=1e-9)


def test_a_folder_pools_its_seeds_and_draws_a_heat_map(cli):
    for game, agent, seed in [
        *itertools.product(["kuhn_poker"], ["qpg", "a2c"], range(3)),
        ("matrix_pd", "qpg", 0),
    ]:
        rpg.train(
            game, agent, seed=seed, episodes=200, hidden=[4], out=f"s/{game}-{agent}-{seed}", progress=False
        )
    assert cli("cross-play", "s").refused("kuhn_poker and matrix_pd", "--game")
    found = cli("cross-play", "s", "uniform", "--game", "kuhn_poker", "--out", "map.svg", "--json").json
    assert (found["policies"], found["seeds"]) == (["a2c", "qpg", "uniform"], [3, 3, 1])
    apart = np.array(rpg.cross_play([*sorted(Path("s").glob("kuhn*")), "uniform"])["returns"])
    assert found["returns"][0][1] == pytest.approx(apart[:3, 3:6].mean())
    _, high = stats.t.interval(0.95, 2, 0, stats.sem(apart[:3, 6]))
    assert found["ci95"][0][2] == pytest.approx(high) and found["ci95"][0][0] == 0
    assert ". uniform<" in Path("map.svg").read_text()
