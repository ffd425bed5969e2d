import pytest
from support.forms import check_form, random_table
from support.holdem import holdem, native

from envs.forms.evaluation import measure
from envs.forms.strategies import from_folded_table, from_table, uniform

TURN = {"numRounds": 4, "numBoardCards": "0 2 1 1", "raiseSize": "1 2 30 70", "maxRaises": "3 3 1 1"}
TURN["firstPlayer"] = "1 2 2 1"
SMALL = {
    "two cards": holdem(numSuits=3, numRanks=2, numBoardCards="0 1", maxRaises="1 2"),
    "flushes": holdem(numSuits=2, numRanks=4, numBoardCards="0 3", maxRaises="1 0"),
    "one card": holdem(numRanks=2, numHoleCards=1, numBoardCards="0 2", maxRaises="2 1", firstPlayer="2 1"),
    "board first": holdem(numSuits=2, numRanks=3, numBoardCards="1 0", maxRaises="1 1", blind="3 3"),
    "no board": holdem(numRanks=2, numRounds=1, numBoardCards="0 0", maxRaises="2 2", blind="2 0"),
    "no raises": holdem(numSuits=2, numRanks=3, numBoardCards="0 1", bettingAbstraction="fc"),
    "fixed flop": holdem(numSuits=3, numRanks=3, boardCards="2c4h3c", maxRaises="1 2"),
    "half a flop": holdem(numSuits=2, numRanks=4, boardCards="5d2c", maxRaises="2 1", firstPlayer="2 1"),
    "fixed turn": holdem(numSuits=2, numRanks=4, boardCards="2c3c5d", potSize=200, **TURN),
}


@pytest.mark.parametrize("name", SMALL.values(), ids=SMALL)
def test_small_decks_agree_with_the_tree(name):
    check_form(name)


def test_classes_of_four_suits_give_the_figures_of_all_flops():
    form = native(holdem(numRanks=5, maxRaises="1 2")).form
    table = random_table(form, 0)
    folded = measure(form, [from_table(form, table)])
    every = measure(form.unfolded(), [from_folded_table(form, table)])
    assert every.best == pytest.approx(folded.best) and every.returns == pytest.approx(folded.returns)


def test_uniform_play_on_flop_holdem_has_its_known_figures():
    form = native(holdem()).form
    assert (form.num_sections, form.unfolded().num_sections) == (1 + 1755, 1 + 22_100)
    assert form.num_infostates == 8 * 1326 + 56 * 22_100 * 1176
    outcome = measure(form, [uniform])
    assert outcome.best[0] == pytest.approx([156.8644687818, 140.7408017359], abs=1e-9)
    assert outcome.nash_conv(0) == pytest.approx(297.6052705177, abs=1e-9)


def test_a_fixed_flop_of_the_whole_deck_is_solved_and_measured(cli):
    game = holdem(boardCards="2c7h9d")
    assert native(game).form.num_infostates == 8 * 1176
    solved = cli("solve", "--game", game, "--iterations", 50, "--out", "run", "--json").json
    assert solved["nash_conv"] < cli("eval", "uniform", "--game", game, "--json").json["nash_conv"] / 100
    assert cli("eval", "run", "--json").json["nash_conv"] == pytest.approx(solved["nash_conv"], rel=1e-3)


@pytest.mark.parametrize("changes", [{"numBoardCards": "1 2"}, {"numHoleCards": 3}])
def test_some_games_are_only_simulated(changes):
    assert native(holdem(**changes)).form is None
