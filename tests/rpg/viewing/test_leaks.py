from collections import defaultdict
from functools import cache

import numpy as np
import pyspiel
import pytest

from envs.game import load_game
from rpg.viewing.leaks import find_leaks


def random_strategy(tree, seed, zeros):
    rng = np.random.default_rng(seed)
    return tree.normalize(rng.random(tree.num_sequences) * (rng.random(tree.num_sequences) >= zeros))


def mixes(tree, strategy):
    return {
        key: list(
            zip(tree.sequence_action[tree.sequences(i)].tolist(), strategy[tree.sequences(i)], strict=True)
        )
        for key, i in tree.index.items()
    }


@pytest.mark.parametrize("zeros", [0.0, 0.4])
@pytest.mark.parametrize(
    "name",
    [
        "kuhn_poker",
        "kuhn_poker(players=3)",
        "leduc_poker",
        "goofspiel(num_cards=3,imp_info=True)",
        "liars_dice(dice_sides=3)",
        "first_sealed_auction(max_value=4)",
        "matrix_pd",
    ],
)
def test_leaks_add_up_to_openspiels_nash_conv(name, zeros):
    game = load_game(name)
    strategy = random_strategy(game.tree, 0, zeros)
    table = {infostate: mix for (_, infostate), mix in mixes(game.tree, strategy).items()}
    leak = find_leaks(game.tree, strategy).leak
    assert leak.min() >= 0
    assert leak.sum() == pytest.approx(pyspiel.nash_conv(game.spiel, table), abs=1e-9)


def by_recursion(game, policy, player):
    """Infostate -> its reach and its action values, straight from their definitions."""
    histories = defaultdict(list)

    def choices(state):
        if state.is_chance_node():
            return state.chance_outcomes()
        return policy[state.current_player(), state.information_state_string()]

    def collect(state, own, others):
        if state.is_terminal():
            return
        mine = state.current_player() == player
        if mine:
            histories[state.information_state_string()].append((state, own, others))
        for action, p in choices(state):
            collect(state.child(action), own * (p if mine else 1), others * (1 if mine else p))

    @cache
    def action_values(infostate):
        members = histories[infostate]
        total = sum(others for _, _, others in members) or np.nan
        actions = members[0][0].legal_actions()
        return {
            a: sum(others * value(state.child(a)) for state, _, others in members) / total for a in actions
        }

    def value(state):
        if state.is_terminal():
            return state.returns()[player]
        if state.current_player() == player:
            q = action_values(state.information_state_string())
            return value(state.child(max(q, key=q.get)))
        return sum(p * value(state.child(action)) for action, p in choices(state))

    collect(game.spiel.new_initial_state(), 1.0, 1.0)
    return {
        infostate: (sum(own * others for _, own, others in members), list(action_values(infostate).values()))
        for infostate, members in histories.items()
    }


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", ["kuhn_poker(players=3)", "liars_dice(dice_sides=2)"])
def test_each_infostate_matches_a_recursion_over_histories(name, seed):
    game = load_game(name)
    tree = game.tree
    strategy = random_strategy(tree, seed, zeros=0.15 * seed)
    leaks = find_leaks(tree, strategy)
    for player in range(game.num_players):
        for infostate, (reach, q) in by_recursion(game, mixes(tree, strategy), player).items():
            i = tree.index[player, infostate]
            own = tree.sequences(i)
            assert leaks.reach[i] == pytest.approx(reach)
            np.testing.assert_allclose(leaks.action_value[own], q, atol=1e-12)
            assert leaks.best[own].tolist() == [x > max(q) - 1e-9 for x in q]
            assert leaks.leak[i] == pytest.approx(reach and reach * (max(q) - strategy[own] @ q), abs=1e-12)


def test_one_mistake_in_an_equilibrium_is_found():
    tree = load_game("kuhn_poker").tree
    bets = {"0": 0, "1": 0, "2": 0, "0pb": 0, "1pb": 1 / 3, "2pb": 1}
    bets |= {"0p": 1 / 3, "1p": 0, "2p": 1, "0b": 0, "1b": 1 / 3, "2b": 1}

    def leaks():
        return find_leaks(tree, tree.from_rows(np.array([[1 - bets[n], bets[n]] for n in tree.names]))).leak

    assert not leaks().any()
    bets["2pb"] = 0  # Folding the king loses 3. It is dealt 1 time in 3, and then meets a bet 1 time in 6.
    assert leaks()[tree.index[0, "2pb"]] == pytest.approx(3 * (1 / 3) * (1 / 6))
