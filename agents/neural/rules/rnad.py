"""Regularized Nash dynamics (Perolat et al. 2022): NeuRD, in a game whose rewards pull toward a magnet."""

from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from agents.neural.nn import losses
from agents.neural.nn.copies import follow
from agents.neural.nn.inputs import Inputs, outputs_at
from agents.neural.rules.neurd import NeuRD
from envs.arrays import Floats, Indices, Singles
from envs.kernel_cache.jit import njit
from envs.sampling.batch import Batch


class RNaD(NeuRD):
    """What a player pays for leaving the magnet goes to the others, so a zero-sum game stays zero-sum."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.settings.magnet:
            self.earlier_magnet = self._workshop.frozen(self.network)

    @torch.no_grad()
    def magnet_logits(self, features: Tensor | Inputs) -> Tensor:
        """A new magnet takes over from the earlier one in the first half of its time."""
        period, logits = self.settings.magnet_updates, super().magnet_logits(features)
        share = 2 * ((self.updates - 1) % period) / period
        if share >= 1 or self.settings.magnet_rate:
            return logits
        return torch.lerp(outputs_at(self.earlier_magnet.body, features), logits, share)

    def renew_magnet(self) -> None:
        follow(self.earlier_magnet, self.magnet, 1.0)
        super().renew_magnet()

    def learn(self, batch: Batch) -> dict[str, float]:
        paid, players = self.settings.entropy_reward * self.magnet_strength, batch.returns.shape[1]
        if paid and players > 1 and len(scale := self.critic.units.scale):
            logits = self.tensor(batch.policy).clamp(min=1e-30).log()
            inputs = self._workshop.upload(batch)
            magnet = self.magnet_logits(inputs.simplest)
            cost = losses.Spread(logits, inputs.legal, magnet).divergence.cpu().numpy()[batch.row]
            player = batch.player[batch.row]
            won = _paid_by_others(cost, player, batch.starts, players) * paid / (players - 1)
            batch = replace(batch, reward=_in_double(batch) + won * scale[player])
        return super().learn(batch)


def _in_double(batch: Batch) -> Floats:
    """[T] the rewards. One that is the whole return is taken from there, where no digit is lost."""
    episode = np.arange(batch.episodes).repeat(np.diff(batch.starts))
    whole = batch.returns[episode, batch.player[batch.row]]
    return np.where(whole.astype(np.float32) == batch.reward, whole, batch.reward)


@njit(cache=True)
def _paid_by_others(cost: Singles, player: Indices, starts: Indices, players: int) -> Floats:
    """[T] the other players' costs from each step until that player's next."""
    won, since = np.empty(len(cost)), np.empty(players)
    for episode in range(len(starts) - 1):
        since[:] = 0.0
        for step in range(starts[episode + 1] - 1, starts[episode] - 1, -1):
            won[step] = since[player[step]]
            since += cost[step]
            since[player[step]] = 0.0
    return won
