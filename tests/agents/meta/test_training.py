import copy

import numpy as np
from support.formulas import adam_moves
from support.watching import gradient_of, weights_of

from agents.meta.network import Design
from agents.meta.training import MetaTrainer
from agents.meta.unrolling import regret_loss
from envs.distributions.matrices import MatrixGames


def test_an_update_is_adam_on_the_clipped_gradient_and_then_a_moving_average():
    trainer = MetaTrainer(Design("noa", 3, 0, payoff_range=2.0, hidden=4), seed=0)
    rng, gradients, norms = np.random.default_rng(0), [], []
    for update, size in enumerate((0.01, 30, 0.01, 30)):
        games, network = MatrixGames(size * rng.normal(size=(4, 3, 3))), copy.deepcopy(trainer.network)
        gradient, average = (
            gradient_of(regret_loss(network, games, 5)[0], network),
            weights_of(trainer.averaged),
        )
        norms.append(np.linalg.norm(gradient))
        gradients.append(gradient / max(norms[-1], 1))
        trainer.update(games, 5, 0.01)
        *_, move = adam_moves(gradients, [0.01] * len(gradients), momentum=0.9)
        clear = np.abs(gradients[0]) > 1e-5  # where Adam's ε does not matter
        weights = weights_of(trainer.network)
        np.testing.assert_allclose((weights - weights_of(network))[clear], move[clear], atol=1e-4)
        expected = average + 10 / (10 + update) * (weights - average)
        np.testing.assert_allclose(weights_of(trainer.averaged), expected, atol=1e-6)
    assert min(norms) < 1 < max(norms) and clear.sum() > 20
