"""What cannot be known before a run is steered during it, from the statistics of its batches."""

import math

import numpy as np

from agents.neural.nn.schedules import anneal
from agents.neural.nn.state import Stateful
from agents.neural.settings import Settings
from envs.arrays import Indices
from envs.sampling.batch import Actor, Batch

# Sizes of the sampled advantages, in units of the payoff scale.
_SMALL, _USUAL, _LARGE = 0.35, 0.6, 0.9
_SIZE_RATE, _LEAST_HEAT = 0.05, 0.01
_UPDATES_PER_GROWTH = 300  # in which a batch with the usual noise gains its first size again

_STEP_KL = (4e-3, 5e-4)  # at the start and at the end
_UPDATES_PER_LOOK, _STEPS_LOOKED_AT = 2, 256
_PACE_RATE, _LEAST_PACE = 0.05, 0.02
_FIRST_LEASH, _CLEAR_AGREEMENT, _RELEASE = 3e-4, 0.04, 1.2


class Controllers(Stateful):
    """Each gives a factor for its setting, which is 1 unless `steer` names that setting."""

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
        is_steered = "batch_episodes" in self.settings.steer
        return max(self._noise * updates / _UPDATES_PER_GROWTH, 1.0) if is_steered else 1.0

    def start_gently(self) -> None:
        """A given start may be better than noisy steps could keep it, so they must first agree on a way."""
        if "learning_rate" in self.settings.steer:
            self.pace = self.leash = _FIRST_LEASH

    def note_agreement(self, cosine: float) -> None:
        if cosine > _CLEAR_AGREEMENT and self.leash < 1:
            self.pace, self.leash = (min(x * _RELEASE, 1.0) for x in (self.pace, self.leash))

    def note_advantages(self, size: float, updates: int) -> None:
        self.square += max(_SIZE_RATE, 1 / updates) * (size**2 - self.square)

    def note_step(
        self, batch: Batch, act: Actor, updates: int, progress: float, rng: np.random.Generator
    ) -> None:
        """One rate moves one network's policy far more than another's, so it is braked to a wanted KL."""
        if "learning_rate" not in self.settings.steer or updates % _UPDATES_PER_LOOK or not batch.steps:
            return
        kl = step_kl(batch, rng.choice(batch.row, _STEPS_LOOKED_AT), act)
        excess = min(math.log(max(kl / anneal(*_STEP_KL, progress), 1 / math.e)), 2.0)
        self.pace = min(max(self.pace * math.exp(-_PACE_RATE * excess), _LEAST_PACE), self.leash)


def step_kl(batch: Batch, rows: Indices, act: Actor) -> float:
    """Hellinger's distance is the KL of a small step, and stays finite where a probability is 0."""
    moved, _ = act(batch.features[rows], batch.legal[rows])
    return 2 * float(np.square(np.sqrt(moved) - np.sqrt(batch.policy[rows])).sum(axis=1).mean())
