import re

import pytest
from support.holdem import holdem

import rpg
from rpg.viewing.displays.table import display_for
from rpg.viewing.starting_hands import starting_hands

SHORT_DECK = holdem(numSuits=4, numRanks=3, numBoardCards="0 1", maxRaises="2 1")


def spades_raise(state):
    """A hand raises if it has the four of spades, and half of the time if it is suited. The rest call."""
    hand = re.search(r"Private: (\w+)", state.information_state_string())[1]
    raises = (1.0 if "4s" in hand else 0.5 * (hand[1] == hand[3])) * (2 in state.legal_actions())
    return {1: 1 - raises, 2: raises} if raises else {1: 1.0}


def grid(name, *sources):
    game = rpg.load_game(name, max_nodes=1)
    return starting_hands(display_for(game), [rpg.load_policy(source, game) for source in sources])


def test_cells_weigh_their_hands_by_the_players_own_play():
    found = grid(SHORT_DECK, spades_raise, "uniform")
    assert found["ranks"] == "432" and found["hands"] == [6, 4, 4, 12, 6, 4, 12, 12, 6]
    by_line = {" ".join(name for _, name in each["moves"]): each for each in found["decisions"]}
    assert list(by_line) == ["", "Call", "Raise", "Call Raise", "Raise Raise", "Call Raise Raise"]
    first, uniform = by_line[""]["policies"]
    assert by_line[""]["actions"] == ["Fold", "Call", "Raise"] and by_line["Call"]["actions"] == [
        "Check",
        "Raise",
    ]
    raises = [1 / 2, 5 / 8, 5 / 8, 1 / 4, 0, 1 / 2, 1 / 4, 0, 0]
    assert [mix[2] for mix in first["mix"]] == raises and uniform["mix"][0] == [0.3333] * 3
    assert [mix[2] for mix in by_line["Raise"]["policies"][0]["mix"]] == raises  # the other seat
    assert by_line["Raise Raise"]["policies"][0]["reach"] == raises
    # Of 43s, only the three hands without the four of spades ever called.
    after_calling = by_line["Call Raise"]["policies"][0]
    assert (after_calling["reach"][1], after_calling["mix"][1]) == (3 / 8, [0, 0.5, 0.5])


@pytest.mark.parametrize("name", ["leduc_poker", "universal_poker", holdem(numBoardCards="1 1")])
def test_other_games_have_no_grid(name):
    assert grid(name, "uniform") is None
