"""A game as a PettingZoo environment in which agents take turns."""

import copy
from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray
from pettingzoo import AECEnv

from envs.errors import choose
from envs.game import Game
from envs.interop.bounds import feature_space
from envs.interop.episode import Episode, first_with_a_move
from envs.interop.gym_env import RENDER_MODES, render

Observation = dict[str, NDArray[Any]]


class TurnEnv(AECEnv[str, Observation, Any]):
    """Agent player_n is seat n. As in PettingZoo's board games, an observation holds the action mask."""

    metadata = {"name": "regret_pg_v0", "render_modes": RENDER_MODES, "is_parallelizable": False}  # noqa: RUF012

    def __init__(self, game: Game, render_mode: str | None = None) -> None:
        super().__init__()
        self.game = game
        self.render_mode = render_mode and choose("render mode", render_mode, RENDER_MODES)
        self.possible_agents = [f"player_{seat}" for seat in range(game.num_players)]
        self.action_spaces = {agent: spaces.Discrete(game.num_actions) for agent in self.possible_agents}
        features = feature_space(game)
        self.observation_spaces = {
            agent: spaces.Dict(
                observation=copy.deepcopy(features),
                action_mask=spaces.Box(0, 1, (game.num_actions,), np.int8),
            )
            for agent in self.possible_agents
        }
        self._rng = np.random.default_rng()
        self._episode: Episode | None = None

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: Mapping[str, Any] | None = None) -> None:
        if seed is not None:
            self._rng = np.random.default_rng(seed)
        self.agents = list(self.possible_agents)
        self._episode = first_with_a_move(lambda: Episode(self.game, self._rng))
        self._paid = np.zeros(self.game.num_players)
        self.rewards = dict.fromkeys(self.agents, 0.0)
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self.terminations = dict.fromkeys(self.agents, False)
        self.truncations = dict.fromkeys(self.agents, False)
        self.infos: dict[str, dict[str, Any]] = {agent: {} for agent in self.agents}
        self.agent_selection = self.agents[self._episode.state.current_player()]
        if self.render_mode == "human":
            self.render()

    def step(self, action: Any) -> None:
        episode, agent = self._started(), self.agent_selection
        if self.agents and episode.state.is_terminal():
            self._was_dead_step(action)
            return
        episode.act(action)
        earned = np.array(episode.state.returns())
        self.rewards = dict(zip(self.agents, (earned - self._paid).tolist(), strict=True))
        self._paid, self._cumulative_rewards[agent] = earned, 0.0
        self._accumulate_rewards()
        over = episode.state.is_terminal()
        for each, ends in zip(self.agents, episode.ends(), strict=True):
            self.terminations[each], self.truncations[each] = ends
        self.agent_selection = self.agents[0 if over else episode.state.current_player()]
        if self.render_mode == "human":
            self.render()

    def observe(self, agent: str) -> Observation:
        episode, seat = self._started(), self.possible_agents.index(agent)
        mask = np.zeros(self.game.num_actions, dtype=np.int8)
        if episode.state.current_player() == seat:
            mask[episode.state.legal_actions()] = 1
        return {"observation": episode.observe(seat), "action_mask": mask}

    def render(self) -> str | None:
        return render(self._episode, self.render_mode)

    def close(self) -> None:
        """There is nothing to free."""

    def _started(self) -> Episode:
        if self._episode is None:
            raise gymnasium.error.ResetNeeded("Call reset() first.")
        return self._episode
