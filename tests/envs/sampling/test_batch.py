import numpy as np
import pytest
from support.sampling import fixed_actor

from envs.game import load_game
from envs.sampling.batch import explorers, merge
from envs.sampling.rows import row_keys
from envs.sampling.tree_sampler import TreeSampler


@pytest.mark.parametrize("episodes", [1, 2, 4, 7])
def test_the_seats_take_turns_at_the_episodes_left_over(episodes):
    seats = np.concatenate([explorers(episodes, 3, seed, explore=True) for seed in range(3)])
    assert np.bincount(seats).tolist() == [episodes] * 3


def test_rows_are_the_same_only_with_the_same_features_and_legal_actions():
    features = np.float32([[1, 0], [1, 0], [0, 1], [1, 0]])
    keys = row_keys(features, np.array([[1, 1], [1, 1], [1, 1], [1, 0]], dtype=bool))
    assert keys[0] == keys[1] and len(set(keys)) == 3


def test_merged_batches_hold_each_ones_episodes():
    def steps_of(batch):
        of_rows = (batch.key, batch.features, batch.legal, batch.player, batch.policy)
        of_steps = (batch.action, batch.behaviour, batch.reward, np.diff(batch.starts))
        return [*(x[batch.row] for x in of_rows), *of_steps, batch.explorer, batch.returns]

    game = load_game("leduc_poker")
    parts = [TreeSampler(game.tree).sample(fixed_actor(game), 9 + seed, seed) for seed in range(3)]
    for whole, *pieces in zip(steps_of(merge(parts)), *map(steps_of, parts), strict=True):
        np.testing.assert_array_equal(whole, np.concatenate(pieces))
