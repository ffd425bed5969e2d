"""One seat of a game as a Gymnasium environment."""

import copy
from collections.abc import Mapping
from functools import partial
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec
from numpy.typing import NDArray

from envs.arrays import Mask, Singles
from envs.errors import choose, require
from envs.interop.bounds import feature_space
from envs.interop.episode import Episode, first_with_a_move
from envs.sampling.lineup import open_seats
from envs.sampling.player import Player
from envs.tree.spiel.quirks import state_text

RENDER_MODES = ["ansi", "human"]


def render(episode: Episode | None, mode: str | None) -> str | None:
    """The whole state, with what the players may not see."""
    text = state_text(episode.state) if episode else ""
    if mode == "human":
        print(text)
    return text if mode == "ansi" else None


class SeatEnv(gymnasium.Env[Singles, Any]):
    """A step is the seat's move and all until its next one. The reward is what it earned meanwhile."""

    metadata = {"render_modes": RENDER_MODES, "render_fps": 1}  # noqa: RUF012 (Gymnasium's own attribute)

    def __init__(self, opponent: Player, seat: int | None, render_mode: str | None = None) -> None:
        self.game, self._opponent, self._open = opponent.game, opponent, open_seats(opponent)
        self._has_bots = any(player.at_once for player in opponent.seated.values())
        self._wanted = self._checked(seat)
        self.render_mode = render_mode and choose("render mode", render_mode, RENDER_MODES)
        self.observation_space, self.action_space = feature_space(self.game), _LegalActions(self)
        # A bot has random numbers of its own, which no reset can seed.
        self.spec = EnvSpec(
            "regret-pg/Seat-v0",
            partial(SeatEnv, opponent, seat, render_mode=render_mode),
            nondeterministic=self._has_bots,
        )
        self.seat: int | None = self._wanted
        self._episode: Episode | None = None
        self._rerun: int | None = None
        self._paid, self._moved = 0.0, False

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The action space was copied as a plain one."""
        vars(self).update(state)
        self.action_space = _LegalActions(self)
        self.action_space._np_random = state["action_space"]._np_random

    def reset(
        self, *, seed: int | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[Singles, dict[str, Any]]:
        """options={"seat": n} picks the seat for this episode alone."""
        super().reset(seed=seed)
        wanted = self._checked((options or {}).get("seat", self._wanted))
        self.seat, self._episode = self._deal(wanted, self.np_random)
        self._paid, self._moved, self._rerun = 0.0, False, None
        if self.render_mode == "human":
            self.render()
        return self._observe(self._episode)

    def step(self, action: Any) -> tuple[Singles, float, bool, bool, dict[str, Any]]:
        if self._episode is None:
            raise gymnasium.error.ResetNeeded("Call reset() before step().")
        self._episode.act(action)
        earned = self._episode.state.returns()[self.seat]
        reward, self._paid, self._moved, self._rerun = earned - self._paid, earned, True, None
        if self.render_mode == "human":
            self.render()
        observation, info = self._observe(self._episode)
        terminated, truncated = self._episode.ends()[self.seat or 0]
        return observation, reward, terminated, truncated, info

    def action_masks(self) -> Mask:
        """[actions] True where legal. All are False outside an episode."""
        if self._episode is None:
            return np.zeros(self.game.num_actions, dtype=bool)
        mask: Mask = self.game.features.legal([self._episode.state])[0]
        return mask

    def render(self) -> Any:
        return render(self._episode, self.render_mode)

    def expect_rerun(self, seed: int | None) -> None:
        """Gymnasium's checker seeds the action space after a move, draws an action, resets with that seed and
        only then plays the action. So until the next call, a drawn action must suit that episode's start.
        """
        self._rerun = seed if self._moved else None

    def sampling_mask(self) -> Mask:
        now = self.action_masks()
        if self._rerun is None or self._has_bots:
            return now
        start = self._deal(self._wanted, np.random.default_rng(self._rerun))[1].state
        then: Mask = self.game.features.legal([start])[0]
        return now & then if (now & then).any() else then

    def _deal(self, wanted: int | None, rng: np.random.Generator) -> tuple[int, Episode]:
        seat = int(rng.choice(self._open)) if wanted is None else wanted
        others = {each: player for each, player in self._opponent.seated.items() if each != seat}
        return seat, first_with_a_move(lambda: Episode(self.game, rng, others))

    def _observe(self, episode: Episode) -> tuple[Singles, dict[str, Any]]:
        info = {"action_mask": self.action_masks().astype(np.int8), "seat": self.seat}
        return episode.observe(self.seat or 0), info

    def _checked(self, seat: Any) -> int | None:
        if seat is None:
            return None
        choices = ", ".join(map(str, self._open))
        require(seat in self._open, f"Seat {seat!r} is not open. Give {choices}, or None to draw one.")
        return int(seat)


class _LegalActions(spaces.Discrete):
    """`sample()` draws a legal action, so that code which knows nothing of masks can still play at random."""

    def __init__(self, env: SeatEnv) -> None:
        super().__init__(env.game.num_actions)
        self._env = env

    def seed(self, seed: int | None = None) -> int:
        self._env.expect_rerun(seed)
        return super().seed(seed)

    def sample(self, mask: NDArray[np.int8] | None = None, **more: Any) -> np.int64:  # type: ignore[override]
        if mask is None and more.get("probability") is None:
            legal = self._env.sampling_mask()
            mask = legal.astype(np.int8) if legal.any() else None
        return super().sample(mask, **more)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy, in a vector of environments or a saved model, is a plain space that holds no game."""
        return spaces.Discrete, (int(self.n),), {"_np_random": copy.deepcopy(self._np_random)}
