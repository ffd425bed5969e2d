from itertools import islice

import numpy as np
import pytest
import torch

from agents.meta.learner import Learner
from agents.meta.network import Design, RegretNetwork
from agents.meta.online import Seen, Variant, classic
from agents.meta.unrolling import regret_loss, unroll
from agents.regret import simplex
from envs.distributions.matrices import MATRIX_DISTRIBUTIONS


def network(learner, seed=0, **variant):
    torch.manual_seed(seed)
    return RegretNetwork(Design(learner, 3, 0, payoff_range=2.0, hidden=4, **variant))


def games(count):
    return MATRIX_DISTRIBUTIONS["uniform-matrix"].sample(np.random.default_rng(0), count)


@pytest.mark.parametrize(
    ("predictive", "plus", "reference"),
    [
        (False, False, simplex.RegretMatching),
        (False, True, simplex.RegretMatchingPlus),
        (True, False, None),
        (True, True, None),
    ],
)
def test_nprm_is_rm_with_no_prediction_and_prm_with_the_last_regret(predictive, plus, reference):
    nprm = network("nprm", plus=plus)
    nprm.predict = lambda output, seen, bound: seen.last_regret * predictive
    ours, toolbox = Learner(nprm).minimizer(), reference and reference(3)
    total, last = np.zeros(3), np.zeros(3)
    for step in islice(unroll(classic(nprm.variant, predictive=predictive), nprm.variant, games(1), 3), 40):
        scores = np.maximum(total + last * predictive, 0)
        expected, reward = scores / scores.sum() if scores.any() else np.ones(3) / 3, step.reward[0].numpy()
        np.testing.assert_allclose(step.strategy[0], expected, atol=1e-9)
        for minimizer in filter(None, (ours, toolbox)):
            np.testing.assert_allclose(minimizer.next_strategy(), expected, atol=1e-9)
            minimizer.observe_utility(reward)
        last = reward - expected @ reward
        total = np.maximum(total + last, 0 if plus else -np.inf)


def test_hedge_weighs_actions_by_their_summed_rewards():
    variant, total = Variant(hedge=True), np.zeros(3)
    for t, step in enumerate(
        islice(unroll(classic(variant, predictive=False), variant, games(1), 3), 20), start=1
    ):
        expected = np.exp(np.sqrt(np.log(3) / t) * total)
        np.testing.assert_allclose(step.strategy[0], expected / expected.sum())
        total += step.reward[0].numpy()


class Adversary:
    """Three attacks at once: reward the least played action, punish the most played, favour the last."""

    weights = np.ones(3) / 3

    def rewards(self, strategies):
        chosen = np.eye(3)[[strategies[0].argmin(), strategies[1].argmax(), 2]]
        return (2 * chosen - 1) * np.array([[1], [-1], [1]])


def hostile(learner, seed, **variant):
    """Huge random weights; with seed 0, a wish to play the first action whatever happens."""
    made = network(learner, seed, **variant).requires_grad_(False)
    for weight in made.parameters():
        weight *= 30 * seed
    made.head.bias[0] = 5
    return made


def regrets_against_adversary(made, steps):
    played = list(islice(unroll(made.player(torch.zeros(3, 0), 2.0), made.variant, Adversary(), 3), steps))
    return torch.stack([step.seen.last_regret for step in played]).cumsum(dim=0).amax(dim=(1, 2)).numpy()


@pytest.mark.parametrize(
    ("seed", "variant"),
    [(0, {}), (1, {}), (2, {"plus": True}), (0, {"hedge": True}), (1, {"prediction_bound": 0.1})],
)
def test_nprm_keeps_the_theorems_bound_whatever_its_weights(seed, variant):
    steps, spread = 600, 2.0
    bound = np.sqrt(2) * spread * (1 + variant.get("prediction_bound", 2)) * np.sqrt(3 * np.arange(steps))
    assert (regrets_against_adversary(hostile("nprm", seed, **variant), steps) <= bound).all()
    if not seed and not variant:
        assert regrets_against_adversary(hostile("noa", seed), steps)[-1] > 2 * bound[-1]


@pytest.mark.parametrize(("design", "scores"), [({}, [5, 3, 4]), ({"prediction_bound": 0.25}, [3, 0, 1])])
def test_the_prediction_saturates_at_its_bound_times_the_payoff_range(design, scores):
    regret, nprm = torch.tensor([[[1.0, -1.0, 0.0]]], dtype=torch.float64), network("nprm", **design)
    nprm.head.bias.data[:] = 1e3
    strategy, _ = nprm(Seen(regret, regret, regret, torch.ones(1)), torch.zeros(1, 0), payoff_range=2.0)
    assert strategy[0, 0].tolist() == pytest.approx(np.divide(scores, sum(scores)))


@pytest.mark.parametrize(("learner", "variant"), [("noa", {}), ("nprm", {}), ("nprm", {"hedge": True})])
def test_the_gradient_is_that_of_the_regret_with_rewards_and_inputs_held_still(learner, variant):
    made, batch = network(learner, **variant), games(4)
    played = list(islice(unroll(made.player(torch.zeros(4, 0), 2.0), made.variant, batch, 3), 8))

    def regret():
        player, memory, total = made.player(torch.zeros(4, 0), 2.0), None, 0
        for step in played:
            strategy, memory = player(step.seen, memory)
            total = total + step.reward - (strategy * step.reward).sum(dim=1, keepdim=True)
        return total.amax(dim=1).mean().item()

    loss, average = regret_loss(made, batch, 8)
    loss.backward()
    assert loss.item() == pytest.approx(regret(), abs=1e-5)
    np.testing.assert_allclose(average, sum(step.strategy for step in played) / 8, atol=1e-6)
    for weight in made.parameters():
        nudge = 0.01 * weight.grad / weight.grad.norm()
        weight.data += nudge
        above = regret()
        weight.data -= 2 * nudge
        assert (above - regret()) / 0.02 == pytest.approx(weight.grad.norm().item(), rel=0.03)
        weight.data += nudge
