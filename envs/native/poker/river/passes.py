"""The kernels of CFR+ on a river.

Hands go through the betting tree in blocks of 16, one to a lane. At the terminals the layout is transposed,
so that the walk over sorted hands, which cannot be split, settles 16 terminals at a time.
"""

from typing import NamedTuple

from envs.kernel_cache.jit import njit
from envs.lanes import WIDTH, Rows, load, splat, store, transpose, where_above
from envs.native.poker.hands import Hands
from envs.native.poker.river.betting import Side, Terminals
from envs.native.poker.terminals import settle_folds, settle_showdowns

LEARN, FOLLOW, BEST_RESPOND = range(3)
# Smaller totals count as zero: their reciprocal would overflow float32.
_TINY = 1e-30


class Player(NamedTuple):
    side: Side
    skipped: int  # 1 if the first decision is made outside the solver, else 0
    weights: Rows  # [blocks × openings, 16] the range that meets each action at the root
    regrets: Rows  # [blocks × sequences, 16]
    average: Rows  # [blocks × sequences, 16] summed reach, without the range
    values: Rows  # [blocks × sequences, 16] counterfactual values, from `evaluate`


class Table(NamedTuple):
    """What the players share."""

    hands: Hands
    terminals: Terminals
    blocks: int
    ends: Rows  # [groups × blocks × 16, 16] a row for each group of terminals and hand: reach, then value
    by_terminal: Rows  # [terminals, 16] scratch
    by_sequence: Rows  # [sequences, 16] scratch
    by_card: Rows  # [52, 16] scratch
    by_hand: Rows  # [hands, 16] scratch


@njit(cache=True)
def iterate(table: Table, first: Player, second: Player, done: int, iterations: int) -> None:
    """CFR+: alternating updates, and iteration t weighs t in the average."""
    _spread_reach(table, second, second.regrets, 0.0)
    for t in range(done + 1, done + iterations + 1):
        for player in (first, second):
            _settle(table, player.side)
            _collect_values(table, player, LEARN)
            _spread_reach(table, player, player.regrets, float(t))


@njit(cache=True)
def evaluate(table: Table, player: Player, opponent: Player, mode: int) -> None:
    """Fill `player.values` against the opponent's average: for the player's average, or a best response."""
    _spread_reach(table, opponent, opponent.average, 0.0)
    _settle(table, player.side)
    _collect_values(table, player, mode)


@njit(cache=True)
def _spread_reach(table: Table, player: Player, scores: Rows, average_weight: float) -> None:
    """Play in proportion to `scores`, add that to the average, and leave the reach in `table.ends`."""
    parent, first, at_terminal, stakes = player.side
    reach, by_terminal, ends, opening = (
        table.by_sequence,
        table.by_terminal,
        table.ends,
        table.terminals.opening,
    )
    average, weights, openings = player.average, player.weights, len(player.weights) // table.blocks
    zero, weight = splat(0.0), splat(average_weight)
    for s in range(first[player.skipped]):
        store(reach, s, splat(1.0))
    for block in range(table.blocks):
        base = block * first[-1]
        for d in range(player.skipped, len(parent)):
            start, stop = first[d], first[d + 1]
            total = zero
            for s in range(start, stop):
                total = total + load(scores, base + s)
            share = load(reach, parent[d]) / where_above(total, splat(_TINY), total, splat(stop - start))
            for s in range(start, stop):
                here = share * where_above(total, splat(_TINY), load(scores, base + s), splat(1.0))
                store(reach, s, here)
                store(average, base + s, load(average, base + s) + weight * here)
        for z in range(len(at_terminal)):
            store(by_terminal, z, load(reach, at_terminal[z]) * load(weights, block * openings + opening[z]))
        for group in range(len(stakes)):
            transpose(by_terminal, group * WIDTH, ends, (group * table.blocks + block) * WIDTH)


@njit(cache=True)
def _settle(table: Table, side: Side) -> None:
    size = table.blocks * WIDTH
    for group in range(len(side.stakes)):
        rows, stakes = table.ends[group * size : (group + 1) * size], load(side.stakes, group)
        if group < table.terminals.showdown_groups:
            settle_showdowns(table.hands, rows, stakes, table.by_card, table.by_hand, None)
        else:
            settle_folds(table.hands, rows, stakes, table.by_card, None)


@njit(cache=True)
def _collect_values(table: Table, player: Player, mode: int) -> None:
    """Back the values in `table.ends` up the tree. LEARN updates the regrets; the others keep the values."""
    parent, first, at_terminal, stakes = player.side
    values, by_terminal, ends, kept = table.by_sequence, table.by_terminal, table.ends, player.values
    scores = player.regrets if mode == LEARN else player.average
    zero = splat(0.0)
    for block in range(table.blocks):
        base = block * first[-1]
        for group in range(len(stakes)):
            transpose(ends, (group * table.blocks + block) * WIDTH, by_terminal, group * WIDTH)
        for s in range(first[-1]):
            store(values, s, zero)
        for z in range(len(at_terminal)):
            store(values, at_terminal[z], load(values, at_terminal[z]) + load(by_terminal, z))
        for d in range(len(parent) - 1, player.skipped - 1, -1):
            start, stop = first[d], first[d + 1]
            total, weighted, plain, best = zero, zero, zero, load(values, start)
            for s in range(start, stop):
                score, value = load(scores, base + s), load(values, s)
                total, weighted, plain = total + score, weighted + score * value, plain + value
                best = where_above(value, best, value, best)
            expected = where_above(total, splat(_TINY), weighted, plain)
            expected = expected / where_above(total, splat(_TINY), total, splat(stop - start))
            if mode == LEARN:
                for s in range(start, stop):
                    regret = load(scores, base + s) + (load(values, s) - expected)
                    store(scores, base + s, where_above(regret, zero, regret, zero))
            store(values, parent[d], load(values, parent[d]) + (best if mode == BEST_RESPOND else expected))
        if mode != LEARN:
            for s in range(first[-1]):
                store(kept, base + s, load(values, s))
