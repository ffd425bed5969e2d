"""A policy for an environment, asked at that environment's own observations in the user's own loop."""

from collections import deque
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from envs.arrays import Floats, Singles
from envs.catalog.environments.game import EnvironmentState
from envs.catalog.environments.host import Host, Play
from envs.catalog.environments.seats import FROM_METHOD, IN_INFO, Seat
from envs.errors import InputError, require
from envs.interop.as_openspiel import Answers

_Past = Sequence[tuple[Singles, int]]  # an agent's earlier rows, each with the action taken


class Actor:
    """It plays one episode at a time, for any of the agents. Made by `Policy.to_actor`."""

    def __init__(self, policy: Answers, rng: np.random.Generator) -> None:
        self._policy, self._rng = policy, rng
        self._past: list[deque[tuple[Singles, int]]] = [
            deque(maxlen=_memory(policy)) for _ in self._host.seats
        ]

    def reset(self) -> None:
        """Forget the episode. Call it whenever the environment is reset, since a policy may remember."""
        for turns in self._past:
            turns.clear()

    def act(self, observation: Any, info: Any = None, *, agent: Hashable = None, mask: Any = None) -> Any:
        """Draw an action, as the environment takes it, and remember the turn.

        `agent` is needed where there are several. `mask` is for what `env.action_masks()` returns.
        """
        state = self._state(observation, info, agent, mask)
        seat, number = state.current_player(), self._policy.act(state, None, rng=self._rng)
        self._past[seat].append((state.observation_tensor(), number))
        return self._host.seats[seat].actions[number]

    def probabilities(
        self, observation: Any, info: Any = None, *, agent: Hashable = None, mask: Any = None
    ) -> Floats:
        """Those from which `act` would draw, by the actions' numbers. It does not count as a turn."""
        state = self._state(observation, info, agent, mask)
        mix = self._policy.action_probabilities(state, None)
        row = np.zeros(self._host.seats[state.current_player()].actions.count)
        row[list(mix)] = list(mix.values())
        return row

    @property
    def _host(self) -> Host:
        host: Host = self._policy.game.spiel.host
        return host

    def _state(self, observation: Any, info: Any, agent: Hashable, mask: Any) -> EnvironmentState:
        host = self._host
        if agent not in host.seat_of and not (agent is None and len(host.seats) == 1):
            agents = ", ".join(map(repr, host.seat_of))
            raise InputError(f"{host.name} has no agent {agent!r}. Give `agent` as one of {agents}.")
        seat = host.seat_of.get(agent, 0)
        row, legal = host.row(seat, observation), _legal(host.seats[seat], observation, info, mask)
        return EnvironmentState(self._policy.game.spiel, _Glimpse(host, seat, row, legal, self._past[seat]))


def _memory(policy: Answers) -> int | None:
    """The earlier turns that a network reads, so that a loop which never resets keeps no more than those."""
    encoding = getattr(policy, "encoding", None)
    if encoding is None or getattr(policy, "memory", False):
        return None
    return getattr(getattr(encoding, "inner", encoding), "turns", 0)


def _legal(seat: Seat, observation: Any, info: Any, mask: Any) -> list[int]:
    """A mask that was left out must not be taken to allow everything."""
    if mask is not None:
        return seat.actions.allowed(mask, joins_parts=FROM_METHOD in seat.mask_places)
    place = seat.find_mask(observation, info, None)[0]
    require(
        FROM_METHOD not in seat.mask_places or place in seat.mask_places,
        f"{seat.who} has its mask from {FROM_METHOD}. Give what that returns as `mask`.",
    )
    require(
        place or info is not None or IN_INFO not in seat.mask_places,
        f"{seat.who} has its mask in the info. Give `info` after the observation.",
    )
    return seat.legal(observation, info, None)


class _Glimpse(Play):
    """A turn in someone else's episode. It can be looked at, and not played on."""

    def __init__(self, host: Host, seat: int, row: Singles, legal: list[int], past: _Past) -> None:
        super().__init__(host, 0)
        self.mover, self.legal, self.seen, self.past = seat, legal, {seat: row}, {seat: list(past)}

    def __deepcopy__(self, memo: object) -> "_Glimpse":
        return self

    def begun(self) -> "_Glimpse":
        return self

    def act(self, action: int) -> None:
        raise InputError("This policy looks ahead by playing on, which an observation alone does not allow.")
