"""Batches in which the learner takes one seat in each episode, and an opponent takes all the others."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from envs.sampling.batch import NOBODY, Actor, Batch, Sampler
from envs.sampling.draws import derive_seed
from envs.sampling.live_sampler import LiveSampler, merge


class SeatSampler:
    """Shares a batch equally among `samplers`, each of which has frozen every seat but its own."""

    def __init__(self, samplers: Mapping[int, Sampler]) -> None:
        self._samplers = list(samplers.items())

    def add_overviews(self) -> None:
        for _, sampler in self._samplers:
            assert isinstance(sampler, LiveSampler)
            sampler.add_overviews()

    def sample(self, actor: Actor, episodes: int, seed: int, *, explore: bool = True) -> Batch:
        batches, count = [], len(self._samplers)
        for index, (seat, sampler) in enumerate(self._samplers):
            if share := (episodes + (index + seed) % count) // count:
                batch = sampler.sample(actor, share, derive_seed(seed, seat), explore=explore)
                # A frozen seat cannot explore, so in its turn the learner's policy is played as it is.
                explorer = np.where(batch.explorer == seat, batch.explorer, NOBODY)
                batches.append(replace(batch, explorer=explorer))
        return merge(batches)
