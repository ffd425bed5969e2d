"""Each controller moves its setting the way that the batches call for, and only if it is asked to."""

from types import SimpleNamespace

import numpy as np
import pytest
import torch
from support.watching import make_agent
from torch.nn.utils import parameters_to_vector

import rpg
from agents.neural.budget import Budget, Counters
from agents.neural.nn import losses
from agents.neural.parts.controllers import Controllers
from agents.neural.parts.estimates import estimate, learners_steps
from agents.neural.settings import Settings
from envs.sampling.sampler import Sampler

ALL = ("batch_episodes", "learning_rate", "entropy", "magnet")


def after(size, steer=ALL):
    controllers = Controllers(Settings(steer=steer))
    for update in range(1, 50):
        controllers.note_advantages(size, update)
    return controllers


def test_the_bonus_fades_with_the_noise_but_not_early_in_a_run():
    assert after(0.8).heat("entropy", 1.0) == after(0.0).heat("entropy", 0.0) == 1
    assert (
        0 < after(0.0).heat("magnet", 1.0) < after(0.1).heat("magnet", 1.0) < after(0.3).heat("magnet", 1.0)
    )
    assert after(0.0, ("magnet",)).heat("entropy", 1.0) == 1


def test_the_batch_grows_with_the_noise_and_never_shrinks():
    assert after(0.0).growth(10**4) == after(0.8).growth(1) == after(0.8, ()).growth(10**4) == 1
    assert after(0.8).growth(10**4) == pytest.approx(4 * after(0.4).growth(10**4))
    assert after(100.0).growth(10**4) == after(10.0).growth(10**4)


def test_the_advantages_size_is_that_of_the_policy_and_not_of_its_exploration(tmp_path):
    """In a game of one choice between 0 and 1, taken with chance p, it is the root of p (1 − p)."""
    (tmp_path / "choice.csv").write_text("0\n1\n")
    game = rpg.load_game(tmp_path / "choice.csv")

    def actor(features, legal):
        policy = np.where(legal.all(axis=1, keepdims=True), [0.9, 0.1], [1, 0]).astype(np.float32)
        return policy, (legal / legal.sum(axis=1, keepdims=True)).astype(np.float32)

    batch = Sampler(game).sample(actor, 4000, 0)
    steps = learners_steps(batch)
    steps = steps._make(part[batch.player[steps.row] == 0] for part in steps)
    q = np.tile(np.float32([0, 1]), (len(batch.key), 1))
    assert estimate(steps, batch.policy, q).advantage_size == pytest.approx(0.3, abs=0.005)


def test_steepness_counts_rpgs_better_actions_and_passes_no_gradient():
    generator = torch.Generator().manual_seed(0)
    logits = torch.randn(50, 7, generator=generator, requires_grad=True)
    q, legal = torch.randn(50, 7, generator=generator), torch.rand(50, 7, generator=generator) > 0.3
    legal[:, :2] = True
    policy = logits.detach().masked_fill(~legal, -torch.inf).softmax(-1)
    better = ((q > (policy * q).sum(-1, keepdim=True)) & legal).sum(-1)
    found = losses.steepness(losses.rpg(logits, q, legal), logits, q, legal)
    assert not found.requires_grad and torch.allclose(found, better.float(), rtol=1e-3)
    assert torch.allclose(losses.steepness(losses.qpg(logits, q, legal), logits, q, legal), torch.ones(50))


@pytest.mark.setting("magnet_rate")
@pytest.mark.parametrize("name", ["qpg", "rnad"])
def test_a_trailing_magnet_moves_its_share_of_the_way_in_each_update(name):
    game = rpg.load_game("kuhn_poker")
    agent = make_agent(name, game, magnet=0.5, magnet_rate=0.25, magnet_updates=1)
    before = parameters_to_vector(agent.magnet.parameters())
    agent.update(Sampler(game).sample(agent.act, 50, 0))
    policy, after = (parameters_to_vector(x.parameters()) for x in (agent.network, agent.magnet))
    assert not torch.allclose(before, policy)
    torch.testing.assert_close(after, 0.75 * before + 0.25 * policy)


def logged(folder, game="leduc_poker", **settings):
    result = rpg.train(game, "qpg", against="none", out=folder, progress=False, **settings)
    return rpg.load_metrics(result["run"])


@pytest.mark.setting("steer")
def test_a_rate_that_is_far_too_large_is_braked_only_if_it_is_steered(tmp_path):
    rates = {"learning_rate": 0.1, "final_learning_rate": 0.1, "episodes": 6_400, "batch_episodes": 32}
    steered, pinned = (
        logged(tmp_path / "a", steer=["learning_rate"], **rates),
        logged(tmp_path / "b", **rates),
    )
    assert steered["steering/learning_rate"][-1] < 0.02
    assert pinned["charts/learning_rate"] == pytest.approx(0.1) and "steering/learning_rate" not in pinned


@pytest.mark.setting("most_batch_episodes")
def test_batches_grow_up_to_their_limit(tmp_path):
    sizes = {"batch_episodes": 16, "most_batch_episodes": 24, "steer": ["batch_episodes"]}
    found = logged(tmp_path, "kuhn_poker", episodes=12_000, critic="infostate", **sizes)
    assert (found["steering/batch_episodes"][0], found["steering/batch_episodes"].max()) == (16, 24)


@pytest.mark.setting("batch_steps")
@pytest.mark.parametrize("length, usual, most", [(64, 64, 128), (4, 1024, 2048)])
def test_a_batch_keeps_its_steps_as_its_episodes_change(length, usual, most):
    controllers = Controllers(Settings(steer=("batch_episodes",), batch_steps=4096))
    for each in (16, *[length] * 200):
        controllers.note_length(SimpleNamespace(steps=each * 8, episodes=8))
    assert controllers.episodes == pytest.approx(usual)
    assert [controllers.growth(updates) for updates in (600, 1800)] == pytest.approx([1, 3])
    budget = Budget(256, most_batch_episodes=512)
    assert Counters().next_episodes(budget, 10, controllers.episodes) == pytest.approx(most, abs=1)


def test_a_resumed_run_is_steered_as_an_unbroken_one(tmp_path):
    usual = {"episodes": 9_000, "init": "cfr:2", "against": "none", "progress": False}
    whole = rpg.train("kuhn_poker", "rpg", out=tmp_path / "a", **usual)
    rpg.train("kuhn_poker", "rpg", out=tmp_path / "b", hooks=[lambda x: x.progress > 0.7], **usual)
    assert rpg.train(resume=tmp_path / "b", progress=False)["nash_conv"] == whole["nash_conv"]
