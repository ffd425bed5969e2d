"""Copies of an environment, lent to the episodes that are under way."""

import math
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import Any

import numpy as np

from envs.arrays import Singles
from envs.catalog.environments import kind_of_environment
from envs.catalog.environments.copies import copier
from envs.catalog.environments.seats import Seat
from envs.catalog.environments.turns import AGENT, TURNS, Turns
from envs.errors import InputError, require


class Host:
    def __init__(self, env: Any, make: Callable[[], Any] | None) -> None:
        """Without `make`, or if it gives the same object every time, `env` is copied and never played."""
        self.kind = str(kind_of_environment(env))
        named = getattr(getattr(env, "spec", None), "id", None) or getattr(env, "metadata", {}).get("name")
        self.name = str(named or type(env.unwrapped).__name__)
        if self.kind == "Env":
            self.seats = [Seat(self.name, env.observation_space, env.action_space)]
            agents: list[Hashable] = [AGENT]
        else:
            agents = list(getattr(env, "possible_agents", ()))
            require(agents, f"{self.name} has no possible_agents. List every agent that can take part.")
            self.seats = [
                Seat(f"{agent} of {self.name}", env.observation_space(agent), env.action_space(agent))
                for agent in agents
            ]
        self.seat_of = {agent: seat for seat, agent in enumerate(agents)}
        self.size = len(agents) + max(seat.observations.size for seat in self.seats)
        self._make = copier(env) if make is None or make().unwrapped is env.unwrapped else make
        self._idle: list[Any] = []

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_idle": []}

    def lend(self) -> Any:
        return self._idle.pop() if self._idle else self._make()

    def take_back(self, env: Any) -> None:
        self._idle.append(env)

    def row(self, seat: int, observation: Any) -> Singles:
        """The one-hot seat, then the flattened observation, then zeros up to the widest agent's."""
        row, start, observations = self.blank_row(seat), len(self.seats), self.seats[seat].observations
        row[start : start + observations.size] = observations.flatten(observation)
        return row

    def blank_row(self, seat: int) -> Singles:
        """That of an agent who has not yet had a turn."""
        row = np.zeros(self.size, np.float32)
        row[seat] = 1
        return row

    def bounds(self) -> Singles:
        """[2, size] the least and the greatest row, by the spaces that the environment declares."""
        start = len(self.seats)
        rows = np.repeat([self.blank_row(seat) for seat in range(start)], 3, axis=0).reshape(start, 3, -1)
        for own, seat in zip(rows, self.seats, strict=True):
            own[:2, start : start + seat.observations.size] = seat.observations.bounds()
        rows = rows if start > 1 else rows[:, :2]  # an agent that plays alone never shows a blank row
        return np.array([rows.min(axis=(0, 1)), rows.max(axis=(0, 1))])


class Play:
    """One episode. It is its seed and its actions, so a copy is made by playing them again."""

    def __init__(self, host: Host, seed: int, actions: list[int] | None = None) -> None:
        self.host, self._seed, self._actions = host, seed, actions or []
        self._env: Any = None
        self._turns: Turns | None = None
        self.earned = dict.fromkeys(host.seat_of, 0.0)
        self.seen: dict[int, Singles] = {}  # each seat's latest observation
        self.past: dict[int, list[tuple[Singles, int]]] = {}  # each seat's observations and actions
        self.ends: dict[int, tuple[bool, bool]] = {}  # whether a seat that left was terminated, and truncated
        self.mover: int | None = None  # None at the end
        self.legal: list[int] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return Play, (self.host, self._seed, list(self._actions))

    def __deepcopy__(self, memo: object) -> "Play":
        return Play(self.host, self._seed, list(self._actions))

    def __del__(self) -> None:
        self._release()

    def begun(self) -> "Play":
        """It takes an environment only when it is first looked at."""
        if self._turns is None:
            host, seen, ends = self.host, self.seen, self.ends  # `leaves` must not keep self from being freed

            def leaves(agent: Hashable, observation: Any, terminated: bool, truncated: bool) -> None:
                seat = host.seat_of[agent]
                ends[seat] = bool(terminated or not truncated), bool(truncated)
                with suppress(InputError):  # no decision rests on the last observation, so it need not fit
                    seen[seat] = host.row(seat, observation)

            self._env = host.lend()
            self._turns = TURNS[host.kind](self._env, self._seed, self.earned, leaves)
            self._advance(None)
            actions, self._actions = self._actions, []
            for action in actions:
                self.act(action)
        return self

    def act(self, action: int) -> None:
        if self.mover is None or action not in self.legal:
            raise InputError(
                f"Action {action} is not legal in {self.host.name} after actions {self._actions}."
            )
        self._actions.append(action)
        self.past.setdefault(self.mover, []).append((self.seen[self.mover], action))
        self._advance(self.host.seats[self.mover].actions[action])

    def _advance(self, action: Any) -> None:
        assert self._turns is not None
        try:
            agent, observation, info, asked = self._turns.send(action)
        except StopIteration:
            self.mover, self.legal = None, []
            self._release()
            finite = all(map(math.isfinite, self.earned.values()))
            require(finite, f"{self.host.name} paid a reward that is NaN or infinite. Keep rewards finite.")
            return
        self.mover = seat = self.host.seat_of[agent]
        self.seen[seat] = self.host.row(seat, observation)
        self.legal = self.host.seats[seat].legal(observation, info, asked)

    def _release(self) -> None:
        if self._env is not None:
            self.host.take_back(self._env)
            self._env = None
