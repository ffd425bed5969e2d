"""A random strategy that is right on average, and for which a policy is asked at few infostates.

Likely sequences keep their reach. An infostate's unlikely actions share out theirs in a few equal lots, so
most of them get none, and nothing below those need be asked.
"""

from collections.abc import Callable

import numpy as np

from envs.arrays import Floats, Integers
from envs.native.boards.infostates import NONE, Infostates
from envs.native.boards.views import action_rank
from envs.tree.passes import kernel

_MOST_LOTS = 8_000  # at each depth, or a policy near uniform would cost ten times a trained one


def thinned(
    infostates: Infostates, mixes: Callable[[int, Integers], Floats], lot: float, seed: int
) -> Floats:
    """`mixes` gives the probabilities [n, A] at a player's infostates [n]. Below `lot` is unlikely."""
    strategy, rng = np.zeros(len(infostates.following)), np.random.default_rng(seed)
    for player in (0, 1):
        at, reach = infostates.first_infostate[player : player + 1], np.ones(1)
        while len(at):
            size = max(lot, reach.sum() / _MOST_LOTS)
            kept = _in_lots(reach[:, None] * mixes(player, at), size, rng.random(len(at)))
            at, reach = _follow(infostates, at, reach, kept, strategy)
    return strategy


@kernel
def _in_lots(reach: Floats, lot: float, draws: Floats) -> Floats:
    """Systematic resampling of each row's small entries, in place. It keeps their sum and each one's mean."""
    for row, draw in zip(reach, draws):  # noqa: B905
        total = 0.0
        for entry in row:
            total += entry * (entry < lot)
        size, running = total / np.ceil(total / lot), draw
        for action, entry in enumerate(row):
            if 0 < entry < lot:
                running += entry / size
                row[action], running = np.floor(running) * size, running % 1
    return reach


@kernel
def _follow(
    infostates: Infostates, at: Integers, reach: Floats, kept: Floats, strategy: Floats
) -> tuple[Integers, Floats]:
    """Write the strategy that gives these infostates' actions the reach `kept`, and list what comes next."""
    later, reaches, count = np.empty(2 * kept.size, np.int64), np.empty(2 * kept.size), 0
    for i, infostate in enumerate(at):
        for cell in range(kept.shape[1]):
            if kept[i, cell] > 0:
                rank = action_rank(infostates.views[infostate], cell)
                slot = infostates.first[infostate] + rank * infostates.stride[infostate]
                strategy[slot] = kept[i, cell] / reach[i]
                for following in infostates.following[slot]:  # after a failure, and after a landing
                    later[count], reaches[count] = following, kept[i, cell]
                    count += following != NONE
    return later[:count], reaches[:count]
