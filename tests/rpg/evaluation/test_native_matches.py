"""Sampled matches in native games: on the simulator where they can be, and always with duplicate deals."""

import numpy as np
import pytest
import torch
from support.holdem import holdem

import rpg
from agents.neural.nn.networks import NetworkSpec, PolicyNetwork
from envs.forms.strategies import ignore
from envs.sampling.openspiel import OpenSpielStates, fastest_simulator
from rpg.evaluation.exact import seat_returns
from rpg.evaluation.matches import versus
from rpg.players.network import NetworkPolicy
from rpg.players.policy import UniformPolicy

SMALL_POKER = holdem(numSuits=2, numRanks=3, numHoleCards=1, numBoardCards="0 1", maxRaises="1 1")


class Caller(UniformPolicy):
    """It inherits an `on_simulator` that is not how it plays."""

    strategy = rpg.Policy.strategy

    def probabilities(self, states):
        return np.eye(self.game.num_actions)[[1] * len(states)]


def random_network(game):
    torch.manual_seed(0)
    network = PolicyNetwork(NetworkSpec(game.features.size, game.num_actions, (16,)))
    torch.nn.init.normal_(network.body[-1].weight, std=0.3)
    return NetworkPolicy(game, network)


def test_a_policy_plays_on_the_simulator_only_as_it_plays_elsewhere():
    game = rpg.load_game(SMALL_POKER)
    patched = UniformPolicy(game)
    patched.probabilities = Caller(game).probabilities
    assert fastest_simulator(game, [UniformPolicy(game), random_network(game)]) is game.native.simulator
    for other in (Caller(game), patched):
        assert isinstance(fastest_simulator(game, [UniformPolicy(game), other]), OpenSpielStates)


@pytest.mark.parametrize("opponent", [UniformPolicy, Caller])
def test_the_interval_of_a_duplicate_match_is_honest(opponent):
    game = rpg.load_game(SMALL_POKER)
    policy, opponent = random_network(game), opponent(game)
    expected = seat_returns(game.tree, policy.strategy(), opponent.strategy(), [[0], [1]])
    policy.game = opponent.game = rpg.load_game(game, max_nodes=1)
    played = [versus(policy, opponent, 300, seed, ignore) for seed in range(60)]
    errors = np.array([(match["return"] - expected.mean()) / (match["ci95"] / 1.96) for match in played])
    assert abs(errors.mean()) < 4 / np.sqrt(60) and 0.7 < errors.std() < 1.3
    by_seat = np.array([match["returns"] for match in played])
    assert (np.abs(by_seat.mean(axis=0) - expected) < 4 * by_seat.std(axis=0) / np.sqrt(60)).all()


def test_the_luck_of_the_cards_cancels_whatever_the_betting():
    """Neither ever folds, and the pot is the same, so only the cards decide."""

    class Raiser(Caller):
        def probabilities(self, states):
            return np.eye(3)[[2 if state.history()[2:] in ([], [1]) else 1 for state in states]]

    game = rpg.load_game(SMALL_POKER, max_nodes=1)
    played = versus(Raiser(game), Caller(game), 500, 0, ignore)
    assert played["returns"][0] != 0 and (played["return"], played["ci95"]) == (0, 0)


def test_a_policy_draws_with_itself_on_the_simulator():
    policy = random_network(rpg.load_game("limit_holdem"))
    found = rpg.evaluate(policy, against=policy, episodes=200, progress=False)
    assert found["returns"][0] == -found["returns"][1] != 0 and found["ci95"] == 0


def test_responders_train_and_are_measured_on_the_simulator(monkeypatch):
    game = rpg.load_game("dark_hex(board_size=2,gameversion=adh)")
    exact = rpg.evaluate("uniform", game)["nash_conv"]
    monkeypatch.delattr(OpenSpielStates, "start")
    without_tree = rpg.load_game(game, max_nodes=1)
    found = rpg.evaluate("uniform", without_tree, approximate=True, responder_episodes=3000, episodes=5000)
    assert found["nash_conv_lower_bound"] == pytest.approx(exact, abs=2 * found["ci95"])
