"""A user's simulator and a user's symmetries, against OpenSpiel's own games."""

import numpy as np
import pyspiel
import pytest
from open_spiel.python import policy as spiel_policy
from open_spiel.python.algorithms import exploitability
from support.sampling import fixed_actor, strategies

import rpg
from envs.sampling.openspiel import OpenSpielStates
from envs.sampling.sampler import Sampler
from envs.tree import exact

QUICK = {"hidden": [16], "batch_episodes": 100, "against": "none", "progress": False}


class Kuhn(rpg.Simulator):
    """A row is the first card, a suit that means nothing, the second card, and three bets.

    The second card is a chance event along the way.
    """

    zero_sum, deal_sizes = True, (3, 2)
    symmetries = rpg.Symmetries(actions=[[0, 1]], tensor=[[0, 1, 2, 4, 3, *range(5, 11)]])

    def start(self, deals):
        return np.hstack([deals, np.full((len(deals), 4), -1)])

    def player(self, states):
        bets = (states[:, 3:] >= 0).sum(axis=1)
        is_over = (bets == 3) | ((bets == 2) & (states[:, 3] >= states[:, 4]))
        return np.select([states[:, 2] < 0, is_over], [self.CHANCE, self.ENDED], bets % 2)

    def legal(self, states):
        return np.ones((len(states), 2), bool)

    def chances(self, states):
        return (states[:, :1] != np.arange(3)) / 2

    def step(self, states, actions):
        states[np.arange(len(states)), (states >= 0).sum(axis=1)] = actions

    def returns(self, states):
        first, second = np.maximum(states[:, 3], states[:, 5]), states[:, 4]
        won = np.where(first == second, np.sign(states[:, 0] - states[:, 2]) * (1 + first), first - second)
        return np.stack([won, -won], axis=1).astype(float)

    def encode(self, states, players):
        card = states[np.arange(len(states)), 2 * players]
        bets = (states[:, 3:, None] == np.arange(2)).reshape(len(states), -1)
        return np.hstack([np.eye(3)[card], np.eye(2)[states[:, 1]], bets])


def test_its_exact_figures_are_those_of_openspiels_game(tmp_path):
    game = pyspiel.load_game("kuhn_poker")
    expected = exploitability.nash_conv(game, spiel_policy.UniformRandomPolicy(game))
    assert rpg.evaluate("uniform", Kuhn)["nash_conv"] == pytest.approx(expected)
    solved = rpg.solve(Kuhn, "cfr+", iterations=500, out=tmp_path, progress=False)
    assert solved["values"][0] == pytest.approx(-1 / 18, abs=1e-4)
    assert not rpg.check_game(Kuhn)["faults"]


@pytest.mark.parametrize("stratified", [True, False])
def test_its_episodes_earn_the_exact_values_and_have_the_trees_rows(stratified):
    game = rpg.load_game(Kuhn)
    actor, sampler = fixed_actor(game), Sampler(game, kind="native", stratified=stratified)
    batch = sampler.sample(actor, 40_000, 0, explore=False)
    expected, returns = exact.values(game.tree, strategies(game, actor)[0])[0], batch.returns[:, 0]
    assert abs(returns.mean() - expected) < 4 * returns.std() / np.sqrt(len(returns))
    np.testing.assert_array_equal(np.unique(batch.features, axis=0), np.unique(game.tree.features, axis=0))


def test_it_trains_on_its_arrays_alone_and_resumes_exactly(tmp_path, monkeypatch):
    game = rpg.load_game(Kuhn, max_nodes=1)
    monkeypatch.delattr(OpenSpielStates, "start")
    rpg.train(game, out=tmp_path / "whole", episodes=20_000, **QUICK)
    stop = [lambda record: record.progress >= 0.5]
    rpg.train(game, out=tmp_path / "parts", episodes=20_000, hooks=stop, **QUICK)
    rpg.train(game, resume=tmp_path / "parts", progress=False)
    whole, parts = (rpg.evaluate(tmp_path / name, Kuhn)["nash_conv"] for name in ("whole", "parts"))
    assert whole == parts < 0.6 * rpg.evaluate("uniform", Kuhn)["nash_conv"]


@pytest.mark.parametrize("critic", ["infostate", "state"])
def test_a_symmetry_that_moves_no_action_ties_the_network(critic, tmp_path):
    def gap(**settings):
        out = tmp_path / str(settings)
        rpg.train(Kuhn, out=out, sampler="native", critic=critic, episodes=1000, **QUICK, **settings)
        policy, root = rpg.load_policy(out, Kuhn), rpg.load_game(Kuhn).spiel.new_initial_state()
        return np.ptp(policy.probabilities([root.child(0).child(suit).child(1) for suit in (0, 1)])[:, 0])

    assert gap(symmetric=True) < 1e-6 < gap(symmetric=False)


TURN = np.rot90(np.arange(9).reshape(3, 3)).ravel()


def board(cells, planes=None):
    """Tic-tac-toe's tensor has three planes."""
    tensor = np.hstack([9 * plane + (cells if planes is None else planes) for plane in range(3)])
    return rpg.load_game("tic_tac_toe", max_nodes=1, symmetries=rpg.Symmetries([cells], [tensor]))


def test_any_game_takes_symmetries_and_uses_them_by_default(tmp_path):
    game = board(TURN)
    assert len(game.symmetries.actions) == 4 and not rpg.check_game(game)["faults"]
    assert rpg.train(game, out=tmp_path, episodes=500, **QUICK)["settings"]["symmetric"]
    root = game.spiel.new_initial_state()
    line, image = (root.child(first).child(second) for first, second in ([0, 5], TURN[[0, 5]]))
    mix, turned = rpg.load_policy(tmp_path).probabilities([line, image])
    assert turned[TURN] == pytest.approx(mix, abs=1e-6) and np.ptp(mix[mix > 0]) > 1e-4


@pytest.mark.parametrize("wrong", [(np.array([1, 0, *range(2, 9)]),), (TURN, np.argsort(TURN))])
def test_a_symmetry_that_does_not_hold_is_a_fault_and_stops_a_run(wrong, tmp_path):
    assert "does not hold" in rpg.check_game(board(*wrong))["faults"][0]
    with pytest.raises(rpg.InputError, match="does not hold"):
        rpg.train(board(*wrong), out=tmp_path, episodes=100, **QUICK)


def test_symmetries_of_the_wrong_shape_are_refused():
    with pytest.raises(rpg.InputError, match="each of 0 to 8 once"):
        rpg.train(board(np.arange(8)), episodes=100, **QUICK)


class MixesRows(Kuhn):
    def returns(self, states):
        return super().returns(states)[::-1]


class ShowsTheOtherCard(Kuhn):
    def legal(self, states):
        return np.stack([states[:, 2] >= 0, states[:, 2] < 2], axis=1)


class Copies(Kuhn):
    def step(self, states, actions):
        super().step(states := states.copy(), actions)
        return states


@pytest.mark.parametrize(
    ("simulator", "cause"),
    [
        (MixesRows, "`returns` gives another result"),
        (ShowsTheOtherCard, "legal actions"),
        (Copies, "in place"),
    ],
)
def test_a_faulty_simulator_is_named_and_stops_a_run(simulator, cause, tmp_path):
    assert cause in " ".join(rpg.check_game(simulator)["faults"])
    with pytest.raises(rpg.InputError, match=cause):
        rpg.train(simulator, out=tmp_path, episodes=100, **QUICK)
