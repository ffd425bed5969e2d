import itertools
from dataclasses import replace

import numpy as np
import pyspiel
import pytest
from support.solvers import GOOFSPIEL, KUHN_3, game_of, openspiel_table, random_strategy, solved, tree_of

from envs.errors import InputError
from envs.game import load_game
from envs.tree import exact, sequence_form

GAMES = [
    "kuhn_poker",
    KUHN_3,
    "kuhn_poker(players=4)",
    "leduc_poker",
    "leduc_poker(suit_isomorphism=True)",
    "liars_dice(dice_sides=3)",
    GOOFSPIEL,
    "goofspiel(num_cards=3,imp_info=True,points_order=random,returns_type=total_points)",
    "goofspiel(num_cards=3,imp_info=True,points_order=descending,players=3)",
    "blotto(coins=4,fields=3,players=3)",
    "oshi_zumo(coins=3,size=1,horizon=3)",
    "matrix_pd",
    "matrix_shapleys_game",
    "matching_pennies_3p",
    "first_sealed_auction(max_value=5)",
    "sheriff(max_bribe=1,max_items=2,num_rounds=2)",
    "tiny_hanabi",
    "trade_comm(num_items=2)",
]


@pytest.mark.parametrize("name", GAMES)
@pytest.mark.parametrize("zeros", [0.0, 0.4])
def test_values_and_nash_conv_equal_openspiels(name, zeros):
    game, tree = game_of(name), tree_of(name)
    strategy = random_strategy(tree, 1, zeros)
    table = openspiel_table(tree, strategy)
    expected = pyspiel.expected_returns(game.spiel.new_initial_state(), table, -1, True)
    assert exact.values(tree, strategy) == pytest.approx(expected, abs=1e-9)
    assert exact.nash_conv(tree, strategy) == pytest.approx(pyspiel.nash_conv(game.spiel, table), abs=1e-9)


@pytest.mark.parametrize("name", GAMES)
def test_best_responses_earn_what_openspiels_do(name):
    game, tree = game_of(name), tree_of(name)
    strategy = random_strategy(tree, 2)
    table, response = openspiel_table(tree, strategy), exact.best_response(tree, strategy)
    assert set(response) <= {0.0, 1.0}
    for player, value in enumerate(exact.best_response_values(tree, strategy)):
        oracle = pyspiel.TabularBestResponse(game.spiel, player, table)
        assert value == pytest.approx(oracle.value_from_state(game.spiel.new_initial_state()), abs=1e-9)
        deviated = strategy.copy()
        deviated[tree.player_sequences(player)] = response[tree.player_sequences(player)]
        assert exact.values(tree, deviated)[player] == pytest.approx(value, abs=1e-9)


@pytest.mark.parametrize("name", ["kuhn_poker", KUHN_3, "tiny_hanabi"])
def test_counterfactual_values_are_the_gradient_of_the_payoff(name):
    tree = tree_of(name)
    strategy = random_strategy(tree, 3)
    value, reach = exact.counterfactual_values(tree, strategy), exact.realization(tree, strategy)
    for sequence in range(tree.num_players, tree.num_sequences):
        infostate, moved = tree.sequence_infostate[sequence], strategy.copy()
        moved[sequence] += 1  # the payoff is linear in each probability
        slope = (exact.values(tree, moved) - exact.values(tree, strategy))[tree.infostate_player[infostate]]
        assert slope == pytest.approx(reach[tree.parent_sequence[infostate]] * value[sequence], abs=1e-12)


@pytest.mark.parametrize("name", ["leduc_poker", KUHN_3, "liars_dice(dice_sides=3)"])
@pytest.mark.parametrize("part_slots", [1, 20])
def test_cutting_a_tree_into_parts_changes_nothing(name, part_slots, monkeypatch):
    whole, cut = tree_of(name), replace(tree_of(name))
    sequence_form.sequence_form(whole)
    monkeypatch.setattr(sequence_form, "PART_SLOTS", part_slots)
    assert sequence_form.sequence_form(cut).blocks.first_part[-1] > whole.num_players
    strategy = random_strategy(whole, 4)
    for function in (exact.values, exact.utilities, exact.counterfactual_values, exact.best_response_values):
        assert function(cut, strategy) == pytest.approx(function(whole, strategy), abs=1e-12)
    for solver in ("cfr", "acpi", "rcfr"):
        assert solved(cut, solver, 3).average() == pytest.approx(solved(whole, solver, 3).average(), abs=1e-6)


@pytest.mark.parametrize(
    ("players", "body", "values", "nash_conv"),
    [
        (2, 'p "" 1 1 "" { "a" "b" } 0\nt "" 1 "" { 1 -1 }\nt "" 2 "" { 3 -3 }', [2, -2], 1),
        (2, 'p "" 2 1 "" { "a" "b" } 0\nt "" 1 "" { 0 0 }\nt "" 2 "" { 0 0 }', [0, 0], 0),
        (1, 'p "" 1 1 "" { "a" "b" } 0\nt "" 1 "" { 1 }\nt "" 2 "" { 5 }', [3], 2),
        (2, 'c "" 1 "" { "a" 0.5 "b" 0.5 } 0\nt "" 1 "" { 1 2 }\nt "" 2 "" { 3 6 }', [2, 4], 0),
    ],
    ids=["a player never moves", "nothing is paid", "one player", "nobody moves"],
)
def test_degenerate_games(players, body, values, nash_conv):
    names = " ".join(f'"{player}"' for player in range(players))
    tree = load_game(pyspiel.load_efg_game(f'EFG 2 R "" {{ {names} }}\n{body}\n')).tree
    assert exact.values(tree, tree.uniform()) == pytest.approx(values)
    assert exact.nash_conv(tree, tree.uniform()) == pytest.approx(nash_conv)
    for solver, updates in itertools.product(("cfr+", "pgpi", "rcfr"), ("alternating", "simultaneous")):
        running = solved(tree, solver, 10, updates=updates)
        assert exact.nash_conv(tree, running.current()) == pytest.approx(0)
        assert np.isfinite(list(running.metrics().values())).all()


def test_a_broken_strategy_never_gives_a_number():
    tree = tree_of("kuhn_poker")
    with pytest.raises(InputError, match="26 probabilities"):
        exact.nash_conv(tree, np.ones(5))
    strategy = tree.uniform()
    strategy[-1] = np.nan
    assert np.isnan(exact.nash_conv(tree, strategy))
