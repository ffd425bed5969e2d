"""A run's policies are saved so that they play as they were trained, or the run is refused at its start."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property

import numpy as np
import torch
from torch import nn

from agents.neural.agent import Agent
from agents.neural.building import build_agent
from agents.neural.nn.layers import has_stock_link, is_built_in
from agents.neural.nn.networks import PolicyNetwork
from agents.neural.parts.holdings import held
from envs.catalog.code import references
from envs.errors import InputError, require
from envs.sampling.batch import Batch
from envs.sampling.rows import spread
from rpg.players.network import NetworkPolicy
from rpg.players.storage.probes import Rows, require_same_outputs, take_probes
from rpg.players.storage.stored import Packed, join, pack_table
from rpg.players.storage.stored_network import (
    describe,
    own_random_numbers,
    pack_network,
    plays_alike,
    probed_rows,
    probes,
    weights,
)
from rpg.runs.checkpoints.format import Arrays, PackedPolicies

_WIDE_ROWS = 16
_KEEP_STATE = "Keep all that it depends on in parameters and in persistent buffers (register_buffer)."


class Saver:
    """A network is kept as its spec or as a list of torch's layers. One that an agent has changed by code of
    its own is kept as a table, or, in a game without a tree, as weights that need that agent to open.
    """

    def __init__(self, agent: Agent) -> None:
        self._agent = agent
        self._batch: Batch | None = None
        is_ours = type(agent).__module__.startswith("agents.neural.")
        self._record = None if is_ours else references.record(type(agent))

    def observe(self, batch: Batch) -> None:
        """What is saved is compared with what was trained on the latest rows."""
        if batch.steps:
            self._batch = batch
            vars(self).pop("_rows", None)

    @cached_property
    def _rows(self) -> Rows | None:
        if (batch := self._batch) is None:
            return None
        if batch.choices is None:
            return np.asarray(batch.features, np.float32), batch.legal
        legal, actions = batch.legal[:_WIDE_ROWS], self._agent.network.spec.actions
        return np.asarray(batch.features[:_WIDE_ROWS], np.float32), spread(legal, batch.choices, actions)

    def pack(self, policies: Mapping[str, NetworkPolicy]) -> PackedPolicies:
        return join({name: self._pack(name, policy) for name, policy in policies.items()})

    def probes(self, policy: NetworkPolicy) -> Arrays:
        """Of every network that the agent learns with. `policy` is one of its own."""
        return {} if policy.memory else take_probes(self._networks(), probed_rows(policy, self._rows))

    def require_same_code(self, state: Arrays) -> None:
        """Once the agent has its saved state again."""
        require_same_outputs(self._networks(), state)

    def _networks(self) -> dict[str, nn.Module]:
        networks, spec = held(self._agent, nn.Module), self._agent._spec
        if spec and spec.overview:
            networks["critic.network"] = nn.Sequential(
                nn.ZeroPad1d((0, spec.overview)), self._agent.critic.network
            )
        return networks

    def rehearse(self, policies: Mapping[str, NetworkPolicy]) -> None:
        """Refuse now what could not be saved later. It leaves the weights and random numbers as they were."""
        if self._record:
            self._agent.state_dict()
        for name, policy in policies.items():
            if is_built_in(policy.network):
                continue
            with own_random_numbers(), torch.no_grad(), _shaken(policy.network):
                if self._rows:
                    _require_function_of_a_row(name, policy.network, self._rows)
                if self._record or not policy.network.spec.factory:
                    self._pack(name, policy)
                elif not pack_network(policy, self._rows):  # a table would not do for Ray's workers
                    raise _unsaveable(name)

    def _pack(self, name: str, policy: NetworkPolicy) -> Packed:
        if packed := pack_network(policy, self._rows):
            return packed
        if policy.game.has_tree:
            description, arrays = pack_table(policy)
            return {**description, "encoding": policy.encoding.record}, arrays
        if self._record and self._agent_rebuilds(name, policy.network):
            return {**describe(policy), "agent": self._record}, weights(policy.network) | probes(
                policy, self._rows
            )
        raise _unsaveable(name)

    def _agent_rebuilds(self, name: str, network: PolicyNetwork) -> bool:
        agent = self._agent
        assert agent._spec is not None
        with own_random_numbers(), suppress(RuntimeError, KeyError):  # the saved state does not fit
            again = build_agent(type(agent), agent._spec, agent.settings, agent.device)
            again.load_state_dict({key: value.clone() for key, value in agent.state_dict().items()})
            again.policies()[name].load_state_dict(network.state_dict())
            return not self._rows or plays_alike(again.policies()[name], network, self._rows)
        return False


def _unsaveable(name: str) -> InputError:
    return InputError(
        f"The {name} policy cannot be saved: a new network with its weights plays otherwise.\n{_KEEP_STATE} "
        "An agent should make any change to its networks in __init__."
    )


@contextmanager
def _shaken(network: PolicyNetwork) -> Iterator[None]:
    """A new network's last layer is 0, which would hide any difference in the layers before it."""
    before = [parameter.clone() for parameter in network.parameters()]
    try:
        for parameter in network.parameters():
            if parameter.is_floating_point() and not parameter.any():
                parameter.copy_(0.1 * torch.randn(parameter.shape))
        yield
    finally:
        for parameter, old in zip(network.parameters(), before, strict=True):
            parameter.copy_(old)


def _require_function_of_a_row(name: str, network: PolicyNetwork, rows: Rows) -> None:
    require(
        plays_alike(network, network, rows),
        f"The {name} network gives other probabilities each time that it is asked, so it cannot be saved.\n"
        "Draw random numbers only when self.training is true, as nn.Dropout does.",
    )
    # A sharp link would magnify rounding, which depends on the number of rows, so look before it if we can.
    exact = has_stock_link(network)
    device = next(network.parameters()).device
    features, legal = (torch.as_tensor(array[:64], device=device) for array in rows)
    together, alone = (
        (network.body(features[part]) if exact else network(features[part], legal[part]))[-1].cpu().numpy()
        for part in (slice(None), slice(-1, None))
    )
    require(
        np.allclose(alone, together, rtol=0, atol=1e-4 * max(np.abs(together).max(), 1) if exact else 0.01),
        f"The {name} network's output for one row depends on the other rows, so it is no policy.\n"
        "Check for attention without batch_first=True, or a sum or a normalisation along axis 0.",
    )
