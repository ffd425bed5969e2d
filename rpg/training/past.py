"""Training against a pool that holds the run's own earlier policies."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import nn

from agents.neural.agent import Agent
from agents.neural.nn.copies import frozen
from agents.neural.nn.networks import PolicyNetwork
from envs.game import Game
from envs.inputs.encoding import Encoding
from envs.sampling.batch import Actor, Batch, Source
from envs.sampling.player import Player
from rpg.players.network import NetworkPolicy
from rpg.players.policy import Policy, TablePolicy
from rpg.players.pool import pool_of

_COPIES = 20  # in a budget, beside the first
_PREFIX, _STAGE, _TEMPERATURES = "<past>.", "<past stage>", "<past temperatures>"


class AgainstPast(ExitStack):
    """A source of batches. Copies of the `final` policy, taken evenly over the budget, share `weight`."""

    def __init__(
        self,
        game: Game,
        encoding: Encoding,
        agent: Agent,
        others: Sequence[tuple[Player, float]],
        weight: float,
        sampler: Callable[[Player], AbstractContextManager[Source]],
    ) -> None:
        super().__init__()
        self._game, self._encoding, self._agent, self._sampler = game, encoding, agent, sampler
        self._others, self._weight = others, weight
        self._stage, self._networks = 0, [self._copy()]
        self._policies: list[Policy] = []
        self._seat_pool()

    def sample(self, actor: Actor, episodes: int, seed: int, *, explore: bool = True) -> Batch:
        if self._agent.updates and (stage := int(_COPIES * self._agent.budget_spent)) != self._stage:
            self._stage = stage
            self._networks.append(self._copy())
            self._seat_pool()
        return self._source.sample(actor, episodes, seed, explore=explore)

    def state(self) -> dict[str, NDArray[Any]]:
        weights = nn.ModuleList(self._networks).state_dict(prefix=_PREFIX)
        own = {_STAGE: [self._stage], _TEMPERATURES: [x.spec.temperature for x in self._networks]}
        return {key: np.array(x) for key, x in own.items()} | {
            key: x.cpu().numpy() for key, x in weights.items()
        }

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        own = {
            key.removeprefix(_PREFIX): torch.tensor(x) for key, x in state.items() if key.startswith(_PREFIX)
        }
        self._networks = [self._copy() for _ in {key.partition(".")[0] for key in own}]
        nn.ModuleList(self._networks).load_state_dict(own)
        for network, temperature in zip(self._networks, state.get(_TEMPERATURES, ()), strict=False):
            network.spec = replace(network.spec, temperature=float(temperature))
        self._stage, self._policies = state[_STAGE].item(), []
        self._seat_pool()

    def _copy(self) -> PolicyNetwork:
        return frozen(self._agent.policies()[self._agent.settings.final])

    def _seat_pool(self) -> None:
        for network in self._networks[len(self._policies) :]:
            policy = NetworkPolicy(self._game, network, self._encoding)
            self._policies.append(
                TablePolicy(self._game, policy.strategy()) if self._game.has_tree else policy
            )
        members = [*self._others, *((each, self._weight / len(self._policies)) for each in self._policies)]
        self.opponent = pool_of([each for each, _ in members], [weight for _, weight in members])
        self.close()
        self._source = self.enter_context(self._sampler(self.opponent))
