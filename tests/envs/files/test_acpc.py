from pathlib import Path

import pyspiel
import pytest

import rpg
from envs.files.acpc import parse_acpc

KUHN = """# Three cards and one round
GAMEDEF
limit
numPlayers = 2
numRounds = 1
blind = 1 1
raiseSize = 1
firstPlayer = 1
maxRaises = 1
numSuits = 1
numRanks = 3
numHoleCards = 1
numBoardCards = 0
END GAMEDEF
"""
TWO_ROUNDS = (
    KUHN.replace("Rounds = 1", "Rounds = 2")
    .replace("Size = 1", "Size = 2 4")
    .replace("Player = 1", "Player = 2 1")
    .replace("Raises = 1", "Raises = 1 2")
    .replace("BoardCards = 0", "BoardCards = 0 1")
)
NO_LIMIT = KUHN.replace("limit", "nolimit").replace("raiseSize = 1", "stack = 4 4")


def test_one_round_of_three_cards_is_kuhn_poker(cli):
    Path("kuhn.game").write_text(KUHN)
    assert cli("eval", "uniform", "--game", "kuhn.game", "--json").json["nash_conv"] == pytest.approx(11 / 12)
    run = cli("solve", "--game", "kuhn.game", "--solver", "cfr+", "--iterations", 500, "--json").json["run"]
    Path("kuhn.game").unlink()
    assert cli("eval", run, "--json").json["values"][0] == pytest.approx(-1 / 18, abs=1e-3)


@pytest.mark.parametrize("text", [TWO_ROUNDS, NO_LIMIT.replace("END", "bettingAbstraction = fcpa\nEND")])
def test_it_is_the_game_that_openspiel_reads(load, text):
    theirs = pyspiel.universal_poker.load_universal_poker_from_acpc_gamedef(text)
    expected = pyspiel.nash_conv(theirs, pyspiel.UniformRandomPolicy(theirs))
    assert rpg.evaluate("uniform", load("g.game", text))["nash_conv"] == pytest.approx(expected)


def test_an_old_runs_surplus_values_are_left_out_as_they_were():
    surplus = KUHN.replace("Size = 1", "Size = 1 4")
    assert parse_acpc(surplus, "g.game", lenient=True) == parse_acpc(KUHN, "g.game")


def test_no_limit_has_every_bet(load, capsys):
    state = load("g.game", NO_LIMIT).spiel.new_initial_state().child(0).child(1)
    assert state.legal_actions() == [1, 2, 3, 4] and not capsys.readouterr().err


@pytest.mark.parametrize(
    "text",
    [
        KUHN.upper().replace("\n", " \r\n").encode("utf-16"),
        KUHN.replace(" = ", "\t").replace("\nnum", "\n\n  num"),
        "Kuhn poker, 1950\n" + KUHN.replace("1 1", "1 1  # antes") + "See the paper.\n",
        KUHN.replace("limit\n", "stack = 2 2\n").replace("firstPlayer = 1\n", ""),
    ],
)
def test_saved_forms_give_the_same_game(load, text):
    assert load("g.GAME", text).identity == load("plain.game", KUHN).identity


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("numRanks = 3\n", "", "does not set numRanks"),
        ("numRanks", "numRank", "line 11: 'numrank = 3' is no setting. Did you mean 'numranks'"),
        ("numRanks = 3", "numRanks = 20", "line 11: numRanks has '20'"),
        ("numRanks = 3", "numRanks = 1", "the deck has 1 cards, and a hand deals 2"),
        ("1 1", "1", "line 6: blind has 1 of its values"),
        ("1 1", "1 1 2", "line 6: blind has 3 values. Give 2, since numPlayers is 2"),
        ("Size = 1", "Size = 1 4", "line 7: raiseSize has 2 values. Give 1, since numRounds is 1"),
        ("numBoardCards = 0\n", "", "`numBoardCards = 0`"),
        ("blind = 1 1\n", "", "`blind = 1 1`"),
        ("1 1", "1,1", "with spaces between"),
        ("1 1", "0 0", "every blind is 0"),
        ("firstPlayer = 1", "firstPlayer = 3", "players count from 1 to 2"),
        ("limit", "limit\nnolimit", "line 4: betting was already set on line 3"),
        ("limit", "nolimit", "does not set stack"),
        ("limit", "stack = 1 1", "no all-in"),
        ("END GAMEDEF\n", "", "may be cut short"),
        ("END GAMEDEF\n", "END GAMEDEF\nstack = 9 9", "outside the definition"),
        ("\nGAMEDEF", "", "not an ACPC game definition"),
    ],
)
def test_a_fault_is_refused_by_its_cause(refusal, old, new, words):
    assert words in refusal("g.game", KUHN.replace(old, new))
