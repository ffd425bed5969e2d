"""Environments as a user would write them."""

import gymnasium
import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv


class Survivors(ParallelEnv):
    """Each round shows a door. Naming it pays 1, and any other answer puts the agent out.

    The agents' spaces all differ, and the game is cut off after three rounds.
    """

    metadata = {"name": "survivors"}  # noqa: RUF012
    render_mode = None

    def __init__(self, prize=1.0):
        self.prize, self.possible_agents = prize, ["masked", "offset", "plain"]

    def action_space(self, agent):
        return {"masked": spaces.Discrete(5), "offset": spaces.Discrete(3, start=10)}.get(
            agent, spaces.Discrete(3)
        )

    def observation_space(self, agent):
        door = spaces.Discrete(3)
        if agent == "masked":
            return spaces.Dict(door=door, chips=spaces.Box(0, 900, (1,)), action_mask=spaces.MultiBinary(5))
        return door if agent == "offset" else spaces.Box(0, 1, (3, 1))

    def reset(self, seed=None, options=None):
        self.rng, self.agents, self.round = np.random.default_rng(seed), list(self.possible_agents), 0
        return self._show()

    def step(self, actions):
        assert list(actions) == self.agents
        assert all(self.action_space(agent).contains(action) for agent, action in actions.items())
        assert actions.get("masked", 0) < 3 and actions.get("plain") != (self.door + 1) % 3
        right = {agent: action % 10 == self.door for agent, action in actions.items()}
        self.round += 1
        observations, infos = self._show()
        self.agents = [agent for agent in self.agents if right[agent] and self.round < 3]
        rewards = {agent: self.prize * right[agent] for agent in actions}
        out, cut_off = {agent: not right[agent] for agent in actions}, dict.fromkeys(actions, self.round == 3)
        return observations, rewards, out, cut_off, infos

    def _show(self):
        self.door = door = int(self.rng.integers(3))
        masked = {
            "door": door,
            "chips": np.float32([300 * self.round]),
            "action_mask": np.int8([1, 1, 1, 0, 0]),
        }
        seen = {"masked": masked, "offset": door, "plain": np.eye(3, dtype=np.float32)[:, [door]]}
        infos = {"masked": {}, "offset": {}, "plain": {"action_mask": np.arange(3) != (door + 1) % 3}}
        return {agent: seen[agent] for agent in self.agents}, {agent: infos[agent] for agent in self.agents}


class Cue(gymnasium.Env):
    """One of three cues is shown at the first step alone. Naming it at the third pays 1."""

    observation_space, action_space = spaces.Discrete(5), spaces.Discrete(3)

    def reset(self, seed=None, options=None):
        super().reset(seed=seed)
        self.cue, self.steps = int(self.np_random.integers(3)), 0
        return self.cue, {}

    def step(self, action):
        self.steps += 1
        return (
            min(2 + self.steps, 4),
            float(self.steps == 3 and action == self.cue),
            self.steps == 3,
            False,
            {},
        )


class LateCue(gymnasium.Env):
    """One of three cues is shown, and after a wait of 4 to 12 steps a bell. Naming the cue then pays 1.

    Only one action is legal until the bell, so a policy cannot pass the cue on in its own actions.
    """

    observation_space, action_space = spaces.Discrete(5), spaces.Discrete(3)

    def reset(self, seed=None, options=None):
        super().reset(seed=seed)
        self.cue, self.wait = int(self.np_random.integers(3)), int(self.np_random.integers(4, 13))
        return self.cue, {}

    def action_masks(self):
        return np.array([True, self.wait == 0, self.wait == 0])

    def step(self, action):
        self.wait -= 1
        return 3 if self.wait else 4, float(self.wait < 0 and action == self.cue), self.wait < 0, False, {}
