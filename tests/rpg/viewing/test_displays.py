"""Each display against OpenSpiel's own account of the same states."""

import json
import re

import numpy as np
import pyspiel
import pytest
from support.holdem import holdem

from envs.game import load_game
from rpg.viewing.displays.table import DISPLAYS, display_for

NO_LIMIT = (
    "universal_poker(numPlayers=3,blind=1 2 0,stack=20 9 14,firstPlayer=3 1,numSuits=3,numRanks=4,"
    "numHoleCards=2,bettingAbstraction=fullgame)"
)
HOLDEM = ["limit_holdem", holdem(numSuits=2, numRanks=4, numBoardCards="0 2"), NO_LIMIT]
HOLDEM += [holdem(boardCards="2cAh")]
POKER = ["kuhn_poker(players=3)", "leduc_poker", "leduc_poker(players=3,suit_isomorphism=True)", "leduc_5"]
POKER += ["leduc_poker(action_mapping=True,starting_player=1)", *HOLDEM]
DICE = ["liars_dice(numdice=2,dice_sides=3)", "liars_dice(bidding_rule=reset-quantity,dice_sides=4)"]
GOOFSPIEL = ["goofspiel_4_points", "goofspiel(num_cards=4,players=3,num_turns=2,points_order=descending)"]
GOOFSPIEL += ["turn_based_simultaneous_game(game=goofspiel(num_cards=3,imp_info=True))"]
BOARDS = ["phantom_ttt", "phantom_ttt(gameversion=abrupt,obstype=reveal-numturns)", "dark_hex(board_size=4)"]
BOARDS += ["dark_hex(num_rows=2,num_cols=3,gameversion=adh)"]


def played(name, episodes=100):
    """The display, with each decision and ending of random episodes."""
    game, rng = load_game(name), np.random.default_rng(0)
    display, states = display_for(game), []
    for _ in range(episodes):
        state = game.spiel.new_initial_state()
        while not state.is_terminal():
            state = state.child(rng.choice(state.legal_actions()))
            states += [state] * (not state.is_chance_node())
    return display, states


def seen(display, state, seat):
    return {row.label: row.items for row in display.rows(state, seat)}


def letters(cards):
    return "".join(cards).translate(str.maketrans("♣♦♥♠", "cdhs"))


def test_every_display_is_tried_here():
    names = [load_game(name).original.get_type().short_name for name in POKER + DICE + GOOFSPIEL + BOARDS]
    assert DISPLAYS.keys() <= set(names)


@pytest.mark.parametrize("name", POKER + DICE + GOOFSPIEL + BOARDS)
def test_a_seat_is_shown_only_what_its_information_states_say(name):
    display, states = played(name)
    shown = {}
    for state in (state for state in states if not state.is_terminal()):
        seat, earlier, past = state.current_player(), state.get_game().new_initial_state(), []
        for action in state.history():
            past += [earlier.information_state_string(seat)] if earlier.current_player() == seat else []
            earlier.apply_action(action)
        names = [display.action(state, action) for action in state.legal_actions()]
        picture = display.rows(state, seat), display.moves(state, seat), names
        assert shown.setdefault((seat, *past, state.information_state_string()), picture) == picture


@pytest.mark.parametrize("name", POKER)
def test_hands_are_turned_over_at_a_showdown_and_only_there(name):
    display, states = played(name)
    kinds = set()
    for state in filter(lambda state: state.is_terminal(), states):
        players, stakes = range(display.players), display.stakes(state)
        moves = [(move.player, move.action) for move in state.full_history() if move.player >= 0]
        if name.startswith("kuhn"):
            left = {player for player, action in moves if action == 1} or set(players)
        elif "action_mapping" in name:
            left = {player for player in players if stakes[player] == max(stakes)}
        else:
            left = set(players) - {player for player, action in moves if action == 0}
        rows = seen(display, state, 0)
        shown = {player for player in players if f"Player {player} shows" in rows}
        assert shown == (left - {0} if len(left) > 1 else set())
        assert all(rows[f"Player {p} shows"] == seen(display, state, p)["Hand"] for p in shown)
        assert all(state.returns()[player] == -stakes[player] for player in set(players) - left)
        if len(left) == 1:
            assert state.returns()[min(left)] == int(rows["Pot"][0]) - stakes[min(left)]
        kinds.add(len(left) > 1)
    assert kinds == {True, False}


@pytest.mark.parametrize(
    "name", ["kuhn_poker", "leduc_poker", "leduc_poker(suit_isomorphism=True)", "leduc_5"]
)
def test_the_better_card_as_shown_wins(name):
    display, states = played(name)
    for state in states:
        if "Player 1 shows" in (rows := seen(display, state, 0)):
            ranks = [rows[label][0][0] for label in ("Hand", "Player 1 shows")]
            mine, theirs = ((rank == rows.get("Board", ["-"])[0][0], "9TJQK".index(rank)) for rank in ranks)
            assert np.sign(state.returns()[0]) == (mine > theirs) - (mine < theirs)


@pytest.mark.parametrize("name", HOLDEM)
def test_holdems_cards_are_openspiels(name):
    display, states = played(name, 30)
    for state in states:
        rows = seen(display, state, 1)
        assert letters(rows["Hand"]) == re.search(r"P1 Cards: (\w*)", str(state))[1]
        board = re.findall("..", re.search(r"BoardCards (\w*)", str(state))[1])
        assert sorted(map(letters, rows.get("Board", []))) == sorted(board)


def test_bets_have_their_names_at_the_table():
    def names(name, history):
        game = load_game(name)
        state = game.spiel.new_initial_state()
        for action in history:
            state.apply_action(action)
        return ", ".join(move.name for move in display_for(game).moves(state, 0))

    assert names("leduc_poker", [0, 1, 1, 2, 2, 1, 5, 2, 0]) == "Check, Bet, Raise, Call, K♠, Bet, Fold"
    assert names("flop_holdem", [0, 1, 2, 3, 1, 2, 1, 20, 51, 9, 2]) == "Call, Raise, Call, A♠ 7♣ 4♦, Bet"
    assert names(NO_LIMIT, [*range(6), 5, 1, 0, 11, 9]) == "Raise to 5, Call, Fold, 5♥, Bet 4"


HEADS_UP = {"betting": "nolimit", "blind": "100 50", "firstPlayer": "2 1", "stack": "20000 20000"}
THREE = {"numPlayers": 3, "blind": "2 5 1", "stack": "40 9 23", "firstPlayer": "3 1"}
TABLES = [
    HEADS_UP,
    HEADS_UP | {"stack": "2000 450", "bettingAbstraction": "fchpa"},
    HEADS_UP | {"blind": "2 2", "stack": "12 30", "bettingAbstraction": "fullgame"},
    HEADS_UP | {"stack": "100 70", "bettingAbstraction": "fc"},
    HEADS_UP | {"stack": "900 3000", "boardCards": "2c7h9d", "potSize": 200},
    HEADS_UP | {"numBoardCards": "0 0"},
    *(HEADS_UP | THREE | {"bettingAbstraction": kind} for kind in ("fcpa", "fchpa", "fullgame")),
    {},
    THREE | {"raiseSize": "5 10"},
]


@pytest.mark.parametrize("changes", TABLES, ids=str)
def test_every_amount_is_what_openspiel_takes(changes):
    def account(state):
        return json.loads(state.to_json())

    display, states = played(holdem(**changes), 25)
    sized = "betting" in changes
    for state in states:
        seat, now = max(state.current_player(), 0), account(state)
        rows, spent = seen(display, state, seat), now["player_contributions"]
        assert rows["Pot"] == (str(now["pot_size"]),)
        if state.is_terminal():
            continue
        assert rows.get("Stack") == ((str(now["starting_stacks"][seat] - spent[seat]),) if sized else None)
        # ACPC's record has each raise's total for the hand, and a slash after each round.
        earlier = now["betting_history"].rpartition("/")[0]
        blinds = now["blinds"] if earlier else [0]
        before_round = max(*blinds, *map(int, re.findall(r"\d+", earlier)), 0)
        for action in state.legal_actions():
            after = state.child(action)
            name, total = display.action(state, action), account(after)["player_contributions"][seat]
            taken = total - spent[seat]
            assert [move.name for move in display.moves(after, seat)][-1] == name
            if action == 0:
                assert name == "Fold"
            elif action == 1:
                assert (name, rows.get("To call")) == (("Call", (str(taken),)) if taken else ("Check", None))
            elif not sized:
                assert name in ("Bet", "Raise")
            elif max(spent) > before_round:
                assert name == f"Raise to {total - before_round}"
            else:
                assert name == f"Bet {taken}"


def test_a_raise_before_the_flop_counts_the_blind():
    game = load_game(holdem(**HEADS_UP, bettingAbstraction="fchpa"))
    state = game.spiel.new_initial_state().child(0).child(1).child(2).child(3)
    names = [display_for(game).action(state, action) for action in state.legal_actions()]
    assert names == ["Fold", "Call", "Raise to 300", "Raise to 20000", "Raise to 200"]


@pytest.mark.parametrize("name", ["kuhn_poker(players=3)", "leduc_poker(players=3)", "leduc_5"])
def test_calling_and_losing_costs_what_was_shown_on_top_of_folding(name):
    display, states = played(name, 200)
    checked = 0
    for state in states:
        seat = state.current_player()
        if seat >= 0 and (owed := seen(display, state, seat).get("To call")):
            folded, called = state.child(0), state.child(1)
            if folded.is_terminal() and called.is_terminal() and called.returns()[seat] < 0:
                assert folded.returns()[seat] - called.returns()[seat] == int(owed[0])
                checked += 1
    assert checked


@pytest.mark.parametrize("name", DICE)
def test_the_dice_that_are_turned_over_settle_the_bid(name):
    display, states = played(name)
    for state in filter(lambda state: state.is_terminal(), states):
        rows, (*_, (bidder, bid), _) = seen(display, state, 1), display.moves(state, 1)
        assert ["".join(rows[label]) for label in ("Player 0 shows", "Dice")] == str(state).split()[:2]
        (claimed, face), (found, counted) = bid.split(), rows["With wilds"][0].split()
        assert face[:3] == counted[:3] and (int(found) >= int(claimed)) == (state.returns()[bidder] > 0)


def test_goofspiel_shows_hidden_bids_only_at_the_end():
    display, states = played("goofspiel_4_points", 20)
    for state in states:
        rows = seen(display, state, 0)
        if state.is_terminal():
            bids = re.search(r"P1 actions:(.*)", str(state))[1].split()
            assert [int(bid) - 1 for bid in rows["Player 1 bid"]] == list(map(int, bids))
        elif state.current_player() == 0:
            assert [int(card) - 1 for card in rows["Hand"]] == state.legal_actions()
            assert rows["Prize"][0] == re.search(r"Current point card: (\d)", state.observation_string(0))[1]
            assert set(rows.get("Player 1 bid", "?")) == {"?"}


@pytest.mark.parametrize("name", BOARDS)
def test_boards_are_openspiels(name):
    def cells(text):
        return "".join(text.partition("\nTotal")[0].split()).translate(str.maketrans("yzXpqO", "xxxooo"))

    display, states = played(name, 30)
    for state in states:
        rows = seen(display, state, 1)
        assert "".join(rows["Board"]) == cells(state.observation_string(1))
        assert "".join(rows.get("Whole board", "")) == (cells(str(state)) if state.is_terminal() else "")


def test_a_namesake_gets_no_display():
    assert (
        display_for(load_game(pyspiel.create_matrix_game("kuhn_poker", "", ["a"], ["b"], [[1]], [[-1]])))
        is None
    )
    assert display_for(load_game("tic_tac_toe")) is None
