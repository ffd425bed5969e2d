"""What runs in a sampling worker."""

import pickle
from pathlib import Path

import torch

from agents.neural.agent import Kernels, Snapshot
from agents.neural.building import build_agent
from envs.catalog.code.importing import search_also
from envs.sampling.batch import Batch
from envs.sampling.sampler import Sampler
from rpg.cluster.parcels import name_metaclass


class Worker:
    """It keeps nothing from one call to the next, so a replacement gives the same batch."""

    def __init__(self, users_folders: list[Path], parcel: bytes) -> None:
        torch.set_num_threads(1)
        torch.set_flush_denormal(True)
        search_also(users_folders)  # for what their code imports late
        name_metaclass()
        game, encoding, learner, spec, settings, how = pickle.loads(parcel)
        kernels: Kernels = "acting" if how["kind"] == "native" else "none"
        self._agent = build_agent(learner, spec, settings, torch.device("cpu"), kernels=kernels)
        self._sampler = Sampler(game, game.encoding(encoding), **how)

    def sample(self, state: Snapshot, episodes: int, seed: int, explore: bool) -> Batch:
        self._agent.load_acting_state(state)
        torch.default_generator.manual_seed(seed)
        return self._sampler.sample(self._agent.act, episodes, seed, explore=explore)
