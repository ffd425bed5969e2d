"""What cannot be known before a run is steered during it, from the statistics of its batches."""

import math
from typing import Any, NamedTuple

import numpy as np

from agents.neural.budget import FIRST_STEPS, UPDATES_PER_GROWTH
from agents.neural.nn.schedules import anneal
from agents.neural.nn.state import Stateful
from agents.neural.settings import Settings
from envs.arrays import Integers, Singles
from envs.sampling.batch import Actor, Batch, Query, take_episodes

# Sizes of the sampled advantages, in units of the payoff scale.
_SMALL, _USUAL, _LARGE = 0.35, 0.6, 0.9
_SIZE_RATE, _LENGTH_RATE, _LEAST_HEAT = 0.05, 0.2, 0.01

_STEP_KL = (4e-3, 5e-4)  # at the start and at the end
_UPDATES_PER_LOOK, _STEPS_LOOKED_AT = 2, 256
_PACE_RATE, _LEAST_PACE = 0.05, 0.02
_FIRST_LEASH, _CLEAR_AGREEMENT, _RELEASE = 3e-4, 0.04, 1.2


class Controllers(Stateful):
    """Each gives a factor for its setting, which is 1 unless `steer` names that setting."""

    length = 0.0  # an episode's steps, of late

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.square = _USUAL**2  # the recent mean of the sampled advantages' squares
        self.pace = 1.0  # the factor for the learning rate
        self.leash = 1.0  # the most that `pace` may be

    def heat(self, setting: str, progress: float) -> float:
        """The entropy and the magnet hold the policy against noise, so they fade where there is little.

        A game that good play decides thus ends almost without them. But small advantages may also mean that
        the reward has yet to be found, so the least factor comes down only as the budget is spent.
        """
        if setting not in self.settings.steer:
            return 1.0
        heat = min(max(self.square / _SMALL**2, anneal(1, _LEAST_HEAT, progress)), 1.0)
        return heat * (self.leash if setting == "entropy" else max(self._noise**0.5, 1.0))

    @property
    def _noise(self) -> float:
        """The advantages' variance, as a multiple of the usual."""
        return min(self.square, _LARGE**2) / _USUAL**2

    def growth(self, updates: int) -> float:
        """The batch keeps up with noise over signal (McCandlish et al. 2018), as the signal fades."""
        if "batch_episodes" not in self.settings.steer:
            return 1.0
        head_start = (self.settings.batch_steps or FIRST_STEPS) / FIRST_STEPS
        return max(self._noise * updates / UPDATES_PER_GROWTH / head_start, 1.0)

    @property
    def episodes(self) -> float | None:
        """Those that now hold `batch_steps`. Good play may last many times as long as random play."""
        steps = self.settings.batch_steps
        return (
            steps / self.length if steps and self.length and "batch_episodes" in self.settings.steer else None
        )

    def note_length(self, batch: Batch) -> None:
        length = max(batch.steps / batch.episodes, 1.0)
        self.length += _LENGTH_RATE * (length - self.length) if self.length else length

    def start_gently(self) -> None:
        """A given start may be better than noisy steps could keep it, so they must first agree on a way."""
        if "learning_rate" in self.settings.steer:
            self.pace = self.leash = _FIRST_LEASH

    def note_agreement(self, cosine: float) -> None:
        if cosine > _CLEAR_AGREEMENT and self.leash < 1:
            self.pace, self.leash = (min(x * _RELEASE, 1.0) for x in (self.pace, self.leash))

    def note_advantages(self, size: float, updates: int) -> None:
        self.square += max(_SIZE_RATE, 1 / updates) * (size**2 - self.square)

    def watch(self, batch: Batch, act: Actor, updates: int, rng: np.random.Generator) -> "Glance | None":
        """Before an update: the rows at which `note_step` will look, if this is one of its turns."""
        if "learning_rate" not in self.settings.steer or updates % _UPDATES_PER_LOOK or not batch.steps:
            return None
        glance = glance_at(batch, rng.integers(batch.steps, size=_STEPS_LOOKED_AT))
        return glance._replace(policy=glance.query.put_to(act)[0]) if self.settings.lag else glance

    def note_step(self, kl: float, progress: float) -> None:
        """One rate moves one network's policy far more than another's, so it is braked to a wanted KL."""
        excess = min(math.log(max(kl / anneal(*_STEP_KL, progress), 1 / math.e)), 2.0)
        self.pace = min(max(self.pace * math.exp(-_PACE_RATE * excess), _LEAST_PACE), self.leash)


class Glance(NamedTuple):
    """A few of a batch's rows, and a policy there."""

    query: Query
    policy: Singles

    def kl_to(self, act: Actor) -> float:
        """Hellinger's distance is the KL of a small step, and stays finite where a probability is 0."""
        now = self.query.put_to(act)[0]
        return 2 * float(np.square(np.sqrt(now) - np.sqrt(self.policy)).sum(axis=1).mean())


def glance_at(batch: Batch, steps: Integers) -> Glance:
    """At those steps. A memory needs what came before them, so it gets as many in whole episodes."""
    rows: Any = batch.row[steps]
    if batch.parent is not None:
        some = steps[:: math.ceil(batch.steps / batch.episodes)]
        batch, rows = take_episodes(batch, np.searchsorted(batch.starts, some, side="right") - 1), slice(None)
    return Glance(batch.query.only(rows), batch.policy[rows])
