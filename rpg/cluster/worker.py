"""What runs in a sampling worker, and what it is sent."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch

from agents.neural.agent import Agent
from agents.neural.building import build_agent
from agents.neural.nn.spec import NetworkSpec
from agents.neural.nn.state import Stateful
from agents.neural.settings import Settings
from envs.encoding import EncodingRecord
from envs.game import Game
from envs.sampling.batch import Batch, Sampler
from envs.sampling.live_sampler import LiveSampler
from envs.sampling.native_sampler import NativeSampler
from envs.sampling.seats import SeatSampler
from rpg.cluster.parcels import unpack_beside
from rpg.players.quick_actor import QuickActing

Snapshot = dict[str, Any]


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
        self._agent = build_agent(learner, spec, settings, torch.device("cpu"))
        if opposed is None:
            kind = NativeSampler if native else LiveSampler
            self._sampler: Sampler = kind(game, encoding=encoding, stratified=stratified)
        else:
            self._sampler = unpack_beside(game, opposed)(encoding)
        if settings.critic == "state":
            assert isinstance(self._sampler, LiveSampler | SeatSampler)
            self._sampler.add_overviews()
        if native:
            self._sampler = QuickActing(self._sampler, self._agent)

    def sample(self, state: Snapshot, episodes: int, seed: int, explore: bool) -> Batch:
        restore(self._agent, state)
        torch.default_generator.manual_seed(seed)
        return self._sampler.sample(self._agent.act, episodes, seed, explore=explore)


def snapshot(holder: Stateful) -> Snapshot:
    """All that acting could depend on: networks, arrays and numbers, but no optimizers or stores."""
    state: Snapshot = {}
    for name, value in vars(holder).items():
        if isinstance(value, Stateful):
            state[name] = snapshot(value)
        elif isinstance(value, torch.nn.Module):
            state[name] = {key: part.cpu().numpy() for key, part in value.state_dict().items()}
        elif isinstance(value, torch.Tensor):
            state[name] = value.detach().cpu()
        elif isinstance(value, int | float | np.ndarray | np.number):
            state[name] = value
    return state


def restore(holder: Stateful, state: Snapshot) -> None:
    for name, value in state.items():
        own = getattr(holder, name, None)
        if isinstance(own, Stateful):
            restore(own, value)
        elif isinstance(own, torch.nn.Module):
            own.load_state_dict({key: torch.tensor(part) for key, part in value.items()})
        else:
            setattr(holder, name, value)
