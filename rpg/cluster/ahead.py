"""Sampling one update ahead, so that a second core can do it while the first learns."""

import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from multiprocessing import Pipe
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.neural.agent import Agent, Snapshot
from agents.torch_state import seeded
from envs.errors import InputError
from envs.sampling.batch import Actor, Batch, Source, take_episodes
from envs.sampling.draws import derive_seed
from rpg.runs.machine import usable_cpus

_PREFIX, _REQUEST = "<ahead>.", "<ahead request>"
_SECONDS_ALONE = 2.0  # a shorter run would end before another process had started


class _Request(NamedTuple):
    weights: Snapshot
    episodes: int
    seed: int
    explore: bool


class Ahead(Source):
    """A source that answers each request at the next one. So a batch was played before the latest update.

    A batch depends on its request alone. Whether another process played it changes only how long that took.
    """

    def __init__(self, agent: Agent, sampler: Source, design: Callable[[], tuple[Any, ...]]) -> None:
        """`design` gives the arguments of a `Worker` that samples alike."""
        self._agent, self._sampler, self._design = agent, sampler, design
        self._request: _Request | None = None
        self._batch: Batch | None = None  # for that request, unless the helper has it
        self._helper: _Helper | None = None
        self._starts_at = time.monotonic() + _SECONDS_ALONE if usable_cpus() > 1 else float("inf")

    def sample(self, actor: Actor, episodes: int, seed: int, *, explore: bool = True) -> Batch:
        request = _Request(self._agent.acting_state(), episodes, seed, explore)
        if self._request is None:
            batch = self._play(request._replace(seed=derive_seed(seed, 1)))
        else:
            batch = (
                self._batch or (self._helper and self._helper.collect()) or self._play_again(self._request)
            )
        self._request, self._batch = request, None if self._hand_over(request) else self._play(request)
        if batch.episodes <= episodes:
            return batch
        return take_episodes(batch, np.arange(episodes) * batch.episodes // episodes)  # of each seat alike

    def state(self) -> dict[str, NDArray[Any]]:
        if self._request is None:
            return {}
        weights, *numbers = self._request
        return {_REQUEST: np.array(numbers, np.int64)} | {_PREFIX + key: x for key, x in weights.items()}

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        if _REQUEST in state:
            weights = {key.removeprefix(_PREFIX): x for key, x in state.items() if key.startswith(_PREFIX)}
            episodes, seed, explore = state[_REQUEST].tolist()
            self._request = _Request(weights, episodes, seed, bool(explore))

    def close(self) -> None:
        if self._helper:
            self._helper.close()

    def _play(self, request: _Request) -> Batch:
        with seeded(request.seed):
            return self._sampler.sample(self._agent.act, *request[1:3], explore=request.explore)

    def _play_again(self, request: _Request) -> Batch:
        """After resuming, or where the helper has failed. An error of the game's is thus raised here."""
        present = self._agent.acting_state()
        self._agent.load_acting_state(request.weights)
        try:
            return self._play(request)
        finally:
            self._agent.load_acting_state(present)

    def _hand_over(self, request: _Request) -> bool:
        if time.monotonic() > self._starts_at:
            self._starts_at = float("inf")
            with suppress(InputError, OSError):  # the game cannot be sent, or no process is granted
                self._helper = _Helper(self._design())
        return bool(self._helper and self._helper.give(request))


class _Helper:
    """The process at the other end is `rpg.cluster.worker`. If it ends, it is never ready again."""

    def __init__(self, design: tuple[Any, ...]) -> None:
        self._pipe, other = Pipe()
        with other:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "rpg.cluster.worker", str(other.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[other.fileno()],
                start_new_session=True,  # Ctrl-C is for the run, which first finishes its update
            )
        self._design, self._greetings = design, 0

    def give(self, request: _Request) -> bool:
        """Whether it took the request. It greets once it has started, and again once it has its game."""
        with suppress(EOFError, OSError):
            if self._greetings < 2 and self._pipe.poll():
                self._pipe.recv()
                self._greetings += 1
                if self._greetings == 1:
                    self._pipe.send(self._design)
            if self._greetings == 2:
                self._pipe.send(tuple(request))
                return True
        return False

    def collect(self) -> Batch | None:
        with suppress(EOFError, OSError):
            batch: Batch = self._pipe.recv()
            return batch
        return None

    def close(self) -> None:
        self._pipe.close()
        self._process.kill()
        self._process.wait()
