"""The leaks of a native form, against those of the compiled tree."""

import numpy as np
import pytest

import rpg
from envs.forms.leaks import WorstLeaks
from rpg.evaluation.exact import exact_outcome
from rpg.players.on_forms.ask_states import states_after
from rpg.players.policy import Policy, TablePolicy
from rpg.viewing.leaks import find_leaks

DICE = "liars_dice(dice_sides=3)"


def test_every_leak_is_the_trees(tmp_path):
    native, game = rpg.load_game(DICE, max_nodes=1), rpg.load_game(DICE)
    policy, watcher = rpg.load_policy("cfr:3", native), WorstLeaks(native.native_form, 1_000)
    strategy = Policy.strategy(type(policy)(game, policy.table))
    expected, outcome = find_leaks(game.tree, strategy), exact_outcome([policy], watcher=watcher)
    assert sum(leak.leak for leak in watcher.worst) == pytest.approx(outcome.nash_conv(0))
    for leak, state in zip(
        watcher.worst, states_after(game, [x.history for x in watcher.worst]), strict=True
    ):
        own = game.tree.sequences(i := game.infostate_at(state))
        assert (leak.leak, leak.reach) == pytest.approx((expected.leak[i], expected.reach[i]), abs=1e-7)
        np.testing.assert_allclose(leak.values, expected.action_value[own], atol=1e-6)
        np.testing.assert_allclose(leak.probabilities, strategy[own], atol=1e-6)

    few = WorstLeaks(native.native_form, 5)
    exact_outcome([policy], watcher=few, threads=2)
    assert [leak.leak for leak in few.worst] == [leak.leak for leak in watcher.worst[:5]]

    shown = [
        rpg.view(x, against="uniform", out=tmp_path / "v.html") for x in (policy, TablePolicy(game, strategy))
    ]
    assert shown[0].keys() == shown[1].keys() and shown[0]["return"] == pytest.approx(shown[1]["return"])
    assert shown[0]["leaks"][0] == pytest.approx(shown[1]["leaks"][0])
