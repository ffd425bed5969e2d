"""A random strategy that is right on average, and for which a policy is asked at few infostates.

Likely sequences keep their reach. An infostate's unlikely actions share out theirs in a few equal lots, so
most of them get none, and nothing below those need be asked.
"""

from collections.abc import Callable

import numpy as np

from envs.arrays import Floats, Integers
from envs.forms.form import Places
from envs.forms.strategies import entries
from envs.native.boards.infostates import NONE, Infostates
from envs.native.boards.views import legal_actions


def thinned(
    infostates: Infostates, cells: int, mixes: Callable[[int, Integers], Floats], lot: float, seed: int
) -> Floats:
    """`mixes` gives the probabilities [n, A] at a player's infostates [n]. Below `lot` is unlikely."""
    strategy, rng = np.zeros(len(infostates.following)), np.random.default_rng(seed)
    for player in (0, 1):
        at, reach = infostates.first_infostate[player : player + 1], np.ones(1)
        while len(at):
            kept = _in_lots(reach[:, None] * mixes(player, at), lot, rng)
            rows, _ = chosen = kept.nonzero()
            places = Places(infostates.first[at].astype(np.int64), infostates.stride[at].astype(np.int64))
            slots = entries(places, legal_actions(infostates.views[at], cells))[chosen]
            strategy[slots] = kept[chosen] / reach[rows]
            following = infostates.following[slots].ravel()  # after a failure, and after a landing
            at, reach = following[following != NONE], kept[chosen].repeat(2)[following != NONE]
    return strategy


def _in_lots(reach: Floats, lot: float, rng: np.random.Generator) -> Floats:
    """Systematic resampling of each row's small entries, which keeps their sum and each one's mean."""
    small = reach < lot
    running = np.cumsum(reach * small, axis=1)
    total = running[:, -1:]
    lots = np.ceil(total / lot).clip(1)
    reached = np.floor(running / np.where(total > 0, total, 1) * lots + rng.random(total.shape))
    return np.where(small, np.diff(reached, axis=1, prepend=0) * (total / lots), reach)
