"""A few boards, weighted to stand for all, for a quick estimate of NashConv.

Boards drawn at random would favour some hands, and a best response before the deal would play those. These
are chosen so that every hand is as likely, and as strong, on them as it is on all boards.
"""

import numpy as np

from envs.arrays import Floats, Integers
from envs.native.poker.holdem.boards import Boards

_MOST_CANDIDATES = 2000
_MOMENTS = (0, 1, 4)  # of a hand's rank among those on a board: the last tells how often it is near the top


def sample_boards(boards: Boards, count: int, *, folded: bool) -> Boards:
    """At most `count` of the `boards`, and always the same ones."""
    sets, chances = boards.listed
    candidates, shares = np.arange(1, boards.count), chances[1:]
    if len(candidates) > _MOST_CANDIDATES:
        marks = (np.arange(_MOST_CANDIDATES) + 0.5) / _MOST_CANDIDATES
        candidates, times = np.unique(
            candidates[np.searchsorted(np.cumsum(shares), marks)], return_counts=True
        )
        shares = times / _MOST_CANDIDATES
    profiles = np.array([_profile(boards, index) for index in candidates.tolist()])
    chosen, weights = _balance(profiles - shares @ profiles, count)
    cards = sets[candidates[chosen]]
    if boards.folded and not folded:
        cards = _renamed(cards, boards.rules.suits)
    return Boards(boards.rules, folded=folded, listed=(np.append(sets[0], cards), np.append(1.0, weights)))


def _profile(boards: Boards, index: int) -> Floats:
    """For each class of hands before the deal, the moments of its members' ranks on one board."""
    found, members = boards.holdings(index), boards.holdings(0).shares[:, 0]
    tiers, counts = found.hands.tiers, found.shares[:, 0].astype(np.float64)
    below = np.append(0, np.cumsum(counts))[tiers] / counts.sum()
    rank = np.repeat((below[1:] + below[:-1]) / 2, np.diff(tiers))
    moments = [np.bincount(boards.before(index), counts * rank**power, len(members)) for power in _MOMENTS]
    return (np.array(moments) / np.sqrt(members)).ravel()


def _balance(rows: Floats, count: int) -> tuple[Integers, Floats]:
    """Up to `count` of the rows, and shares that make their mean nearly 0, by orthogonal matching pursuit."""
    from scipy.optimize import nnls  # slow to import

    # The last column holds the sum of the shares to 1.
    rows = np.column_stack([rows, np.full(len(rows), 10 * np.linalg.norm(rows, axis=1).mean() + 1)])
    target = np.append(np.zeros(rows.shape[1] - 1), rows[0, -1])
    lengths, chosen, shares = np.linalg.norm(rows, axis=1), np.zeros(0, np.int64), np.zeros(0)
    for _ in range(2 * count):  # a row may drop out again
        gains = rows @ (target - shares @ rows[chosen]) / lengths
        chosen = np.union1d(chosen, gains.argmax())
        shares = nnls(rows[chosen].T, target)[0]
        chosen, shares = chosen[shares > 0], shares[shares > 0]
        if len(chosen) == count:
            break
    return chosen, shares / shares.sum()


def _renamed(boards: Integers, suits: int) -> Integers:
    """With their suits shuffled, for a policy that can tell. Folded boards are mostly clubs."""
    names = np.random.default_rng(0).permuted(np.tile(np.arange(suits), (len(boards), 1)), axis=1)
    return np.sum([(boards >> 16 * suit & 0xFFFF) << 16 * names[:, suit] for suit in range(suits)], axis=0)
