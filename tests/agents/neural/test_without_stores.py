"""Regrets and averages that are kept in networks."""

from dataclasses import replace

import numpy as np
import pytest
from support.sampling import fixed_actor, strategies
from support.watching import make_agent

import rpg
from envs.sampling.tree_sampler import TreeSampler
from envs.tree import exact
from rpg.training.planning.config import resolve

BARS = {"rcfr": 0.9, "deep-cfr": 0.9, "politex": 1.5}  # on Leduc, where uniform play has 4.75
QUIET = {"against": "none", "progress": False}


@pytest.mark.setting("average_memory")
@pytest.mark.parametrize("averaging", [0.0, 2.0])
def test_the_network_alone_holds_the_reach_weighted_average(averaging):
    game, updates = rpg.load_game("kuhn_poker"), 600
    settings = {"average_memory": "network", "averaging": averaging, "average_steps": 2.0, "hidden": (32,)}
    agent, tree, sampler = make_agent("qpg", game, **settings), game.tree, TreeSampler(game.tree)
    actors = [fixed_actor(game, seed=seed) for seed in range(2)]
    turn = np.arange(updates) >= 0.5 ** (1 / (averaging + 1)) * updates  # both weigh the same
    for update in range(updates):
        batch = sampler.sample(actors[int(turn[update])], 500, update)
        agent.updates += 1
        agent.add_to_average(batch)
        agent.average.fit(update / updates, agent.rng)
    weights = np.bincount(turn, np.arange(1.0, updates + 1) ** averaging)
    played = [strategies(game, actor)[0] for actor in actors]
    expected = tree.normalize(
        sum(w * exact.realization(tree, x) for w, x in zip(weights, played, strict=True))
    )
    assert np.abs(expected - np.average(played, 0, weights)).max() > 0.03  # so a plain mean would fail
    found = agent.policies()["average"].table(tree.features, tree.legal)
    np.testing.assert_allclose(tree.from_rows(found), expected, atol=0.015)
    assert not len(agent.average.store)


@pytest.mark.parametrize("agent", ["rcfr", "deep-cfr", "politex"])
def test_a_game_that_outgrows_the_stores_is_learned_in_the_networks(agent, tmp_path, capfd):
    budget = {"episodes": 900_000, "batch_episodes": 3000}
    result = rpg.train("leduc_poker", agent, store_megabytes=0.045, out=tmp_path, **budget, **QUIET)
    assert result["settings"]["regret_memory"] == result["settings"]["average_memory"] == "network"
    assert "Raise --store-megabytes" in capfd.readouterr().err
    assert rpg.evaluate(tmp_path)["nash_conv"] == result["nash_conv"] < BARS[agent]


@pytest.mark.parametrize("agent", ["rcfr", "deep-cfr", "politex"])
def test_learning_needs_no_infostate_to_be_met_twice(agent, tmp_path):
    """No row's key ever recurs, so a store would hold one visit of each."""
    game = rpg.load_game("kuhn_poker")
    memories = {"regret_memory": "network", "average_memory": "network"}
    settings = resolve(game, agent, memories)[1]
    learner, sampler = make_agent(agent, game, **vars(settings)), TreeSampler(game.tree)
    for update in range(400):
        batch, learner.progress = sampler.sample(learner.act, 500, update), update / 400
        learner.update(replace(batch, key=batch.key + update))
    found = learner.policies()["average"].table(game.tree.features, game.tree.legal)
    assert exact.nash_conv(game.tree, game.tree.from_rows(found)) < 0.1  # uniform play has 0.92
