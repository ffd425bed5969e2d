"""Each agent's rule, and the conformance test that every agent must pass."""

import numpy as np
import pytest
import torch
from support.sampling import fixed_actor, strategies

import rpg
from agents.neural.registry import AGENTS, agent_class
from agents.neural.settings import Settings
from envs.sampling.tree_sampler import TreeSampler
from envs.tree import exact

CONFORMANCE = {
    "two players": "kuhn_poker",
    "three players": "kuhn_poker(players=3)",
    "simultaneous": "goofspiel(num_cards=3,imp_info=True,points_order=descending)",
    "general-sum": "matrix_pd",
}


@pytest.mark.parametrize("agent", AGENTS)
@pytest.mark.parametrize("kind", CONFORMANCE)
def test_every_agent_learns_every_kind_of_game(agent, kind, tmp_path):
    # By turns, so that each agent and each kind of game meets both samplers.
    sampler = ("tree", "live")[([*AGENTS].index(agent) + [*CONFORMANCE].index(kind)) % 2]
    game = rpg.load_game(CONFORMANCE[kind])
    budget = {"episodes": 100 * 150, "batch_episodes": 150, "average_steps": 0.5}
    result = rpg.train(game, agent, sampler=sampler, out=tmp_path, against="none", progress=False, **budget)
    assert result["episodes"] == budget["episodes"]
    assert result["nash_conv"] < 0.8 * exact.nash_conv(game.tree, game.tree.uniform())
    assert rpg.evaluate(tmp_path)["nash_conv"] == result["nash_conv"]
    for which in ("current", "ema", "average"):
        table = rpg.load_policy(tmp_path, which=which).network.table(game.tree.features, game.tree.legal)
        assert (table[~game.tree.legal] == 0).all() and (table >= 0).all()


def make(name, game, **settings):
    torch.manual_seed(0)
    settings = Settings(**{"hidden": (32,), "critic_steps": 1.0, **settings})
    return agent_class(name)(game.features.size, game.num_actions, settings, torch.device("cpu"))


def play(agent, game, updates, episodes=500, actor=None):
    sampler = TreeSampler(game.tree)
    for update in range(updates):
        agent.progress = update / updates
        agent.update(sampler.sample(actor or agent.act, episodes, update, explore=agent.explores))


def table(network, game):
    return network.table(game.tree.features, game.tree.legal)


def bandit(tmp_path, payoffs):
    """The first player picks a payoff; the second has one move."""
    (tmp_path / "bandit.csv").write_text("".join(f"{payoff}\n" for payoff in payoffs))
    return rpg.load_game(tmp_path / "bandit.csv")


@pytest.mark.parametrize("name", ["qpg", "a2c", "neurd", "mmd", "ppo", "politex"])
def test_entropy_is_a_bonus_so_the_policy_settles_at_the_softmax(name, tmp_path):
    game, payoffs = bandit(tmp_path, [1, 0, 0.5]), np.array([1, 0, 0.5])
    agent = make(
        name, game, entropy=0.5, final_entropy=0.5, barrier=0.0, learning_rate=0.01, final_learning_rate=1e-4
    )
    play(agent, game, 250)
    expected = np.exp(payoffs / 0.5) / np.exp(payoffs / 0.5).sum()
    np.testing.assert_allclose(table(agent.network, game)[0][game.tree.legal[0]], expected, atol=0.02)


@pytest.mark.parametrize("name", ["qpg", "neurd", "rnad"])
def test_a_moving_magnet_takes_the_current_policy_to_the_equilibrium(name, tmp_path):
    """A magnet that is never renewed stays uniform, and holds the policy away from it."""
    np.savetxt(tmp_path / "game.csv", [[0, -1, 3], [1, 0, -1], [-1, 1, 0]], delimiter=",")
    game, found = rpg.load_game(tmp_path / "game.csv"), []
    for period in (20, 10**6):
        settings = {"entropy": 0.0, "final_entropy": 0.0, "magnet": 1.0, "magnet_updates": period}
        agent = make(name, game, **settings, learning_rate=0.01, final_learning_rate=3e-4)
        play(agent, game, 400, episodes=1000)
        found.append(exact.nash_conv(game.tree, game.tree.from_rows(table(agent.network, game))))
    assert found[0] < 0.05 and found[1] > 0.2


@pytest.mark.parametrize("name", ["rpg", "rmpg"])
def test_entropy_keeps_a_worse_action_alive(name, tmp_path):
    game, worse = bandit(tmp_path, [1, 0]), []
    for entropy in (0.0, 1.0):
        agent = make(name, game, entropy=entropy, final_entropy=entropy, learning_rate=0.01)
        play(agent, game, 80)
        worse.append(table(agent.network, game)[0][game.tree.legal[0]][1])
    assert worse[0] < 0.05 < 0.15 < worse[1] < 0.5


def stored(agent, game):
    """The store's sums [I, A] and totals [I, 1], in the tree's order."""
    from envs.sampling.rows import row_keys

    slots = [agent.store.key.tolist().index(key) for key in row_keys(game.tree.features, game.tree.legal)]
    sums, _, totals = agent.columns()
    return sums[slots], totals[slots, :1]


@pytest.mark.parametrize("link", ["polynomial", "exponential"])
def test_rcfr_stores_the_counterfactual_regrets(link):
    game = rpg.load_game("kuhn_poker")
    agent, actor, tree = make("rcfr", game, link=link, critic_visits=0.0), fixed_actor(game), game.tree
    play(agent, game, 1, episodes=200_000, actor=actor)
    strategy = strategies(game, actor)[0]
    values = tree.to_rows(exact.counterfactual_values(tree, strategy))
    regrets = values - (tree.to_rows(strategy) * values).sum(axis=1, keepdims=True)
    expected = np.maximum(regrets, 0) if link == "polynomial" else regrets
    np.testing.assert_allclose(
        2 * stored(agent, game)[0], expected, atol=2e-3
    )  # a seat explores half the time


@pytest.mark.parametrize("link", ["polynomial", "exponential"])
def test_rcfr_nears_the_equilibrium_with_either_link(link, tmp_path):
    result = rpg.train(
        "kuhn_poker", "rcfr", link=link, episodes=300_000, batch_episodes=1000, out=tmp_path, progress=False
    )
    assert result["nash_conv"] < 0.05


def test_deep_cfr_keeps_the_mean_advantage_weighted_by_iteration(tmp_path):
    game = bandit(tmp_path, [1, 0])
    agent, sampler = make("deep-cfr", game), TreeSampler(game.tree)
    for share in (0.5, 0.2):  # the first action's advantage is 1 − share

        def actor(features, legal, share=share):
            mix = np.float32(np.where(legal.cumsum(axis=1) == 1, share, 1 - share) * legal)
            return (mix / mix.sum(axis=1, keepdims=True),) * 2

        agent.update(sampler.sample(actor, 100_000, 0))
    sums, total = stored(agent, game)
    assert (sums / total)[0][game.tree.legal[0]][0] == pytest.approx((1 * 0.5 + 2 * 0.8) / 3, abs=1e-3)


def test_politex_plays_the_softmax_of_the_summed_values(tmp_path):
    game = bandit(tmp_path, [1, 0, 0.5])
    agent = make(
        "politex",
        game,
        entropy=0.0,
        final_entropy=0.0,
        step_size=0.1,
        final_step_size=0.1,
        policy_steps=30,
        learning_rate=0.01,
        final_learning_rate=0.001,
    )
    play(agent, game, 10, episodes=20_000)
    expected = np.exp(10 * 0.1 * np.array([1, 0, 0.5]))
    np.testing.assert_allclose(
        table(agent.network, game)[0][game.tree.legal[0]], expected / expected.sum(), atol=0.01
    )


def test_nfsp_learns_the_best_response_to_what_it_meets():
    game = rpg.load_game("kuhn_poker")
    agent, actor, tree = make("nfsp", game, learning_rate=0.01), fixed_actor(game), game.tree
    play(agent, game, 200, episodes=2000, actor=actor)
    strategy = strategies(game, actor)[0]
    from rpg.evaluation.exact import seat_returns

    earned = seat_returns(tree, tree.from_rows(table(agent.network, game)), strategy, [[0], [1]])
    np.testing.assert_allclose(earned, exact.best_response_values(tree, strategy), atol=0.01)


def test_the_average_network_fits_the_reach_weighted_average():
    game = rpg.load_game("kuhn_poker")
    agent, tree, sampler = (
        make("qpg", game, averaging=0.0, average_steps=1.0),
        game.tree,
        TreeSampler(game.tree),
    )
    actors = [fixed_actor(game, seed=seed) for seed in range(2)]
    for update in range(200):
        agent.progress = update / 200
        agent.update(sampler.sample(actors[update % 2], 2000, update))
    played = [strategies(game, actor)[0] for actor in actors]
    expected = tree.normalize(sum(exact.realization(tree, strategy) for strategy in played))
    assert np.abs(expected - sum(played) / 2).max() > 0.03  # so a plain mean would fail
    np.testing.assert_allclose(tree.from_rows(table(agent.average.network, game)), expected, atol=0.01)


@pytest.mark.parametrize("name", ["rcfr", "deep-cfr", "politex", "nfsp"])
def test_memory_stays_bounded_when_the_game_outgrows_the_store(name):
    game = rpg.load_game("leduc_poker")
    agent = make(name, game, store_megabytes=0.02, fit_rows=32)
    play(agent, game, 10)
    assert len(agent.average.store) == agent.average.store.capacity < 200
    assert (
        sum(x.numel() * x.element_size() for key, x in agent.state_dict().items() if "store" in key)
        < 0.0401 * 2**20
    )


@pytest.mark.parametrize(("scale", "shift"), [(1e-4, 0), (1e4, 0), (1, 1000)])
def test_the_defaults_do_not_depend_on_the_payoffs_units(scale, shift, tmp_path):
    payoffs = scale * np.array([[0, -1, 3], [1, 0, -1], [-1, 1, 0]]) + shift
    np.savetxt(tmp_path / "game.csv", payoffs, delimiter=",")
    result = rpg.train(
        tmp_path / "game.csv",
        "rpg",
        episodes=150_000,
        batch_episodes=500,
        out=tmp_path / "run",
        progress=False,
    )
    assert result["nash_conv"] < scale * (2 / 3) / 5  # a fifth of uniform's


def test_rcfr_can_weigh_infostates_by_their_largest_regret():
    agent = make("rcfr", rpg.load_game("kuhn_poker"), regret_weighting=0.5)
    weights = agent.reweigh(np.array([0.8, 0.1, 0.1]), np.array([[1.0, 0.0], [2.0, 3.0], [-1.0, -2.0]]))
    np.testing.assert_allclose(weights, [0.4 + 0.125, 0.05 + 0.375, 0.05])
