"""The laminar traversal, and the compiled loop that runs it with the built-in parts.

Vectors are in slot order.
"""

import math
from typing import NamedTuple

import numpy as np

from agents.solvers.laminar import local_minimizers
from agents.solvers.laminar.blockwise import block_span, draw_pure_strategy, project, softmax, subroutine
from agents.solvers.laminar.local_minimizers import GRADIENT, LEADER, MATCHING, MIRROR, LocalRule, Vectors
from envs.arrays import Floats
from envs.tree.passes import back_up, gather_utility, kernel, realize
from envs.tree.sequence_form import Blocks, Payoffs


class Play(NamedTuple):
    """Whom the learners face: each other, or with `draws`, samples of a fixed opponent."""

    alternating: bool
    averaging: float
    reach: Floats  # [S]
    reach_sum: Floats  # [S]
    faced: Floats  # [S] the reaches played against: `reach` itself in self-play
    opponent: Floats = np.empty(0)  # [S]
    draws: Floats = np.empty((0, 0))  # [iterations, I]


@kernel
def traverse(
    blocks: Blocks, part: int, strategy: Floats, paid: Floats, utility: Floats, baseline: float
) -> None:
    """Turn `utility` into the linear part of every laminar loss, in place.

    `paid` [I] holds ℓ(x) of each infostate, in block order, and is overwritten. An infostate's loss is
    a cost of the action that leads to it; from there on this is CFR's backward pass.
    """
    for block in range(blocks.first_block[part], blocks.first_block[part + 1]):
        infostate, count = blocks.table[block, 1], blocks.table[block, 2]
        for i in range(infostate, infostate + count):
            utility[blocks.parent[i]] -= paid[i]
    back_up(blocks, part, strategy, utility, paid, baseline)


@subroutine
def _pay(blocks: Blocks, part: int, rule: LocalRule, vectors: Vectors, paid: Floats) -> None:
    strategy, logs, center = vectors.strategy, vectors.logs, vectors.center
    for block in range(blocks.first_block[part], blocks.first_block[part + 1]):
        first, end, count = block_span(blocks, block)
        infostate = blocks.table[block, 1]
        for j in range(count):
            paid[infostate + j] = 0.0
        for row in range(first, end, count):
            for j in range(count):
                x = strategy[row + j]
                paid[infostate + j] += (
                    rule.entropy * x * logs[row + j] + rule.squared * (x - center[row + j]) ** 2
                )


@kernel
def propose(blocks: Blocks, part: int, rule: LocalRule, iteration: int, vectors: Vectors) -> None:
    if rule.method == MIRROR:
        local_minimizers.mirror_descent(blocks, part, rule, vectors)
    elif rule.method == GRADIENT:
        local_minimizers.gradient_descent(blocks, part, rule, iteration, vectors)
    elif rule.method == LEADER:
        local_minimizers.follow_the_leader(blocks, part, rule, iteration, vectors)
    else:
        local_minimizers.match_corners(blocks, part, rule, iteration, vectors)


@subroutine
def _learn(blocks: Blocks, part: int, rule: LocalRule, iteration: int, vectors: Vectors) -> None:
    """Update the part's strategy, given the gradient of its player's payoff in `utility`."""
    strategy, logs, scratch = vectors.strategy, vectors.logs, vectors.scratch
    _pay(blocks, part, rule, vectors, scratch[0])
    traverse(blocks, part, strategy, scratch[0], vectors.utility, 1.0)
    propose(blocks, part, rule, iteration, vectors)
    if rule.entropy > 0 and (rule.method == MIRROR or rule.method == LEADER):
        softmax(blocks, part, logs, strategy, scratch[0])
        return
    if rule.method != MATCHING:
        project(blocks, part, rule.floor, strategy, scratch)
    if rule.entropy > 0:
        # The entropy is infinitely steep at 0. Cut off here, it bends no faster than 1/√t steps follow.
        least = 0.5 / math.sqrt(iteration)
        for s in range(blocks.first_slot[part], blocks.first_slot[part + 1]):
            logs[s] = math.log(max(strategy[s], least))


@kernel
def iterate(
    blocks: Blocks, payoffs: Payoffs, rule: LocalRule, vectors: Vectors, play: Play, start: int, stop: int
) -> None:
    scratch, parts = vectors.scratch[0], blocks.first_part[-1]
    reach, reach_sum = play.reach, play.reach_sum
    for iteration in range(start, stop):
        weight = float(iteration) ** play.averaging
        if len(play.draws):
            draw_pure_strategy(blocks, play.opponent, play.draws[iteration - start], play.faced, scratch)
        for part in range(parts):
            for s in range(blocks.first_slot[part], blocks.first_slot[part + 1]):
                reach_sum[s] += weight * reach[s]
            gather_utility(blocks, payoffs, part, play.faced, vectors.utility)
            _learn(blocks, part, rule, iteration, vectors)
            if play.alternating:
                realize(blocks, part, vectors.strategy, reach, scratch)
        if not play.alternating:
            for part in range(parts):
                realize(blocks, part, vectors.strategy, reach, scratch)
