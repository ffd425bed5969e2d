"""Copies of an environment, lent to the episodes that are under way."""

import copy
import json
import math
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import numpy as np
from gymnasium.utils import EzPickle

from envs.arrays import Singles
from envs.catalog.environments import kind_of_environment
from envs.catalog.environments.seats import Seat
from envs.catalog.environments.turns import AGENT, TURNS, Turns
from envs.errors import InputError, note, require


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
        self.size = len(agents) + max(seat.size for seat in self.seats)
        if make is None or make().unwrapped is env.unwrapped:
            model = _copy(env)
            _note_lost_changes(self.name, env.unwrapped, model.unwrapped)
            make = partial(_copy, model)
        self._make = make
        self._idle: list[Any] = []

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_idle": []}

    def lend(self) -> Any:
        return self._idle.pop() if self._idle else self._make()

    def take_back(self, env: Any) -> None:
        self._idle.append(env)

    def row(self, seat: int, observation: Any = None) -> Singles:
        """The one-hot seat, then the flattened observation, then zeros up to the widest agent's."""
        row, start = np.zeros(self.size, np.float32), len(self.seats)
        row[seat] = 1
        if observation is not None:
            row[start : start + self.seats[seat].size] = self.seats[seat].flatten(observation)
        return row


class Play:
    """One episode. It is its seed and its actions, so a copy is made by playing them again."""

    def __init__(self, host: Host, seed: int, actions: list[int] | None = None) -> None:
        self.host, self._seed, self._actions = host, seed, actions or []
        self._env: Any = None
        self._turns: Turns | None = None
        self.earned = dict.fromkeys(host.seat_of, 0.0)
        self.seen: dict[int, Singles] = {}  # each seat's latest observation
        self.past: dict[int, list[tuple[Singles, int]]] = {}  # each seat's observations and actions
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
            host, self._env = self.host, self.host.lend()
            leaves = partial(_see_last, host, self.seen)  # no reference to self, so that it is freed at once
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
        self._advance(self.host.seats[self.mover].action(action))

    def _advance(self, action: Any) -> None:
        assert self._turns is not None
        try:
            agent, observation, info = self._turns.send(action)
        except StopIteration:
            self.mover, self.legal = None, []
            self._release()
            finite = all(map(math.isfinite, self.earned.values()))
            require(finite, f"{self.host.name} paid a reward that is NaN or infinite. Keep rewards finite.")
            return
        self.mover = seat = self.host.seat_of[agent]
        self.seen[seat] = self.host.row(seat, observation)
        self.legal = self.host.seats[seat].legal(observation, info)

    def _release(self) -> None:
        if self._env is not None:
            self.host.take_back(self._env)
            self._env = None


def _see_last(host: Host, seen: dict[int, Singles], agent: Hashable, observation: Any) -> None:
    """No decision rests on it, so one that does not fit its space is passed over."""
    seat = host.seat_of[agent]
    try:
        seen[seat] = host.row(seat, observation)
    except InputError:
        seen.pop(seat, None)


def _copy(env: Any) -> Any:
    try:
        return copy.deepcopy(env)
    except (TypeError, RecursionError, copy.Error) as error:
        raise InputError(
            f"Episodes are played side by side, and {env} cannot be copied: {error}. "
            "Give a function that makes a new environment each time."
        ) from None


def _note_lost_changes(name: str, env: Any, copied: Any) -> None:
    """`EzPickle` copies by calling the constructor, and marks those whose attributes are unsafe to copy."""
    if not isinstance(env, EzPickle):
        return
    lost = [key for key, x in vars(env).items() if _as_data(x) != _as_data(getattr(copied, key, x))]
    if lost:
        note(
            f"Copies of {name} are made by its constructor, so they lose the changes to {', '.join(lost)}. "
            "To keep a setting, give a function that makes a new environment and sets it."
        )


def _as_data(value: Any) -> str | None:
    """Numbers, text, and arrays and containers of them, in a form to compare; None for anything else."""
    try:
        return json.dumps(value, default=lambda array: array.tolist())
    except (AttributeError, TypeError, ValueError):
        return None
