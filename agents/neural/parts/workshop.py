"""Where an agent's networks are made, with their optimizers, their symmetry and their kernels."""

from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import nn

from agents.neural.nn import PLAIN_NETWORKS
from agents.neural.nn.backends.compiled import CompiledInputs
from agents.neural.nn.copies import Module, frozen
from agents.neural.nn.inputs import Inputs
from agents.neural.nn.modes import with_modes
from agents.neural.nn.networks import PolicyNetwork, build_body
from agents.neural.nn.optimizer import Optimizer
from agents.neural.nn.spec import NetworkSpec
from agents.neural.nn.ties import Ties
from agents.neural.settings import Settings
from envs.inputs.symmetries import Symmetries
from envs.sampling.batch import Batch, Query

_ADAMS_DECAY = 0.999  # Kingma and Ba 2015


class Workshop:
    """The agent and all its parts get their networks from one workshop, which therefore knows them all."""

    def __init__(
        self,
        spec: NetworkSpec,
        settings: Settings,
        device: torch.device,
        symmetries: Symmetries | None = None,
        *,
        compiles: bool = False,
    ) -> None:
        self.spec = replace(spec, hidden=settings.hidden, layer_norm=settings.layer_norm)
        self.settings, self.device, self._symmetries = settings, device, symmetries
        self.compiles = (
            compiles and spec.network in PLAIN_NETWORKS and spec.seats == 1 and device.type == "cpu"
        )
        self.with_modes: list[nn.Module] = []  # the bodies that act otherwise in training
        self._latest: tuple[Batch, Inputs] | None = None
        self._optimizers: list[Optimizer] = []
        self._copies: list[nn.Module] = []

    def policy(self, spec: NetworkSpec, **steps: float) -> tuple[PolicyNetwork, Optimizer]:
        """`steps` are further arguments of the optimizer."""
        network = PolicyNetwork(spec).to(self.device).eval()
        return network, self._equip(network.body, spec, steps)

    def critic(self, spec: NetworkSpec) -> tuple[nn.Module, Optimizer]:
        body = build_body(replace(spec, role="critic")).to(self.device).eval()
        return body, self._equip(body, spec, {})

    def frozen(self, network: Module) -> Module:
        """A copy that no gradient moves, for a rule to consult."""
        self._copies.append(copy := frozen(network))
        return copy

    def inputs(self, query: Query) -> Inputs:
        return (CompiledInputs if self.compiles else Inputs)(self.device, query)

    def upload(self, batch: Batch) -> Inputs:
        """Its rows. All the parts that learn from one batch share them."""
        if self._latest is None or self._latest[0] is not batch:
            self._latest = batch, self.inputs(batch.query)
        return self._latest[1]

    def copies_in(self, owner: object) -> dict[str, nn.Module]:
        """The attributes that hold such a copy of the owner's network."""
        return {name: x for name, x in vars(owner).items() if any(x is copy for copy in self._copies)}

    def refit(self, owner: Any) -> None:
        """After a user has changed `owner.network`, make again whatever was made here for the old one."""
        network = owner.network.eval()
        if owner.optimizer in self._optimizers and not owner.optimizer.holds(network):
            owner.optimizer = owner.optimizer.renewed(network)
        for name in self.copies_in(owner):
            setattr(owner, name, self.frozen(network))
        body = network.body if isinstance(network, PolicyNetwork) else network
        self.with_modes += [part for part in with_modes(body) if part not in self.with_modes]

    def _equip(self, body: nn.Module, spec: NetworkSpec, steps: dict[str, float]) -> Optimizer:
        settings = self.settings
        steps = steps | ({"decay": _ADAMS_DECAY} if settings.published else {})
        optimizer = Optimizer(
            body, settings.optimizer, weight_decay=settings.weight_decay, whiten=settings.whiten, **steps
        )
        optimizer.ties = self._ties(body, reads_overview=spec.inputs > self.spec.inputs)
        optimizer.is_lazy = self.settings.narrow and optimizer.ties is None
        self._optimizers.append(optimizer)
        self.with_modes += with_modes(body)
        return optimizer

    def _ties(self, body: nn.Module, *, reads_overview: bool) -> Ties | None:
        if (symmetries := self._symmetries) is None:
            return None
        seat = np.tile(np.arange(self.spec.offset), (len(symmetries.actions), 1))
        inputs = np.hstack([seat, self.spec.offset + symmetries.tensor])
        if reads_overview:
            assert symmetries.overview is not None
            inputs = np.hstack([inputs, self.spec.inputs + symmetries.overview])
        return Ties(body, inputs, symmetries.actions)
