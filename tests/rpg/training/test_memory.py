"""--network gru. Its passes and gradients are tested beside the kernels."""

import copy
import pickle

import numpy as np
import onnxruntime
import pyspiel
import pytest
import torch
from open_spiel.python.algorithms.exploitability import nash_conv
from support.environments import LateCue
from support.stopping import assert_resumes_exactly

import rpg
from agents.neural.building import build_agent
from agents.neural.nn.networks import PolicyNetwork
from agents.neural.parts.critic import _step_by_step
from agents.neural.registry import AGENTS, agent_class
from agents.neural.settings import Settings
from envs.inputs.encoding import Seated
from envs.interop.as_openspiel import AsOpenSpiel
from envs.sampling.asking import uniform_actor
from envs.sampling.batch import NO_ROW, Layout, is_learners, merge, only_steps, take_episodes
from envs.sampling.sampler import Sampler
from rpg.evaluation.matches import self_play
from rpg.players.network import NetworkPolicy, network_spec, on_tree
from rpg.players.pool import pool_of
from rpg.training.planning.config import resolve

SMALL = {"network": "gru", "hidden": [16], "batch_episodes": 20, "against": "none"}


def shaken(network, seed=0):
    torch.manual_seed(seed)
    for weights in network.parameters():
        torch.nn.init.normal_(weights, std=0.5)
    return network


def random_policy(game, seed=0, separate=False):
    game = rpg.load_game(game)
    encoding = Seated(game.encoding(), game.num_players) if separate else game.encoding()
    spec = network_spec(game, encoding, "gru", separate=separate)
    return NetworkPolicy(game, shaken(PolicyNetwork(spec), seed), encoding)


@pytest.mark.parametrize("agent", ["rpg", "ppo"])
def test_a_cue_is_recalled_after_a_wait_of_random_length_with_no_setting(agent, tmp_path):
    result = rpg.train(LateCue, agent, episodes=6000, out=tmp_path, progress=False)
    assert result["settings"]["network"] == "gru"
    actor, env, won = rpg.load_policy(tmp_path, LateCue).to_actor(seed=0), LateCue(), []
    for seed in range(30):
        actor.reset()
        (seen, _), is_over = env.reset(seed=seed), False
        while not is_over:
            seen, reward, is_over, _, _ = env.step(actor.act(seen, mask=env.action_masks()))
        won.append(reward)
    assert np.mean(won) > 0.85  # a policy without a memory wins a third


@pytest.mark.parametrize(
    "game, given, network",
    [
        ("hanabi", {}, "gru"),
        ("hanabi", {"history": 2}, "mlp"),
        ("hanabi", {"average_memory": "store"}, "mlp"),
        ("euchre", {}, "mlp"),  # its tensor holds the past
        ("connect_four", {}, "mlp"),  # nothing is hidden
    ],
)
def test_the_plan_gives_a_memory_where_observations_forget(game, given, network):
    assert resolve(rpg.load_game(game), "qpg", given)[1].network == network


@pytest.mark.parametrize("kernels, separate", [("all", False), ("none", False), ("all", True)])
def test_unrolling_a_batch_gives_the_policy_that_played_it(kernels, separate):
    game, settings = rpg.load_game("leduc_poker(players=3)"), Settings(network="gru", hidden=(16, 8))
    spec = network_spec(game, game.encoding(), "gru", separate=separate)
    agent = build_agent(agent_class("qpg"), spec, settings, torch.device("cpu"), kernels=kernels)
    shaken(agent.network)
    sampler = Sampler(game, kind="live", layout=agent.layout)
    whole = merge([sampler.sample(agent.act, 40, seed) for seed in (0, 1)])
    some = only_steps(whole, is_learners(whole))
    steps = _step_by_step(whole, is_learners(whole))
    for batch in (whole, some, steps, take_episodes(whole, np.array([3, 3, 70]))):
        assert (batch.parent != NO_ROW).any()
        found, _ = batch.query.put_to(agent.act)
        np.testing.assert_allclose(found, batch.policy, atol=1e-5)


def test_it_samples_the_rows_that_its_exact_figures_read():
    policy = random_policy("leduc_poker")
    on_its_tree = on_tree(policy.game, policy.encoding, has_memory=True)
    sampler = Sampler(policy.game, layout=Layout(memory=policy.memory))
    batch = sampler.sample(uniform_actor, 200, 0, explore=False)
    assert {row.tobytes() for row in batch.features} <= {row.tobytes() for row in on_its_tree.features}


@pytest.mark.parametrize("separate", [False, True])
def test_its_exact_figures_are_openspiels_and_its_matches_agree(separate):
    policy = random_policy("kuhn_poker(players=3)", separate=separate)
    exact = rpg.evaluate(policy)
    assert exact["nash_conv"] == pytest.approx(nash_conv(policy.game.spiel, AsOpenSpiel(policy)), abs=1e-5)
    for team in (policy, pool_of([policy, random_policy(policy.game, 1)], [1, 2])):
        played, values = self_play(team, 20_000, 0, lambda share: None), rpg.evaluate(team)["values"]
        assert (np.abs(np.subtract(played["values"], values)) < 2 * np.array(played["values_ci95"])).all()


@pytest.mark.parametrize("agent", AGENTS)
def test_every_agent_trains_it_and_resumes_exactly(agent, tmp_path):
    assert_resumes_exactly("kuhn_poker", agent, tmp_path, episodes=160, replay=0.5, **SMALL)
    assert rpg.load_policy(tmp_path / "whole").memory == 16


@pytest.mark.parametrize("separate", [False, True])
def test_onnx_carries_its_state_from_turn_to_turn(separate, tmp_path):
    policy, rng = random_policy("leduc_poker", separate=separate), np.random.default_rng(0)
    rpg.export(policy, format="onnx", out=tmp_path / "policy.onnx")
    session, asked = onnxruntime.InferenceSession(tmp_path / "policy.onnx"), []
    for _ in range(10):
        state = policy.game.spiel.new_initial_state()
        kept = [{"state": np.zeros((1, policy.memory), np.float32), "last_action": np.array([-1])}] * 2
        while not state.is_terminal():
            action, seat = rng.choice(state.legal_actions()), state.current_player()
            if seat >= 0:
                seen = {"features": policy.encoding([state]), "mask": policy.game.features.legal([state])}
                found, after = session.run(["probabilities", "next_state"], seen | kept[seat])
                np.testing.assert_allclose(found, policy.probabilities([state]), atol=1e-5)
                asked.append(kept[seat]["last_action"].item())
                kept[seat] = {"state": after, "last_action": np.array([action])}
            state.apply_action(action)
    assert set(asked) == {-1, 1, 2}


@pytest.mark.parametrize("max_nodes", [None, 10], ids=["on the tree", "from play"])
def test_it_starts_from_another_policy(max_nodes, tmp_path):
    teacher = rpg.load_policy("cfr:20", "kuhn_poker")
    game = rpg.load_game("kuhn_poker", max_nodes=max_nodes)
    start = lambda state: teacher.action_probabilities(state)  # noqa: E731
    rpg.train(game, "qpg", init=start, episodes=1, out=tmp_path, progress=False, **SMALL)
    found = rpg.load_policy(tmp_path, "kuhn_poker", which="current").strategy()
    assert np.abs(found - teacher.strategy()).max() < 0.05


def test_an_episode_against_it_can_be_copied_and_pickled():
    env = rpg.make_gym_env("leduc_poker", opponent=random_policy("leduc_poker"), seat=1)
    env.reset(seed=0)
    copies = [copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env]
    assert len({each.step(1)[0].tobytes() for each in copies}) == 1


def test_what_cannot_have_a_memory_says_so(tmp_path):
    class Own(rpg.agents.QPG):
        def learn(self, batch):
            return super().learn(batch)

    for agent, more, words in (
        (Own, {}, "override only `loss`"),
        ("qpg", {"sampler": "tree"}, "Drop --sampler tree"),
        ("rcfr", {"regret_memory": "store"}, "--regret-memory network"),
    ):
        with pytest.raises(rpg.InputError, match=words):
            rpg.train("kuhn_poker", agent, episodes=20, out=tmp_path / "run", progress=False, **SMALL, **more)
    policy, state = random_policy("kuhn_poker"), pyspiel.load_game("kuhn_poker").new_initial_state()
    with pytest.raises(rpg.InputError, match="has a memory"):
        policy.network(torch.as_tensor(policy.encoding([state.child(0).child(1)])), torch.ones(1, 2) > 0)
