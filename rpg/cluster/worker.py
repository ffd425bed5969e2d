"""What runs in a sampling worker, and what it is sent."""

from collections.abc import Callable

import torch

from agents.neural.agent import Agent, Snapshot
from agents.neural.building import build_agent
from agents.neural.nn.spec import NetworkSpec
from agents.neural.settings import Settings
from envs.encoding import EncodingRecord
from envs.game import Game
from envs.sampling.batch import Batch, Sampler
from envs.sampling.live_sampler import LiveSampler
from envs.sampling.native_sampler import NativeSampler
from envs.sampling.seats import SeatSampler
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
        stratified: bool,
        native: bool,
        opposed: bytes | None,
    ) -> None:
        torch.set_num_threads(1)
        torch.set_flush_denormal(True)
        game = make_game()
        encoding = game.encoding(record)
        self._agent = build_agent(
            learner, spec, settings, torch.device("cpu"), kernels="acting" if native else "none"
        )
        if opposed is None:
            kind = NativeSampler if native else LiveSampler
            self._sampler: Sampler = kind(game, encoding=encoding, stratified=stratified)
        else:
            self._sampler = unpack_beside(game, opposed)(encoding)
        if settings.critic == "state":
            assert isinstance(self._sampler, LiveSampler | SeatSampler)
            self._sampler.add_overviews()

    def sample(self, state: Snapshot, episodes: int, seed: int, explore: bool) -> Batch:
        self._agent.load_acting_state(state)
        torch.default_generator.manual_seed(seed)
        return self._sampler.sample(self._agent.act, episodes, seed, explore=explore)
