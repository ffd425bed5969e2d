"""A learner's context for a hand: cards and both players' beliefs, in terms that carry across boards."""

import numpy as np

from envs.arrays import Floats
from envs.native.poker.cards import RANKS
from envs.native.poker.hands import Hands

# Hands from these percentiles up: finer at the top, where bets are decided.
_STRONGEST = np.array([0.25, 0.5, 0.75, 0.875, 0.95])
FEATURES = 13 + 3 * len(_STRONGEST)


def hand_context(hands: Hands, ranges: Floats) -> Floats:
    """[hands, FEATURES], each of order 1, whatever the number of hands."""
    count = len(hands.high)
    own, opposing = ranges
    percentile, own_rank, equity = (_beaten(hands, weights) for weights in (np.ones(count), own, opposing))
    shares = np.stack([percentile, own_rank, equity])
    tied = _by_hand(hands, np.add.reduceat(opposing, hands.tiers[:-1]))
    strong = percentile >= _STRONGEST[:, None]
    # How often the opponent holds a hand that beats nearly all of ours, and the reverse.
    nuts = [np.sqrt(opposing[own_rank > 0.95].sum()), np.sqrt(own[equity > 0.95].sum())]
    of_ranges = np.concatenate([[own @ equity], nuts, np.sqrt(strong @ own), np.sqrt(strong @ opposing)])
    columns = [
        *(4 * shares - 2),
        *(-np.log(1.002 - shares) / 2 - 0.5),
        2 * np.sqrt(tied),
        np.log(own * count + 0.01) / 3,
        *(cards // 4 / (len(RANKS) - 1) - 0.5 for cards in (hands.high, hands.low)),
        *(4 * _blocked(hands, opposing * among) for among in strong),
        *(np.full(count, 4 * value - 2) for value in of_ranges),
    ]
    return np.stack(columns, axis=1)


def _by_hand(hands: Hands, by_tier: Floats) -> Floats:
    return np.repeat(by_tier, np.diff(hands.tiers))


def _beaten(hands: Hands, weights: Floats) -> Floats:
    """The share of the weight that each hand beats, a tie counting half."""
    tiers = np.add.reduceat(weights / weights.sum(), hands.tiers[:-1])
    return _by_hand(hands, np.cumsum(tiers) - tiers / 2)


def _blocked(hands: Hands, weights: Floats) -> Floats:
    """The share of the weight that each hand's cards rule out."""
    return (weights.sum() - hands.compatible(weights)) / max(weights.sum(), 1e-12)
