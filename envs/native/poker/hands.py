"""Two-card hands sorted by strength, as folds and showdowns need them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from envs.arrays import Floats
from envs.native.poker.cards import DECK_SIZE, card_names


class Hands(NamedTuple):
    """Two-card hands from weak to strong."""

    high: NDArray[np.uint8]  # [hands] the higher card
    low: NDArray[np.uint8]  # [hands] the lower card
    tiers: NDArray[np.int64]  # [tiers + 1] hands tiers[k]:tiers[k + 1] tie with each other

    def names(self) -> list[str]:
        return [card_names(cards) for cards in zip(self.high.tolist(), self.low.tolist(), strict=True)]

    def subset(self, kept: NDArray[np.intp]) -> "Hands":
        """The hands at the increasing positions `kept`."""
        return Hands(self.high[kept], self.low[kept], np.unique(np.searchsorted(kept, self.tiers)))

    def compatible(self, weights: Floats) -> Floats:
        """For each hand, the weight of the hands that share no card with it."""
        with_card = np.bincount(self.high, weights, DECK_SIZE) + np.bincount(self.low, weights, DECK_SIZE)
        return weights.sum() - with_card[self.high] - with_card[self.low] + weights
