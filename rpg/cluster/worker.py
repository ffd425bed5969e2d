"""What runs in a sampling worker, and what it is sent."""

from collections.abc import Callable

import torch

from agents.neural.agent import Agent, Kernels, Snapshot
from agents.neural.building import build_agent
from agents.neural.nn.spec import NetworkSpec
from agents.neural.settings import Settings
from envs.game import Game
from envs.inputs.encoding import EncodingRecord
from envs.sampling.batch import Batch
from envs.sampling.sampler import Sampler
from rpg.cluster.parcels import unpack_beside


class Worker:
    """It keeps nothing from one call to the next, so a replacement gives the same batch."""

    def __init__(
        self,
        make_game: Callable[[], Game],
        record: EncodingRecord,
        learner: type[Agent],
        spec: NetworkSpec,
        settings: Settings,
        packed: bytes,
    ) -> None:
        torch.set_num_threads(1)
        torch.set_flush_denormal(True)
        game = make_game()
        encoding = game.encoding(record)
        how = unpack_beside(game, packed)
        kernels: Kernels = "acting" if how["kind"] == "native" else "none"
        self._agent = build_agent(learner, spec, settings, torch.device("cpu"), kernels=kernels)
        self._sampler = Sampler(game, encoding, **how)

    def sample(self, state: Snapshot, episodes: int, seed: int, explore: bool) -> Batch:
        self._agent.load_acting_state(state)
        torch.default_generator.manual_seed(seed)
        return self._sampler.sample(self._agent.act, episodes, seed, explore=explore)
