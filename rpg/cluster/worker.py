"""What runs in a sampling worker: one of Ray's, or as a program the helper of a run that samples ahead."""

import pickle
import sys
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import torch

from agents.neural.agent import Agent, Snapshot
from agents.neural.building import build_agent
from agents.torch_state import seeded
from envs.catalog.code.importing import search_also, users_folders
from envs.game import Game
from envs.inputs.encoding import Encoding
from envs.sampling.batch import Batch
from envs.sampling.sampler import Sampler
from rpg.cluster.parcels import by_value, name_metaclass


def design_of(
    game: Game, encoding: Encoding, agent: Agent, how: dict[str, Any], library: Any, threads: int = 1
) -> tuple[Any, ...]:
    """The arguments of a `Worker`. `how` are those of its `Sampler`, and `library` pickles them."""
    design = game, encoding.record, type(agent), agent._spec, agent.settings, agent._kernels, how
    fix = "Make such things inside a function, such as one that makes a seat's bot, or drop --workers."
    return users_folders(), by_value(design, "The game, agent or opponent", fix, library, game), threads


class Worker:
    """It keeps nothing from one call to the next, so a replacement gives the same batch."""

    def __init__(self, users_folders: list[Path], parcel: bytes, threads: int) -> None:
        torch.set_num_threads(threads)
        torch.set_flush_denormal(True)
        search_also(users_folders)  # for what their code imports late
        name_metaclass()
        game, encoding, learner, spec, settings, kernels, how = pickle.loads(parcel)
        self._agent = build_agent(learner, spec, settings, torch.device("cpu"), kernels=kernels)
        self._sampler = Sampler(game, game.encoding(encoding), **how)

    def sample(self, state: Snapshot, episodes: int, seed: int, explore: bool) -> Batch:
        self._agent.load_acting_state(state)
        with seeded(seed):
            return self._sampler.sample(self._agent.act, episodes, seed, explore=explore)


def serve(pipe: Connection) -> None:
    """Until the run closes the pipe, or dies."""
    pipe.send("started")
    worker = Worker(*pipe.recv())
    worker.sample(worker._agent.acting_state(), 1, 0, False)  # which loads the kernels
    pipe.send("ready")
    while True:
        pipe.send(worker.sample(*pipe.recv()))


if __name__ == "__main__":
    serve(Connection(int(sys.argv[1])))
