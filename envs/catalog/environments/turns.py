"""An episode of each kind of environment as one sequence of turns.

Each function is a generator. It yields the agent that must act, with its observation, its info and what the
environment's `action_masks` method gives, and is sent the action. Meanwhile it adds the rewards to `earned`,
and tells `leaves` each agent's last observation, and whether it was terminated and truncated.
"""

import inspect
from collections.abc import Callable, Generator, Hashable, Mapping
from typing import Any

AGENT = "agent"  # the only one in a Gymnasium environment
MASKS_METHOD = "action_masks"  # what Stable-Baselines3's masked agents call

Turns = Generator[tuple[Hashable, Any, Any, Any], Any, None]
Earned = dict[Hashable, float]
Leaves = Callable[[Hashable, Any, bool, bool], None]


def in_turn(env: Any, seed: int, earned: Earned, leaves: Leaves) -> Turns:
    env.reset(seed=seed)
    gone, mask_of = set(), _masks(getattr(env, MASKS_METHOD, None))
    while env.agents:
        agent = env.agent_selection
        observation, reward, terminated, truncated, info = env.last()
        earned[agent] += float(reward)
        if terminated or truncated:
            gone.add(agent)
            leaves(agent, observation, terminated, truncated)
            if gone.issuperset(env.agents):
                break
            env.step(None)
        else:
            gone.discard(agent)
            env.step((yield agent, observation, info, mask_of(agent)))
    for agent, reward in env._cumulative_rewards.items():  # of any that were removed without a last turn
        earned[agent] += 0.0 if agent in gone else float(reward)


def in_parallel(env: Any, seed: int, earned: Earned, leaves: Leaves) -> Turns:
    """Agents choose one after another, but none sees anything new until all have."""
    observations, infos = env.reset(seed=seed)
    playing, mask_of = list(env.agents), _masks(getattr(env, MASKS_METHOD, None))
    while playing:
        actions = {}
        for agent in playing:
            actions[agent] = yield agent, observations[agent], (infos or {}).get(agent), mask_of(agent)
        observations, rewards, terminated, truncated, infos = env.step(actions)
        for agent, reward in rewards.items():
            earned[agent] += float(reward)
        # One that has left stays out, even if the environment still lists it.
        staying = [each for each in env.agents if not (terminated.get(each) or truncated.get(each))]
        for agent in playing:
            if agent not in staying:
                leaves(agent, observations.get(agent), terminated.get(agent), truncated.get(agent))
        playing = [agent for agent in staying if agent in observations]


def alone(env: Any, seed: int, earned: Earned, leaves: Leaves) -> Turns:
    observation, info = env.reset(seed=seed)
    try:
        method = env.get_wrapper_attr(MASKS_METHOD)
    except AttributeError:
        method = None
    terminated = truncated = False
    while not (terminated or truncated):
        action = yield AGENT, observation, info, method() if callable(method) else None
        observation, reward, terminated, truncated, info = env.step(action)
        earned[AGENT] += float(reward)
    leaves(AGENT, observation, terminated, truncated)


def _masks(method: Any) -> Callable[[Hashable], Any]:
    """PettingZoo has no rule for the method: it takes the agent, or answers for the mover or for all."""
    if not callable(method):
        return lambda agent: None
    if inspect.signature(method).parameters:
        return method
    return lambda agent: masks[agent] if isinstance(masks := method(), Mapping) and agent in masks else masks


TURNS = {"AECEnv": in_turn, "ParallelEnv": in_parallel, "Env": alone}
