"""Sampling spread over Ray actors. Every batch is played with the learner's newest weights."""

import math
from collections.abc import Iterator
from contextlib import closing, contextmanager
from copy import deepcopy
from typing import Any

from agents.neural.agent import Agent
from envs.errors import require
from envs.game import Game
from envs.inputs.encoding import Encoding
from envs.sampling.batch import Actor, Batch, Source, merge
from envs.sampling.draws import derive_seed
from rpg.cluster.connection import connect
from rpg.cluster.worker import Worker, design_of
from rpg.errors import RunFailed
from rpg.runs.machine import BYTES_PER_PROCESS
from rpg.runs.reporting.progress import notify

_REPLACEMENTS = 3  # for one share of one batch: more would mean that the game itself kills its workers


class RaySampler(Source):
    """Each worker plays a fixed share of a batch from a seed of its own, whichever process it is."""

    def __init__(
        self, ray: Any, game: Game, encoding: Encoding, agent: Agent, workers: int, **how: Any
    ) -> None:
        """`how` are the arguments of each worker's `Sampler`."""
        self._ray, self._agent = ray, agent
        room = ray.cluster_resources().get("memory", math.inf) / BYTES_PER_PROCESS
        require(workers <= room, f"The cluster has memory for about {room:,.0f} workers. Lower --workers.")
        # With too few free CPUs the workers share them, where Ray would leave some waiting for ever.
        free = ray.available_resources().get("CPU", 0) / workers
        cpus = min(1.0, math.floor(free * 100) / 100)
        self._actor_class = ray.remote(num_cpus=cpus, scheduling_strategy="SPREAD")(Worker)
        self._arguments = design_of(game, encoding, agent, how, ray.cloudpickle)
        self.workers = [self._actor_class.remote(*self._arguments) for _ in range(workers)]
        self.sample(agent.act, workers, 0)  # each starts up now, and not on the run's clock

    def sample(self, actor: Actor, episodes: int, seed: int, *, explore: bool = True) -> Batch:
        if actor != self._agent.act:
            raise ValueError("The workers can play only the agent that they were made for.")
        state, count = self._ray.put(self._agent.acting_state()), min(len(self.workers), episodes)
        shares = [(state, (episodes + i) // count, derive_seed(seed, i), explore) for i in range(count)]
        pending = [worker.sample.remote(*share) for worker, share in zip(self.workers, shares, strict=False)]
        batches = [self._collect(i, pending[i], shares[i]) for i in range(count)]
        return merge(batches) if count > 1 else deepcopy(batches[0])  # Ray's arrays are read-only

    def _collect(self, number: int, pending: Any, share: tuple[Any, ...]) -> Batch:
        errors, deaths = self._ray.exceptions, 0
        while True:
            try:
                batch: Batch = self._ray.get(pending)
                return batch
            except errors.RayTaskError as error:
                error.cause.add_note(f"In worker {number}:\n{error.traceback_str.rstrip()}")
                raise error.cause from None  # as if it had happened in this process
            except errors.RayError as error:
                if (deaths := deaths + 1) > _REPLACEMENTS:
                    cause = str(error).strip().rpartition("\n")[2][:200]
                    raise RunFailed(
                        f"Worker {number} died {deaths} times on one batch: {cause}\n"
                        "Check that every node has memory to spare and this version of regret-pg."
                    ) from None
            notify(f"Worker {number} died. Replacing it.")
            self._ray.kill(self.workers[number])
            self.workers[number] = self._actor_class.remote(*self._arguments)
            pending = self.workers[number].sample.remote(*share)

    def close(self) -> None:
        for worker in self.workers:
            self._ray.kill(worker)


@contextmanager
def ray_sampler(
    game: Game, encoding: Encoding, agent: Agent, workers: int, address: str | None, **how: Any
) -> Iterator[RaySampler]:
    with (
        connect(address, cpus=workers) as ray,
        closing(RaySampler(ray, game, encoding, agent, workers, **how)) as sampler,
    ):
        yield sampler
