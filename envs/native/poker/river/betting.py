"""The public betting tree of a river, in sequence form: who acts, with which actions, for how many chips."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from envs.errors import require
from envs.lanes import WIDTH, Rows

DEFAULT_BETS = (1.0, 2.0)
DEFAULT_POT = 2.0
DEFAULT_STACK = 100.0
MAX_DECISIONS = 5_000
History = tuple[str, ...]


class Side(NamedTuple):
    """One player's decisions, parents first. Sequence 0 is the empty one."""

    parent: NDArray[np.int64]  # [decisions] the player's last sequence before it
    first: NDArray[np.int64]  # [decisions + 1] decision d offers sequences first[d]:first[d + 1]
    at_terminal: NDArray[np.int64]  # [terminals] the player's last sequence
    stakes: Rows  # [terminals / 16, 16] what the player gets at a fold, or for winning a showdown


class Terminals(NamedTuple):
    """Showdowns and then folds, each padded to whole groups of 16 by terminals with nothing at stake."""

    showdown_groups: int
    opening: NDArray[np.int64]  # [terminals] the action at the root that leads there


@dataclass(frozen=True)
class Betting:
    sides: tuple[Side, Side]
    terminals: Terminals
    decisions: tuple[dict[History, History], ...]  # for each player, in order: history -> actions


class _State(NamedTuple):
    history: History
    matched: float  # what the player to act has put in
    highest: float  # what the other has put in
    sequences: tuple[int, int]
    opening: int


def build_betting(
    bets: Sequence[float] = DEFAULT_BETS, pot: float = DEFAULT_POT, stack: float = DEFAULT_STACK
) -> Betting:
    """`bets` are fractions of the pot after calling; all-in is always offered."""
    require(
        isinstance(pot, Real) and isinstance(stack, Real) and 0 < pot / 2 < stack < 1e15,
        f"The pot must be positive and the stack above half of it, not {pot!r} and {stack!r}.",
    )
    require(
        np.ndim(bets) == 1 and all(isinstance(bet, Real) and 0 < float(bet) < math.inf for bet in bets),
        f"Bet sizes are positive fractions of the pot, such as (0.5, 1), not {bets!r}.",
    )
    sizes = sorted({float(bet) for bet in bets})
    states = [_State((), pot / 2, pot / 2, (0, 0), 0)]
    showdowns: list[_State] = []
    folds: list[_State] = []
    decisions: tuple[dict[History, History], ...] = ({}, {})
    parents: tuple[list[int], ...] = ([], [])
    firsts = ([1], [1])
    for state in states:
        require(
            len(states) <= MAX_DECISIONS,
            f"Bet sizes {tuple(bets)} give over {MAX_DECISIONS:,} betting decisions. "
            "Use fewer or larger bets, or a shorter stack.",
        )
        player = len(state.history) % 2
        moves = list(_moves(state, sizes, stack))
        for index, (action, matched, highest) in enumerate(moves):
            own = firsts[player][-1] + index
            sequences = (state.sequences[0], own) if player else (own, state.sequences[1])
            opening = state.opening if state.history else index
            shown = action == "call" or (action == "check" and player == 1)
            group = folds if action == "fold" else showdowns if shown else states
            group.append(_State((*state.history, action), matched, highest, sequences, opening))
        decisions[player][state.history] = tuple(move[0] for move in moves)
        parents[player].append(state.sequences[player])
        firsts[player].append(firsts[player][-1] + len(moves))

    showdowns, folds = _padded(showdowns), _padded(folds)

    def side(player: int) -> Side:
        stakes = [end.matched for end in showdowns]
        stakes += [end.matched if len(end.history) % 2 == player else -end.matched for end in folds]
        at_terminal = [end.sequences[player] for end in showdowns + folds]
        indices = (np.array(values, np.int64) for values in (parents[player], firsts[player], at_terminal))
        return Side._make((*indices, np.array(stakes, np.float32).reshape(-1, WIDTH)))

    openings = np.array([end.opening for end in showdowns + folds], np.int64)
    return Betting((side(0), side(1)), Terminals(len(showdowns) // WIDTH, openings), decisions)


def _padded(ends: list[_State]) -> list[_State]:
    return ends + [_State((), 0.0, 0.0, (0, 0), 0)] * (-len(ends) % WIDTH)


def _moves(state: _State, sizes: list[float], stack: float) -> Iterator[tuple[str, float, float]]:
    """Each action, with the smaller and the larger contribution after it."""
    matched, highest = state.matched, state.highest
    facing_bet = highest > matched
    if facing_bet:
        yield "fold", matched, highest
    yield "call" if facing_bet else "check", highest, highest
    for size in sizes:
        increase = size * 2 * highest
        # No-limit rules: a raise is at least as large as the bet it answers.
        if increase >= highest - matched and highest < highest + increase < stack:
            yield f"{'raise' if facing_bet else 'bet'} {size:.12g}", highest, highest + increase
    if highest < stack:
        yield "all-in", highest, stack
