import itertools

import numpy as np
import pyspiel
import pytest

from envs.game import load_game
from envs.tree import exact

STAG_HUNT = 'NFG 1 R "Stag hunt" { "A" "B" } { 2 3 } "a comment"\n\n5 5 3 0 0 3 3 3 1/2 -1 3 0\n'
WITH_OUTCOMES = """NFG 1 R "Stag hunt" { "A" "B" }
{ { "stag" "hare" } { "stag" "" "" } }
""
{ { "feast" 5, 5 } { "" 3, 0 } { "" 0 3 } { "" 3, 3 } { "" 0.5, -1 } }
1 2 3 4 5 2
"""


def payoffs(game, profile):
    state = game.spiel.new_initial_state()
    for action in profile:
        state.apply_action(action)
    return state.returns()


@pytest.mark.parametrize("text", [STAG_HUNT, WITH_OUTCOMES])
def test_both_forms_count_through_the_first_player_fastest(load, text):
    game = load("g.nfg", text)
    table = [[payoffs(game, (row, column)) for column in range(3)] for row in range(2)]
    assert table == [[[5, 5], [0, 3], [0.5, -1]], [[3, 0], [3, 3], [3, 0]]]
    assert game.spiel.get_type().utility == pyspiel.GameType.Utility.GENERAL_SUM


def test_outcome_0_pays_nothing(load):
    assert payoffs(load("g.nfg", WITH_OUTCOMES.replace("1 2 3", "0 2 3")), (0, 0)) == [0, 0]


@pytest.mark.parametrize("sizes", [(2, 3), (3, 2, 4), (2, 1, 2, 3)])
def test_random_games_agree_with_openspiel(load, sizes):
    rng = np.random.default_rng(len(sizes))
    numbers = " ".join(map(str, rng.integers(-9, 10, np.prod(sizes) * len(sizes))))
    players = " ".join(f'"{player}"' for player in range(len(sizes)))
    text = f'NFG 1 R "Random"\n{{ {players} }} {{ {" ".join(map(str, sizes))} }}\n\n{numbers}\n'
    ours, theirs = load("g.nfg", text), load_game(pyspiel.load_nfg_game(text))
    for profile in itertools.product(*map(range, sizes)):
        assert payoffs(ours, profile) == payoffs(theirs, profile)
    assert ours.tree.names == theirs.tree.names
    uniform = pyspiel.nash_conv(theirs.spiel, pyspiel.UniformRandomPolicy(theirs.spiel))
    assert exact.nash_conv(ours.tree, ours.tree.uniform()) == pytest.approx(uniform)


@pytest.mark.parametrize(
    ("numbers", "total"), [("0.3 -0.3 1/3 -1/3", 0), ("0.1 0.9 2 -1", 1), ("1 1 2 1", None)]
)
def test_the_sum_of_payoffs_is_detected(load, numbers, total):
    assert load("g.nfg", f'NFG 1 R "" {{ "" "" }} {{ 2 1 }} {numbers}').spiel.utility_sum() == total


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (STAG_HUNT + "7", "line 4: there are 13 payoffs"),
        (STAG_HUNT.replace("1/2", "0,5"), "decimals with a point"),
        (STAG_HUNT.replace("{ 2 3 }", "{ 2 }"), "line 1: strategies are listed for 1"),
        (STAG_HUNT.replace("{ 2 3 }", "{ 2 0 }"), "player 2 has no strategies"),
        (STAG_HUNT.replace("{ 2 3 }", "{ 999999999 999999999 }"), "more than 2,000,000 nodes"),
        (WITH_OUTCOMES.replace("5 2\n", "6 2\n"), "line 5: there is no outcome 6"),
        (WITH_OUTCOMES.replace("5 2\n", "5\n"), "line 5: the file ends"),
        (WITH_OUTCOMES.replace("0 3 }", "0 }"), "line 4: the outcome has 1"),
    ],
)
def test_faults(refusal, text, words):
    assert words in refusal("g.nfg", text)
