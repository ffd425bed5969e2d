"""An environment as an OpenSpiel game that draws its own chance outcomes."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pyspiel

from envs.arrays import Singles
from envs.catalog.environments.host import Host, Play
from envs.errors import note

_LONGEST = 10_000  # OpenSpiel wants a length, and an environment states none
_MOVES_COMPARED = 50


def environment_game(env: Any, make: Callable[[], Any] | None = None) -> pyspiel.Game:
    host = Host(env, make)
    if _trace(host) != _trace(host):
        note(f"{host.name} does not repeat itself after reset(seed=...), so neither will a run on it.")
    return EnvironmentGame(host, 0)


class EnvironmentGame(pyspiel.Game):
    """Each new state is an episode with the next seed of a stream."""

    def __init__(self, host: Host, seed: int) -> None:
        kinds, players = pyspiel.GameType, len(host.seats)
        kind = kinds(
            short_name=re.sub(r"[^\w.-]+", "_", host.name),
            long_name=" ".join(host.name.split()),
            dynamics=kinds.Dynamics.SEQUENTIAL,
            chance_mode=kinds.ChanceMode.SAMPLED_STOCHASTIC,
            information=kinds.Information.IMPERFECT_INFORMATION,
            utility=kinds.Utility.GENERAL_SUM,
            reward_model=kinds.RewardModel.REWARDS,
            max_num_players=players,
            min_num_players=players,
            provides_information_state_string=False,
            provides_information_state_tensor=False,
            provides_observation_string=True,
            provides_observation_tensor=True,
            default_loadable=False,
        )
        actions = max(seat.actions.count for seat in host.seats)
        super().__init__(kind, pyspiel.GameInfo(actions, 0, players, -math.inf, math.inf, None, _LONGEST), {})
        self.host, self._seeds = host, np.random.default_rng(seed)
        shapes = {seat.observations.shape for seat in host.seats}
        self.own_shape = shapes.pop() if len(shapes) == 1 else None  # of what follows the one-hot seat

    def with_seed(self, seed: int) -> "EnvironmentGame":
        return EnvironmentGame(self.host, seed)

    def new_initial_state(self) -> "EnvironmentState":
        return EnvironmentState(self, Play(self.host, int(self._seeds.integers(2**31))))

    def make_py_observer(self, iig_obs_type: object = None, params: object = None) -> "_Observer":
        return _Observer(self.host.size)


class EnvironmentState(pyspiel.State):
    """A player's observation is the one at their latest turn, and their return is what they had by then."""

    def __init__(self, game: pyspiel.Game, play: Play) -> None:
        super().__init__(game)
        self.play = play

    def current_player(self) -> int:
        mover = self.play.begun().mover
        return int(pyspiel.PlayerId.TERMINAL) if mover is None else mover

    def is_terminal(self) -> bool:
        return self.play.begun().mover is None

    def returns(self) -> list[float]:
        return list(self.play.begun().earned.values())

    def observation_tensor(self, player: int | None = None) -> Singles:
        """An array, since a list would take longer to make than most environments take to step."""
        seat = self.current_player() if player is None else player
        seen = self.play.begun().seen
        return seen[seat] if seat in seen else self.play.host.blank_row(seat)

    def own_turns(self, player: int) -> list[tuple[Singles, int]]:
        """The player's earlier observations, each with the action taken."""
        return self.play.begun().past.get(player, [])

    def _legal_actions(self, player: int) -> list[int]:
        return self.play.begun().legal

    def _apply_action(self, action: int) -> None:
        self.play.begun().act(action)

    def _action_to_string(self, player: int, action: int) -> str:
        return f"action {self.play.host.seats[player].actions[action]}"

    def __str__(self) -> str:
        return f"after actions [{self.history_str()}]"


class _Observer:
    def __init__(self, size: int) -> None:
        self.tensor = np.zeros(size, np.float32)
        self.dict = {"observation": self.tensor}

    def set_from(self, state: EnvironmentState, player: int) -> None:
        self.tensor[:] = state.observation_tensor(player)

    def string_from(self, state: EnvironmentState, player: int) -> str:
        play = state.play.begun()
        if player not in play.seen:
            return "nothing"
        return play.host.seats[player].observations.describe(play.seen[player][len(play.host.seats) :])


def _trace(host: Host) -> list[object]:
    """All that a few short, fixed lines of play show."""
    shown: list[object] = []
    for seed in range(3):
        play = Play(host, seed).begun()
        for move in range(_MOVES_COMPARED):
            if play.mover is None:
                break
            shown.append(play.seen[play.mover].tobytes())
            play.act(play.legal[(move + seed) % len(play.legal)])
        shown.append(play.earned)
    return shown
