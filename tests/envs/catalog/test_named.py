import numpy as np
import pyspiel
import pytest

from envs.catalog.leduc import LeducGame
from envs.game import load_game
from envs.tree import exact


def raising(tree, raise_weight):
    """A strategy that needs no names: fold, call and raise have the same ids in all three implementations."""
    return tree.normalize(np.array([1, 2, raise_weight])[tree.sequence_action])


def assert_same_poker(ours, theirs):
    for raise_weight in (0.5, 6.0):
        for measure in (exact.values, exact.best_response_values):
            expected = measure(theirs, raising(theirs, raise_weight))
            assert measure(ours, raising(ours, raise_weight)) == pytest.approx(expected, abs=1e-9)


def test_three_ranks_are_openspiels_leduc():
    assert_same_poker(load_game(LeducGame(ranks=3, bets=(2, 4))).tree, load_game("leduc_poker").tree)


def test_leduc_5_is_the_same_poker_as_in_the_acpc_engine():
    acpc = (
        "universal_poker(betting=limit,numPlayers=2,numRounds=2,blind=1 1,raiseSize=1 2,firstPlayer=1 1,"
        "maxRaises=2 2,numSuits=2,numRanks=5,numHoleCards=1,numBoardCards=0 1)"
    )
    assert_same_poker(load_game("leduc_5").tree, load_game(acpc).tree)


def test_leduc_5_keeps_openspiels_rules_for_games():
    game = load_game("leduc_5")
    pyspiel.random_sim_test(game.spiel, num_sims=10, serialize=False, verbose=False)
    assert len(np.unique(game.tree.features, axis=0)) == game.tree.num_infostates == 780


def test_goofspiel_pays_points_with_split_ties_less_the_even_share():
    game, rng = load_game("goofspiel_4_points").original, np.random.default_rng(0)
    for _ in range(50):
        prizes, *hands = (rng.permutation(4).tolist() for _ in range(3))
        state = game.new_initial_state()
        for prize, bids in zip(
            prizes[:3], zip(*hands, strict=True), strict=False
        ):  # The last turn is forced.
            state.apply_action(prize)
            state.apply_actions(bids)
        points = (np.array(prizes) + 1) @ (1 + np.sign(np.subtract(*hands))) / 2
        assert state.returns() == [points - 5, 5 - points]
