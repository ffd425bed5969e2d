"""A payoff pass on a phantom board, beside a compiled walk of all its histories that gives the same vector.

    python scripts/benchmark/board_walk.py [--games phantom_ttt] [--branches 8] [--rounds 3]

The walk takes minutes, so only a random sample of its branches is timed, and scaled by the exact number of
histories. It has every help but the pass's sums: the same tables of slots, bit masks, and no recursion or
allocation. Both run on one thread, in turns, and are timed in CPU seconds.
"""

import statistics
import time

import numpy as np
import pyspiel
import tyro
from numba import njit

from envs.arrays import Floats, Integers
from envs.forms.passes import played
from envs.forms.strategies import Visit, uniform
from envs.native.boards.form import BoardForm, BoardSection
from envs.native.boards.game import recognize
from envs.native.boards.infostates import NONE, Infostates
from envs.native.boards.rules import Rules
from envs.native.boards.simulator import BoardSimulator
from envs.native.boards.views import SIZE

_BRANCH_DEPTH = 3  # moves


@njit
def walk(rules: Rules, tables: Infostates, branch: Integers, reach: Floats, utility: Floats) -> int:
    """Add the payoffs of the histories that begin with `branch` to `utility`. Returns how many there are."""
    everywhere, wins = (1 << rules.cells) - 1, rules.wins
    first, stride, following = tables.first, tables.stride, tables.following
    # The mover's, and then the other's: stones, untried cells, infostate and last slot.
    mover, left, endings = 0, everywhere, 0
    own, others = (0, everywhere, 0, 0), (0, everywhere, tables.first_infostate[1], 1)
    stack, depth = np.empty((2 * rules.cells, 10), np.int64), 0
    while left or depth:
        if not left:
            depth -= 1
            mover, left = stack[depth, 0], stack[depth, 1]
            own = (stack[depth, 2], stack[depth, 3], stack[depth, 4], stack[depth, 5])
            others = (stack[depth, 6], stack[depth, 7], stack[depth, 8], stack[depth, 9])
            continue
        cell = left & -left
        left ^= cell
        if depth < len(branch) and cell != 1 << branch[depth]:
            continue
        stones, untried, at, slot = own
        if at != NONE:
            slot = np.int64(first[np.uint64(at)]) + SIZE[untried & (cell - 1)] * stride[np.uint64(at)]
        landed = cell & others[0] == 0
        stones |= cell * landed
        won = wins[mover, stones]
        if won:
            utility[np.uint64(slot)] += reach[np.uint64(others[3])]
            utility[np.uint64(others[3])] -= reach[np.uint64(slot)]
        if won or stones | others[0] == everywhere:
            endings += 1
            continue
        if left or depth < len(branch):  # after the last action there is nothing to come back to
            stack[depth, 0], stack[depth, 1] = mover, left
            stack[depth, 2], stack[depth, 3], stack[depth, 4], stack[depth, 5] = own
            stack[depth, 6], stack[depth, 7], stack[depth, 8], stack[depth, 9] = others
            depth += 1
        at = NONE if at == NONE else following[np.uint64(slot), int(landed)]
        own = (stones, untried ^ cell, at, slot)
        if landed or rules.abrupt:
            mover, own, others = 1 - mover, others, own
        left = own[1]
    return endings


def check_walk() -> None:
    """On a board small enough to walk in full, the two give the same utilities."""
    board, section, reach = prepared("dark_hex(num_rows=2,num_cols=3)")
    walked, summed = np.zeros((2, len(reach)))
    walk(board.rules, section.infostates, np.zeros(0, np.int64), reach, walked)
    timed_pass(section, reach, summed)
    np.testing.assert_allclose(walked, summed, atol=1e-12)


def prepared(name: str) -> tuple[BoardSimulator, BoardSection, Floats]:
    native = recognize(pyspiel.load_game(name))
    board = native and native.simulator
    assert isinstance(board, BoardSimulator), f"{name} is not a native board."
    section = BoardForm(board.rules).section(0)
    return (
        board,
        section,
        played(section, uniform(Visit(0, section)), None).reach.astype(np.float64, copy=False),
    )


def timed_pass(section: BoardSection, reach: Floats, utility: Floats) -> float:
    began = time.process_time()
    for player in (0, 1):
        section.utilities(player, reach, utility)
    return time.process_time() - began


def random_branch(board: BoardSimulator, rng: np.random.Generator) -> Integers:
    state, actions = board.replay([[]]), np.zeros(_BRANCH_DEPTH, np.int64)
    for move in range(_BRANCH_DEPTH):
        actions[move] = rng.choice(np.flatnonzero(board.legal(state)))
        board.step(state, actions[move : move + 1])
    return actions


def main(games: tuple[str, ...] = ("phantom_ttt",), branches: int = 8, rounds: int = 3) -> None:
    """Each round times so many branches, and then five passes. Figures are medians over the rounds."""
    check_walk()
    print("| game | endings | share walked | walk of all | payoff pass | ratio (least, most) |")
    print("|---" * 6 + "|")
    for name in games:
        board, section, reach = prepared(name)
        rng, utility = np.random.default_rng(0), np.zeros_like(reach)
        section.arrivals(0, np.ones_like(reach), utility)
        endings, walked, walks, passes = round(utility.sum()), 0, [], []
        for _ in range(rounds):
            sample, began = [random_branch(board, rng) for _ in range(branches)], time.process_time()
            seen = sum(walk(board.rules, section.infostates, branch, reach, utility) for branch in sample)
            walks.append((time.process_time() - began) * endings / seen)
            passes.append(statistics.median(timed_pass(section, reach, utility) for _ in range(5)))
            walked += seen
        ratios = [slow / fast for slow, fast in zip(walks, passes, strict=True)]
        print(
            f"| `{name}` | {endings:,} | {walked / endings:.1%} | {statistics.median(walks):.0f} s | "
            f"{statistics.median(passes):.3f} s | {statistics.median(ratios):,.0f}× "
            f"({min(ratios):,.0f}, {max(ratios):,.0f}) |",
            flush=True,
        )


if __name__ == "__main__":
    tyro.cli(main)
