import numpy as np
import pytest
import torch
from gymnasium import spaces
from pettingzoo.utils import parallel_to_aec
from support.environments import Cue, Survivors

import rpg
from agents.neural.nn.networks import NetworkSpec, PolicyNetwork
from envs.sampling.scales import new_encoding
from rpg.players.network import NetworkPolicy


@pytest.mark.parametrize("history", [0, 1, 2])
def test_an_actor_gives_what_the_policy_gives_at_the_same_point_of_the_game(history):
    game = rpg.load_game(Survivors)
    encoding, generator = new_encoding(game, history=history), torch.Generator().manual_seed(0)
    policy = NetworkPolicy(game, PolicyNetwork(NetworkSpec(encoding.size, game.num_actions)), encoding)
    for parameter in policy.network.parameters():
        torch.nn.init.normal_(parameter, std=0.1, generator=generator)
    env, actor = parallel_to_aec(Survivors()), policy.to_actor(seed=0)
    spiel, seeds = game.spiel.with_seed(1), np.random.default_rng(1)
    for _ in range(15):
        state = spiel.new_initial_state()
        env.reset(seed=int(seeds.integers(2**31)))
        actor.reset()
        while not state.is_terminal():
            agent, (observation, _, *over, info) = env.agent_selection, env.last()
            if any(over):
                env.step(None)
                continue
            mix = actor.probabilities(observation, info, agent=agent)
            assert mix == pytest.approx(policy.probabilities([state])[0, : len(mix)])
            action = actor.act(observation, info, agent=agent)
            env.step(action)  # which asserts that it is in the agent's space, and legal
            state.apply_action(action % 10)


def test_a_saved_policy_with_history_remembers_in_the_users_loop(tmp_path):
    settings = {
        "hidden": [32],
        "learning_rate": 0.02,
        "entropy": 0.0,
        "batch_episodes": 25,
        "progress": False,
    }
    rpg.train(Cue, "a2c", history=2, episodes=1000, out=tmp_path, **settings)
    env, actor, won = Cue(), rpg.load_policy(tmp_path, Cue).to_actor(seed=0), 0
    for seed in range(50):
        (observation, info), over = env.reset(seed=seed), False
        actor.reset()
        while not over:
            observation, reward, over, _, info = env.step(actor.act(observation, info))
        won += reward
    assert won > 40  # 17 without memory


def test_a_mask_from_the_method_is_needed_and_read_as_in_training():
    class Parts(Cue):
        action_space = spaces.MultiDiscrete([2, 2])

        def action_masks(self):
            return [0, 1, 1, 0]

        def step(self, action):
            return 0, 0.0, True, False, {}

    actor = rpg.load_policy("uniform", Parts).to_actor()
    assert actor.act(0, mask=Parts().action_masks()).tolist() == [1, 0]
    with pytest.raises(rpg.InputError, match="as `mask`"):
        actor.act(0, {})


def test_a_slip_is_refused_with_its_mend():
    policy = rpg.load_policy("uniform", Survivors)
    actor = policy.to_actor()
    for ask, words in [
        (lambda: actor.act(0), "one of 'masked', 'offset', 'plain'"),
        (lambda: actor.act(7, agent="offset"), "does not fit"),
        (lambda: actor.act(np.zeros((3, 1)), agent="plain"), "Give `info`"),
        (lambda: policy.act(np.zeros(3)), "to_actor"),
        (rpg.load_policy("uniform", "kuhn_poker").to_actor, r"policy\.act\(state\)"),
    ]:
        with pytest.raises(rpg.InputError, match=words):
            ask()
