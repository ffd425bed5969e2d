"""The two-card hands that a river's board leaves."""

from collections.abc import Sequence

import numpy as np

from envs.native.poker.cards import DECK_SIZE, as_sets, strengths
from envs.native.poker.hands import Hands

HAND_COUNT = 1081


def deal_hands(board: Sequence[int]) -> Hands:
    """All 1,081 hands that five cards leave."""
    deck = np.setdiff1d(np.arange(DECK_SIZE), board)
    low, high = deck[np.array(np.triu_indices(len(deck), 1))]
    scores = strengths(as_sets(np.array(board, np.int64)).sum() | as_sets(high) | as_sets(low))
    # Among ties, keep hands that share a card apart: additions to one card's sum wait for each other.
    order = np.lexsort(((high + low) % DECK_SIZE, (high + low) % 4, scores))
    tiers = np.append(np.unique(scores[order], return_index=True)[1], len(order))
    return Hands(high[order].astype(np.uint8), low[order].astype(np.uint8), tiers.astype(np.int64))
