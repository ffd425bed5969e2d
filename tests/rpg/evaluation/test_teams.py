"""Teams sit together in a match, and every side plays the same deals."""

import numpy as np
import pyspiel
import pytest

import rpg
from envs.sampling.teams import teams


def partners():
    """Seats 0 and 2 win if both play 1. Seat 1 wins if they do not."""
    wins = np.zeros((2, 2, 2))
    wins[1, :, 1] = 1
    return pyspiel.create_tensor_game([wins, 1 - wins, wins])


@pytest.mark.parametrize(
    ("name", "expected"),
    [("euchre", [[0, 2], [1, 3]]), ("hanabi", [[0, 1]]), ("kuhn_poker(players=3)", [[0], [1], [2]])],
)
def test_teams_are_read_from_the_payoffs(name, expected):
    assert teams(rpg.load_game(name)) == expected


@pytest.mark.parametrize("max_nodes", [1, 1000], ids=["sampled", "exact"])
def test_a_policy_is_its_own_partner(max_nodes):
    game = rpg.load_game(partners(), max_nodes=max_nodes)
    found = rpg.evaluate(lambda state: 1, game, against=lambda state: 0, episodes=10, progress=False)
    assert found["returns"] == [1, 1, 1]


def test_each_seats_interval_covers_its_exact_return():
    exact = rpg.evaluate("cfr:3", "kuhn_poker(players=3)", against="uniform")["returns"]
    policy, game = (
        rpg.load_policy("cfr:3", "kuhn_poker(players=3)"),
        rpg.load_game("kuhn_poker(players=3)", max_nodes=1),
    )
    found = [
        rpg.evaluate(
            policy.action_probabilities, game, against="uniform", episodes=60, seed=n, progress=False
        )
        for n in range(60)
    ]
    covered = [abs(np.subtract(x["returns"], exact)) <= x["returns_ci95"] for x in found]
    assert 0.9 < np.mean(covered) < 0.99


def test_duplicate_deals_cancel_the_cards_in_no_limit_holdem():
    def calls(state):
        return 1

    found = rpg.evaluate(calls, "no_limit_holdem", against=calls, episodes=400, progress=False)
    assert found["return"] == 0 and found["returns"][0] != 0
    assert found["ci95"] == 0 < found["returns_ci95"][0]
    assert rpg.evaluate(calls, "no_limit_holdem", against=calls, episodes=5)["ci95"] > 0  # too few to tell
    assert found["returns_mbb"][0] == 10 * found["returns"][0]  # the big blind is 100
