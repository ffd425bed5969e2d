import csv
import io
import json
from collections import defaultdict
from functools import cache
from pathlib import Path

import numpy as np
import pyspiel
import pytest
from open_spiel.python.policy import TabularPolicy

import rpg
from rpg.players.policy import TablePolicy

# The first player hides a coin, forgets where, and may be challenged to find it again.
FORGETFUL = """EFG 2 R "" { "Hider" "Challenger" }
p "" 1 1 "hide" { "left" "right" } 0
p "" 2 1 "doubt" { "pay" "challenge" } 0
t "" 1 "" { 1, -1 }
p "" 1 2 "find" { "look left" "look right" } 0
t "" 2 "" { 3, -3 }
t "" 3 "" { -3, 3 }
p "" 2 1 0
t "" 1
p "" 1 2 0
t "" 3
t "" 2
"""
THREE_ROUNDS = (
    "universal_poker(betting=limit,numRounds=3,numRanks=2,numSuits=2,blind=1 1,raiseSize=1 1 1,"
    "firstPlayer=1 1 1,maxRaises=1 0 1,numBoardCards=0 1 1)"
)


def brute_force_nash_conv(spiel, mix):
    """Responders decide on the list of all that they saw and did."""

    def outcomes(state):
        return state.chance_outcomes() if state.is_chance_node() else mix(state).items()

    def value(state):
        if state.is_terminal():
            return np.array(state.returns())
        return sum(chance * value(state.child(action)) for action, chance in outcomes(state))

    def best(player, alike):
        """The best total from states, with their reaches, that follow one past of the player's."""
        total, turns = 0.0, defaultdict(list)
        while alike:
            state, reach = alike.pop()
            if state.is_terminal():
                total += reach * state.returns()[player]
            elif state.current_player() == player:
                turns[state.information_state_string(player)].append((state, reach))
            else:
                alike += [(state.child(action), reach * chance) for action, chance in outcomes(state)]
        return total + sum(
            max(
                best(player, [(state.child(a), reach) for state, reach in seen])
                for a in seen[0][0].legal_actions()
            )
            for seen in turns.values()
        )

    root = spiel.new_initial_state()
    return sum(best(player, [(root, 1.0)]) for player in range(spiel.num_players())) - value(root).sum()


@cache
def game_of(name):
    return rpg.load_game(name)


def random_table(game):
    return TablePolicy(game, game.tree.normalize(np.random.default_rng(0).random(game.tree.num_sequences)))


FORGETTING = [
    "goofspiel(num_cards=4,points_order=descending)",
    "liars_dice_ir(dice_sides=4)",
    THREE_ROUNDS,
]


@pytest.mark.parametrize("name", FORGETTING)
def test_nash_conv_is_against_responders_who_remember(name):
    game = game_of(name)
    assert game.tree.forgets and len(game.tree.index) == game.tree.num_infostates
    forgetting = TabularPolicy(game.spiel).copy_with_noise(1.0, 3.0, np.random.RandomState(0))
    for policy in (forgetting, random_table(game).to_openspiel()):
        found = rpg.evaluate(policy, game)
        assert found["nash_conv"] == pytest.approx(
            brute_force_nash_conv(game.spiel, policy.action_probabilities)
        )
        assert "remember" in found["imperfect_recall"]


@pytest.mark.parametrize("name", FORGETTING)
def test_a_csv_names_a_past_only_where_it_matters(name, tmp_path):
    game = game_of(name)
    for number, policy in enumerate([rpg.load_policy("uniform", game), random_table(game)]):
        path = tmp_path / f"{number}.csv"
        rpg.export(policy, format="csv", out=path)
        assert np.array_equal(rpg.load_policy(path, game).strategy(), policy.strategy())
        names = {row["infostate"] for row in csv.DictReader(io.StringIO(path.read_text()))}
        assert (names == set(TabularPolicy(game.spiel).state_lookup)) == (number == 0)


def test_mapped_actions_are_only_copies_of_calling():
    found = rpg.evaluate("cfr+:300", "leduc_poker(action_mapping=True)")
    assert found["nash_conv"] < 0.02 and found["values"][0] == pytest.approx(-0.0856, abs=2e-3)


def test_a_game_of_perfect_recall_has_no_note():
    assert "imperfect_recall" not in rpg.evaluate("uniform", "kuhn_poker")


@pytest.mark.parametrize(
    "command",
    [
        "games coin.efg",
        "eval uniform --game coin.efg",
        "eval uniform --game coin.efg --approximate --responder-episodes 50 --episodes 10",
        "solve --game coin.efg --iterations 5",
        "train --game coin.efg --episodes 200",
        "cross-play uniform cfr:5 --game coin.efg",
        "exploit uniform --game coin.efg --weight 1 2 --iterations 5",
        "export uniform --game coin.efg --format csv --out table.csv",
        "view uniform --game coin.efg",
    ],
)
def test_no_result_is_silent(cli, command):
    Path("coin.efg").write_text(FORGETFUL)
    assert "find" in cli(*command.split(), "--json").json["imperfect_recall"]
    assert "remember all that they saw and did" in cli(*command.split()).out


def test_the_solver_remembers_where_the_coin_is(cli, monkeypatch):
    Path("coin.efg").write_text(FORGETFUL)
    assert cli("eval", "uniform", "--game", "coin.efg", "--json").json["nash_conv"] == pytest.approx(2)
    solved = cli("solve", "--game", "coin.efg", "--solver", "cfr+", "--iterations", 500, "--json").json
    assert solved["values"][0] == pytest.approx(1, abs=1e-3)
    policy = rpg.load_policy(solved["run"])
    for hidden in (0, 1):
        state = policy.game.spiel.new_initial_state().child(hidden).child(3)
        assert policy.action_probabilities(state)[4 + hidden] > 0.9

    monkeypatch.setattr("sys.stdin", io.StringIO("right\nlook right\n" * 8))
    played = cli("play", "uniform", "--game", "coin.efg", "--seat", 0, "--episodes", 6, "--seed", 0)
    assert "imperfect recall" in played.out and "you: right | player 1: challenge" in played.out


@pytest.mark.parametrize(
    ("name", "nash_conv"),
    [
        ("repeated_game(stage_game=matrix_pd(),num_repetitions=3)", 9),
        ("python_iterated_prisoners_dilemma(max_game_length=3)", 7.921875),
    ],
)
def test_strings_that_a_game_does_not_declare_are_used(name, nash_conv):
    assert rpg.evaluate("uniform", name)["nash_conv"] == pytest.approx(nash_conv)


@pytest.mark.parametrize("name", ["markov_soccer(horizon=2)", "pathfinding(horizon=2)"])
def test_a_simultaneous_game_of_perfect_information_hides_only_the_present_move(name):
    def best(state, player):
        """Against uniform play, on the simultaneous game itself. With no player, uniform play's own total."""
        if state.is_terminal():
            return sum(state.returns()) if player is None else state.returns()[player]
        if state.is_chance_node():
            return sum(
                chance * best(state.child(action), player) for action, chance in state.chance_outcomes()
            )
        seats = [state.legal_actions(seat) for seat in range(state.num_players())]
        table = np.zeros([len(own) for own in seats])
        for at in np.ndindex(table.shape):
            child = state.clone()
            child.apply_actions([own[i] for own, i in zip(seats, at, strict=True)])
            table[at] = best(child, player)
        if player is None:
            return table.mean()
        return np.moveaxis(table, player, 0).reshape(len(seats[player]), -1).mean(axis=1).max()

    original = pyspiel.load_game(name)
    root = original.new_initial_state()
    expected = sum(best(root, player) for player in range(original.num_players())) - best(root, None)
    for game in (name, pyspiel.convert_to_turn_based(original)):
        found = rpg.evaluate("uniform", game)
        assert found["nash_conv"] == pytest.approx(expected) and "imperfect_recall" not in json.dumps(found)
