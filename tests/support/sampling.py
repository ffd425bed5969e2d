"""Fixed actors for the samplers, and exact figures to hold their batches against."""

from dataclasses import replace

import numpy as np

from envs.tree import exact


def uniform_actor(features, legal):
    return ((legal / legal.sum(axis=1, keepdims=True)).astype(np.float32),) * 2


def fixed_actor(game, exploration=0.4, seed=0):
    weights = np.random.default_rng(seed).normal(size=(game.features.size, game.num_actions))

    def actor(features, legal):
        policy = np.exp(np.sin(features.astype(float) @ weights)) * legal
        policy /= policy.sum(axis=1, keepdims=True)
        mix = (1 - exploration) * policy + exploration * legal / legal.sum(axis=1, keepdims=True)
        return policy.astype(np.float32), mix.astype(np.float32)

    return actor


def strategies(game, actor):
    """The actor's policy and its explorer's mix, on the tree."""
    return [game.tree.from_rows(rows) for rows in actor(game.tree.features, game.tree.legal)]


def infostates_of(batch, tree):
    from envs.sampling.rows import row_keys

    index = {key: i for i, key in enumerate(row_keys(tree.features, tree.legal).tolist())}
    return np.array([index[key] for key in batch.key.tolist()])


def others_reach(tree, strategy):
    """[I] the reach of the other players and chance: the counterfactual value if every payoff were 1."""
    ones = replace(tree, terminal_payoffs=np.ones_like(tree.terminal_payoffs))
    return tree.to_rows(exact.counterfactual_values(ones, strategy)).max(axis=1)
