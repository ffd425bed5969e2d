"""CFR's iteration over the parts of a sequence form: in one kernel, or shared among threads."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from agents.solvers.matching import Matching, match_regrets
from envs.arrays import Floats
from envs.tree.passes import back_up, gather_utility, kernel, normalize, realize
from envs.tree.sequence_form import Blocks, Payoffs


class Work(NamedTuple):
    """What an iteration reads and writes. The vectors are float64[S], in slot order."""

    blocks: Blocks
    payoffs: Payoffs
    rule: Matching
    alternating: bool
    averaging: float
    strategy: Floats
    reach: Floats
    reach_sum: Floats
    regrets: Floats
    utility: Floats


@kernel
def _add_to_average(weight: float, reach: Floats, reach_sum: Floats) -> None:
    for s in range(len(reach)):
        reach_sum[s] += weight * reach[s]


@kernel
def _update(work: Work, iteration: int, part: int, scratch: Floats) -> None:
    """One part's share of an iteration. Its reach is left as it was if the updates are simultaneous."""
    blocks, strategy, reach, utility = work.blocks, work.strategy, work.reach, work.utility
    own = slice(blocks.first_slot[part], blocks.first_slot[part + 1])
    _add_to_average(float(iteration) ** work.averaging, reach[own], work.reach_sum[own])
    gather_utility(blocks, work.payoffs, part, reach, utility)
    back_up(blocks, part, strategy, utility, scratch, 1.0)
    match_regrets(work.rule, iteration, utility[own], work.regrets[own], strategy[own])
    normalize(blocks, part, strategy, scratch)
    if work.alternating:
        realize(blocks, part, strategy, reach, scratch)


@kernel
def iterate(work: Work, start: int, stop: int, scratch: Floats) -> None:
    parts = work.blocks.first_part[-1]
    for iteration in range(start, stop):
        for part in range(parts):
            _update(work, iteration, part, scratch)
        if not work.alternating:
            for part in range(parts):
                realize(work.blocks, part, work.strategy, work.reach, scratch)


def useful_threads(blocks: Blocks, offered: int) -> int:
    """With fewer than two parts each, threads would spend longer waiting than working."""
    return max(1, min(offered, int(np.diff(blocks.first_part).max()) // 2))


def iterate_in_threads(work: Work, start: int, stop: int, threads: int) -> None:
    """The iterates of `iterate`: parts share only the empty sequence's utility, which none reads."""

    def update(iteration: int, parts: range, scratch: Floats) -> None:
        for part in parts:
            _update(work, iteration, part, scratch)

    first_part, scratches = work.blocks.first_part.tolist(), np.empty((threads, len(work.blocks.parent)))
    with ThreadPoolExecutor(threads) as pool:
        for iteration in range(start, stop):
            for first, end in pairwise(first_part):
                shares = [range(first + thread, end, threads) for thread in range(threads)]
                list(pool.map(update, [iteration] * threads, shares, scratches))
            if not work.alternating:
                for part in range(first_part[-1]):
                    realize(work.blocks, part, work.strategy, work.reach, scratches[0])
