import numpy as np
import pytest
import torch
from open_spiel.python.algorithms.expected_game_score import policy_value
from support.sampling import fixed_actor, infostates_of, others_reach, strategies

from agents.neural.nn import losses
from agents.neural.parts.estimates import (
    counterfactual_reach,
    estimate,
    explorer_reach,
    learners_steps,
    own_reach,
)
from envs.game import load_game
from envs.sampling.batch import Batch
from envs.sampling.tree_sampler import TreeSampler
from envs.tree import exact
from rpg.players.policy import TablePolicy

GAMES = ["kuhn_poker", "kuhn_poker(players=3)", "goofspiel(num_cards=3,imp_info=True)"]


def counterfactual_regrets(tree, strategy):
    values = tree.to_rows(exact.counterfactual_values(tree, strategy))
    return (values - (tree.to_rows(strategy) * values).sum(axis=1, keepdims=True)) * tree.legal


@pytest.mark.parametrize("name", GAMES)
def test_the_advantage_is_the_rescaled_counterfactual_regret(name):
    """q comes from its definition, E[return | infostate, action], by brute force on OpenSpiel's states."""
    game = load_game(name)
    tree, (strategy, _) = game.tree, strategies(game, fixed_actor(game))
    policy = TablePolicy(game, strategy).to_openspiel()
    everyone = [policy] * game.num_players
    returns, reach = np.zeros(tree.legal.shape), np.zeros(tree.num_infostates)

    def walk(state, probability):
        if state.is_terminal():
            return
        mix = dict(state.chance_outcomes()) if state.is_chance_node() else policy.action_probabilities(state)
        if (player := state.current_player()) >= 0:
            infostate = tree.index[player, state.information_state_string()]
            reach[infostate] += probability
            for action in mix:
                returns[infostate, action] += (
                    probability * policy_value(state.child(action), everyone)[player]
                )
        for action, chance in mix.items():
            walk(state.child(action), probability * chance)

    walk(game.spiel.new_initial_state(), 1.0)
    rows = (tree.to_rows(strategy), returns / reach[:, None], tree.legal)
    advantage = losses.advantage(*map(torch.tensor, rows)).numpy()
    expected = counterfactual_regrets(tree, strategy) / others_reach(tree, strategy)[:, None]
    np.testing.assert_allclose(advantage, expected, atol=1e-12)


@pytest.fixture(params=GAMES)
def sampled(request):
    game = load_game(request.param)
    actor = fixed_actor(game)
    batch = TreeSampler(game.tree).sample(actor, 600_000, 1)
    return game.tree, strategies(game, actor)[0], batch, infostates_of(batch, game.tree)


def test_action_values_are_unbiased_whatever_the_critic_says(sampled):
    tree, strategy, batch, infostates = sampled
    q = np.random.default_rng(0).normal(size=batch.legal.shape).astype(np.float32)
    found = estimate(learners_steps(batch), batch.policy, q)
    reach = others_reach(tree, strategy)[infostates]
    expected = tree.to_rows(exact.counterfactual_values(tree, strategy))[infostates] / reach[:, None]
    corrected = (q + found.correction / found.visits[:, None]) * batch.legal
    np.testing.assert_allclose(corrected, expected, atol=0.03)
    np.testing.assert_allclose(counterfactual_reach(batch, found.steps) * tree.num_players, reach, rtol=0.02)


def test_own_reach_does_not_depend_on_the_other_players(sampled):
    tree, strategy, batch, infostates = sampled
    own = exact.realization(tree, strategy)[tree.parent_sequence]
    uniform = TreeSampler(tree).sample(
        lambda _, legal: (np.float32(legal / legal.sum(1, keepdims=True)),) * 2, 600_000, 2
    )
    own_if_uniform = exact.realization(tree, tree.uniform())[tree.parent_sequence]
    np.testing.assert_allclose(
        own_reach(batch) / own[infostates], own_reach(uniform) / own_if_uniform[infostates], rtol=0.03
    )


def test_explorer_reach_undoes_the_exploration(sampled):
    tree, strategy, batch, infostates = sampled
    reach = others_reach(tree, strategy) * exact.realization(tree, strategy)[tree.parent_sequence]
    np.testing.assert_allclose(
        explorer_reach(batch, batch.policy) * tree.num_players, reach[infostates], rtol=0.02
    )


@pytest.mark.parametrize(("discount", "gae_lambda"), [(1, 1), (0.9, 1), (0.9, 0.5), (1, 0)])
def test_with_state_values_the_return_is_gae(discount, gae_lambda):
    rewards, values = np.float32([1, -2, 4]), np.float32([0.5, 1.5, -1])
    steps, ones = np.arange(3, dtype=np.int32), np.ones((3, 1), np.float32)
    episode = (np.int32([0, 3]), np.int32([-1]), np.array([[3.0]]))
    batch = Batch(ones, ones > 0, 0 * steps, steps, ones, steps, 0 * steps, ones[:, 0], rewards, *episode)
    found = estimate(learners_steps(batch), ones, values[:, None], discount=discount, gae_lambda=gae_lambda)
    deltas = rewards + discount * np.append(values[1:], 0) - values
    expected = [
        sum((discount * gae_lambda) ** k * delta for k, delta in enumerate(deltas[t:])) for t in range(3)
    ]
    np.testing.assert_allclose(found.error[:, 0], expected, rtol=1e-6)
