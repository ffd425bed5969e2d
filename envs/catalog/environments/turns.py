"""An episode of each kind of environment as one sequence of turns.

Each function is a generator. It yields the agent that must act, with its observation and info, and is sent
the action. Meanwhile it adds the rewards to `earned`, and tells `leaves` each agent's last observation.
"""

from collections.abc import Callable, Generator, Hashable
from typing import Any

AGENT = "agent"  # the only one in a Gymnasium environment
MASKS_METHOD = "action_masks"  # what it returns takes the place of the info, under this key

Turns = Generator[tuple[Hashable, Any, Any], Any, None]
Earned = dict[Hashable, float]
Leaves = Callable[[Hashable, Any], None]


def in_turn(env: Any, seed: int, earned: Earned, leaves: Leaves) -> Turns:
    env.reset(seed=seed)
    gone = set()
    while env.agents:
        agent = env.agent_selection
        observation, reward, terminated, truncated, info = env.last()
        earned[agent] += float(reward)
        if terminated or truncated:
            gone.add(agent)
            leaves(agent, observation)
            if gone.issuperset(env.agents):
                break
            env.step(None)
        else:
            gone.discard(agent)
            env.step((yield agent, observation, info))
    for agent, reward in env._cumulative_rewards.items():  # of any that were removed without a last turn
        earned[agent] += 0.0 if agent in gone else float(reward)


def in_parallel(env: Any, seed: int, earned: Earned, leaves: Leaves) -> Turns:
    """Agents choose one after another, but none sees anything new until all have."""
    observations, infos = env.reset(seed=seed)
    playing = list(env.agents)
    while playing:
        actions = {}
        for agent in playing:
            actions[agent] = yield agent, observations[agent], (infos or {}).get(agent)
        observations, rewards, terminated, truncated, infos = env.step(actions)
        for agent, reward in rewards.items():
            earned[agent] += float(reward)
        # One that has left stays out, even if the environment still lists it.
        staying = [each for each in env.agents if not (terminated.get(each) or truncated.get(each))]
        for agent in playing:
            if agent not in staying and agent in observations:
                leaves(agent, observations[agent])
        playing = [agent for agent in staying if agent in observations]


def alone(env: Any, seed: int, earned: Earned, leaves: Leaves) -> Turns:
    """It also takes the `action_masks` method that Stable-Baselines3's masked agents call."""
    observation, info = env.reset(seed=seed)
    try:
        masks = env.get_wrapper_attr(MASKS_METHOD)
    except AttributeError:
        masks = None
    over = False
    while not over:
        action = yield AGENT, observation, {MASKS_METHOD: masks()} if callable(masks) else info
        observation, reward, terminated, truncated, info = env.step(action)
        earned[AGENT] += float(reward)
        over = terminated or truncated
    leaves(AGENT, observation)


TURNS = {"AECEnv": in_turn, "ParallelEnv": in_parallel, "Env": alone}
