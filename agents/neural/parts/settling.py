"""The average policy at its best, in the middle of a run."""

import copy
import time

import numpy as np

from agents.neural.nn.copies import follow
from agents.neural.nn.modes import learning, with_modes
from agents.neural.nn.networks import PolicyNetwork
from agents.neural.parts.average import AveragePolicy
from agents.torch_state import seeded

_FOLLOWING = 0.2  # of the way, after each of the average's steps
_STEPS, _MOST_SECONDS = 200, 10.0


class SettledAverage:
    """The average's network takes large steps until the end of the budget, to keep up with its sums, and so
    plays several times worse than they do. `network` is a copy without that noise. Training never reads it.
    """

    def __init__(self, average: AveragePolicy) -> None:
        self._average = average
        self._copy_afresh()

    def _copy_afresh(self) -> None:
        self._followed, self._steps = self._average.network, self._average.optimizer.steps
        self.network: PolicyNetwork = copy.deepcopy(self._followed)

    def follow(self) -> None:
        """A moving average of the weights removes most of the noise, and costs next to nothing."""
        steps = self._average.optimizer.steps
        if self._followed is not self._average.network or not self._steps:  # an agent may still replace it
            self._copy_afresh()
        elif steps > self._steps:
            rate = max(1 - (1 - _FOLLOWING) ** (steps - self._steps), min(10 / steps, 1.0))
            follow(self.network, self._followed, rate)
        self._steps = steps

    def settle(self, seed: int) -> None:
        """Fit a new copy with vanishing steps, as the end of the budget would. It takes about a second."""
        average, began = self._average, time.monotonic()
        network = copy.deepcopy(average.network)
        optimizer = average.optimizer.renewed(network)
        optimizer.load_state_dict(copy.deepcopy(average.optimizer.state_dict()))
        with seeded(seed), learning(with_modes(network.body)):
            for step, rows in enumerate(average.minibatches(_STEPS, np.random.default_rng(seed))):
                if (left := 1 - max(step / _STEPS, (time.monotonic() - began) / _MOST_SECONDS)) <= 0:
                    break
                optimizer.descend(average.loss(network, *rows), left * average.settings.average_learning_rate)
        self.network = network
