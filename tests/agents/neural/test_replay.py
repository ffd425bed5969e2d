"""Old episodes are made to stand for the present policy's, and are learned from as often as asked."""

import numpy as np
import pytest
from support.rules import AUDITED
from support.sampling import fixed_actor, infostates_of, others_reach, strategies
from support.watching import make_agent

import rpg
from agents.neural.parts.estimates import estimate, learners_steps
from agents.neural.parts.replay import as_if_played_now
from envs.sampling.tree_sampler import TreeSampler
from envs.tree import exact


def between(one, other, share):
    return lambda *rows: tuple(
        np.float32((1 - share) * x + share * y) for x, y in zip(one(*rows), other(*rows), strict=True)
    )


@pytest.mark.parametrize("explore", [False, True])
def test_replayed_episodes_give_the_present_policys_action_values(explore):
    game = rpg.load_game("kuhn_poker(players=3)")
    tree, then = game.tree, fixed_actor(game)
    now = between(then, fixed_actor(game, seed=1), 0.3)
    old = TreeSampler(tree).sample(then, 900_000, 0, explore=explore)
    batch = as_if_played_now(old, now, np.random.default_rng(0))
    found = estimate(learners_steps(batch), batch.policy, np.zeros_like(batch.policy))

    def action_values(actor):
        strategy = strategies(game, actor)[0]
        q = tree.to_rows(exact.counterfactual_values(tree, strategy)) / others_reach(tree, strategy)[:, None]
        return q[infostates_of(batch, tree)]

    assert np.abs(action_values(now) - action_values(then)).max() > 0.2
    np.testing.assert_allclose(found.mean_correction, action_values(now), atol=0.06)


def test_an_unchanged_policy_keeps_every_episode_once():
    game = rpg.load_game("leduc_poker")
    batch = TreeSampler(game.tree).sample(actor := fixed_actor(game), 300, 0)
    again = as_if_played_now(batch, actor, np.random.default_rng(0))
    for name in ("features", "row", "action", "reward", "starts", "explorer", "returns"):
        np.testing.assert_array_equal(getattr(again, name), getattr(batch, name))


def lessons(updates, **settings):
    """For each update, the earlier updates whose episodes it learned from. Each batch has its own reward."""
    game = rpg.load_game("kuhn_poker")
    agent, sampler, seen = make_agent("qpg", game, **AUDITED | settings), TreeSampler(game.tree), []
    learn = agent.learn
    agent.learn = lambda batch: seen[-1].append(int(batch.reward[0])) or learn(batch)
    for update in range(updates):
        batch = sampler.sample(agent.act, 40, update)
        batch.reward[:] = update
        seen.append([])
        agent.update(batch)
    return seen


@pytest.mark.setting("epochs")
def test_each_epoch_learns_from_the_new_batch():
    assert lessons(3, epochs=3) == [[0, 0, 0], [1, 1, 1], [2, 2, 2]]


@pytest.mark.setting("replay", "replay_batches")
def test_replay_draws_from_the_latest_batches():
    seen = lessons(41, replay=1.5, replay_batches=3)
    assert [new for new, *_ in seen] == list(range(41))
    ages = [new - old for new, *earlier in seen for old in earlier]
    assert len(ages) == 60 and set(ages) == {1, 2, 3}
