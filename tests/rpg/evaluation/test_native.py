"""Exact figures from native forms, against the compiled tree of the same small game."""

import zlib

import numpy as np
import pytest
import torch
from support.holdem import holdem

import rpg
from agents.neural.nn.networks import NetworkSpec, PolicyNetwork
from envs.errors import NoTree
from envs.forms import memory
from envs.inputs.encoding import ScaledTensor
from envs.tree import exact as on_tree
from rpg.evaluation import exact
from rpg.players.network import NetworkPolicy
from rpg.players.on_forms.strategies import form_for
from rpg.players.policy import Policy, TablePolicy, UniformPolicy
from rpg.players.seats import PolicySeats

DICE = "liars_dice(dice_sides=3)"
CARDS = holdem(numRanks=3, numSuits=2, numHoleCards=1, numBoardCards="0 1", maxRaises="1 2")
BOARD = "phantom_ttt"
HEX = "dark_hex(num_rows=2,num_cols=2)"


def both(name):
    """The game kept from compiling its tree, and the game with it."""
    return rpg.load_game(name, max_nodes=1), rpg.load_game(name)


def random_network(game, scales=None, **spec):
    torch.manual_seed(0)
    network = PolicyNetwork(NetworkSpec(game.features.size, game.num_actions, hidden=(12, 7), **spec))
    for weights in network.parameters():
        torch.nn.init.normal_(weights, std=0.7)
    return NetworkPolicy(game, network, ScaledTensor(game.features, scales))


class ByString(Policy):
    """Any policy at all: a random one that only answers states."""

    def probabilities(self, states):
        seeds = [zlib.crc32(self.seen(state).encode()) for state in states]
        rows = np.array([np.random.default_rng(seed).random(self.game.num_actions) for seed in seeds])
        rows *= self.game.features.legal(states)
        return rows / rows.sum(axis=1, keepdims=True)

    def seen(self, state):
        return state.information_state_string()


class Peeking(ByString):
    def seen(self, state):
        return str(state)


class Renamed(UniformPolicy):
    """Its class says uniform, and it is not."""

    probabilities, seen = ByString.probabilities, ByString.seen


def hooked(game):
    policy = random_network(game)
    policy.network.body.register_forward_hook(lambda module, inputs, outputs: -outputs)
    return policy


def tabled(policy, game):
    """On the tree, by asking at OpenSpiel's states."""
    asked = ByString(game)
    asked.probabilities = policy.probabilities
    return TablePolicy(game, asked.strategy())


def assert_same(found, expected, game):
    assert found.keys() == expected.keys()
    for key in found.keys() - {"game", "policies", "rated_by"}:
        np.testing.assert_allclose(found[key], expected[key], atol=2e-6 * game.payoff_range, err_msg=key)


POLICIES = {
    "uniform": UniformPolicy,
    "softmax": lambda game: random_network(game, temperature=0.5),
    "scaled": lambda game: random_network(game, np.linspace(0.5, 3, game.features.size), layer_norm=False),
    "polynomial": lambda game: random_network(game, link="polynomial", power=3.0),
    "hooked": hooked,
    "strings": ByString,
    "subclass": Renamed,
    "seats": lambda game: PolicySeats(game, {0: random_network(game), 1: rpg.load_policy("cfr:3", game)}),
}


@pytest.mark.parametrize("name", [DICE, CARDS], ids=["dice", "cards"])
@pytest.mark.parametrize("kind", POLICIES)
def test_any_policy_gets_the_trees_figures(name, kind):
    native, compiled = both(name)
    policy, bot = POLICIES[kind](native), rpg.load_policy("cfr+:5", native)
    found = rpg.evaluate(policy, against=bot, threads=2)
    assert_same(found, rpg.evaluate(tabled(policy, compiled), against=tabled(bot, compiled)), native)
    assert found["ci95"] == 0 and sum(found["gains"]) == found["nash_conv"] > 0


def test_a_network_on_a_board_reads_its_seat():
    native = rpg.load_game(HEX, max_nodes=1)
    policy, asked = random_network(native), ByString(native)
    asked.probabilities = policy.probabilities
    assert native.features.seat_columns
    assert_same(rpg.evaluate(policy), rpg.evaluate(asked), native)


def test_suits_are_folded_only_for_policies_that_cannot_see_them(capsys):
    game = rpg.load_game(CARDS, max_nodes=1)
    blind = [UniformPolicy(game), rpg.load_policy("cfr:2", game)]
    assert form_for(blind) is game.native.form
    for policy in (random_network(game), ByString(game), Renamed(game)):
        assert form_for([*blind, policy]) is game.native.form.unfolded()
    rpg.evaluate(ByString(game))
    assert "all 6 boards" in capsys.readouterr().err


@pytest.mark.parametrize(
    "name", ["leduc_poker", "kuhn_poker(players=3)", "first_sealed_auction(max_value=3)"]
)
def test_a_trees_figures_are_its_kernels_to_the_last_bit(name):
    game = rpg.load_game(name)
    strategy = game.tree.normalize(np.random.default_rng(0).random(game.tree.num_sequences))
    found, values = rpg.evaluate(TablePolicy(game, strategy)), on_tree.values(game.tree, strategy)
    assert found["values"] == values.tolist()
    assert found["nash_conv"] == on_tree.nash_conv(game.tree, strategy) == sum(found["gains"])
    assert found["gains"] == (on_tree.best_response_values(game.tree, strategy) - values).tolist()


def test_cross_play_is_exact_unless_episodes_are_given():
    native, compiled = both(DICE)
    policies = [random_network(native), ByString(native), UniformPolicy(native)]
    found = rpg.cross_play(policies)
    assert_same(found, rpg.cross_play([tabled(policy, compiled) for policy in policies]), native)
    assert rpg.cross_play(policies, episodes=20)["episodes"] == 20


def test_a_sampled_match_of_a_table_agrees_with_the_exact_one():
    game = rpg.load_game(DICE, max_nodes=1)
    sampled = rpg.evaluate("cfr+:20", game, against="uniform", episodes=4000)
    assert "nash_conv" not in sampled and sampled["ci95"] > 0
    expected = rpg.evaluate("cfr+:20", game, against="uniform")["return"]
    assert sampled["return"] == pytest.approx(expected, abs=2 * sampled["ci95"])


@pytest.mark.parametrize(("name", "kind"), [(DICE, Peeking), (HEX, ByString)])
def test_a_policy_that_knows_too_much_is_only_sampled(name, kind, capsys, monkeypatch):
    """OpenSpiel's strings for dark hex count the other player's hidden moves."""
    policy = kind(rpg.load_game(name, max_nodes=1))
    with pytest.raises(NoTree, match="cannot tell apart"):
        rpg.evaluate(policy)
    monkeypatch.setattr("rpg.evaluation.matches.default_episodes", lambda *_: 10)
    assert rpg.evaluate(policy, against="uniform")["episodes"] == 10
    assert "Sampling the matches" in capsys.readouterr().err


def test_a_match_of_many_hours_is_sampled(capsys, monkeypatch):
    monkeypatch.setattr("rpg.evaluation.matches.default_episodes", lambda *_: 10)
    found = rpg.evaluate(ByString(rpg.load_game("flop_holdem")), against="uniform")
    assert found["episodes"] == 10 and " h of CPU" in capsys.readouterr().err


def test_a_network_of_nans_is_not_taken_for_uniform():
    policy = random_network(rpg.load_game(DICE, max_nodes=1))
    policy.network.body[0].bias.data[0] = np.nan
    with pytest.raises(ValueError, match="NaN"):
        rpg.evaluate(policy)


@pytest.mark.parametrize("name", [DICE, CARDS], ids=["dice", "cards"])
def test_a_best_response_earns_its_value(name):
    native, compiled = both(name)
    policy = random_network(native)
    response, outcome = exact.best_response(policy)
    values = outcome.best[0]
    expected = on_tree.best_response_values(compiled.tree, tabled(policy, compiled).strategy())
    earned = rpg.evaluate(tabled(response, compiled), against=tabled(policy, compiled))["returns"]
    np.testing.assert_allclose([values, earned], [expected] * 2, atol=2e-6 * native.payoff_range)


def test_what_cannot_fit_is_refused_at_once_with_its_size(cli, monkeypatch):
    export = ("export", "uniform", "--game", "flop_holdem", "--format", "csv", "--out", "p.csv")
    assert cli(*export).refused("1,455,")
    assert cli("solve", "--game", BOARD, "--solver", "rcfr").refused("infostates", "CFR")
    monkeypatch.setattr(memory, "memory_limit", lambda: 2e8)
    assert cli("eval", "uniform", "--game", BOARD).refused(" GB of memory", "allows 0.2 GB")
    assert cli("eval", "cfr+:200", "--game", "flop_holdem").refused(" GB of memory")
    assert cli("solve", "--game", "flop_holdem", "--out", "run").refused(" GB of memory")
