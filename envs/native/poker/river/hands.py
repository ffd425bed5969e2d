"""The two-card hands that a board leaves, sorted by strength."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from envs.arrays import Floats
from envs.native.poker.cards import DECK_SIZE, card_names, hand_strengths

HAND_COUNT = 1081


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


def deal_hands(board: Sequence[int]) -> Hands:
    """All 1,081 hands that five cards leave."""
    deck = np.setdiff1d(np.arange(DECK_SIZE), board)
    low, high = deck[np.array(np.triu_indices(len(deck), 1))]
    strengths = hand_strengths(np.array(board, np.int64), np.stack([high, low], axis=1))
    # Among ties, keep hands that share a card apart: additions to one card's sum wait for each other.
    order = np.lexsort(((high + low) % DECK_SIZE, (high + low) % 4, strengths))
    tiers = np.append(np.unique(strengths[order], return_index=True)[1], len(order))
    return Hands(high[order].astype(np.uint8), low[order].astype(np.uint8), tiers.astype(np.int64))
