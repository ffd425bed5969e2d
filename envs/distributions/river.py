"""Random rivers. The learner acts at the root, once for each hand, and CFR+ plays the rest."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from envs.arrays import Floats
from envs.distributions.river_context import FEATURES, hand_context
from envs.errors import require
from envs.native.poker.cards import DECK_SIZE
from envs.native.poker.river.betting import DEFAULT_BETS, DEFAULT_STACK, Betting, build_betting
from envs.native.poker.river.hands import HAND_COUNT, deal_hands
from envs.native.poker.river.ranges import random_range
from envs.native.poker.river.solver import RiverSolver

MIN_HANDS = 16
FULL_ITERATIONS = 1000
# A game's value is found once, and every exploitability inherits its error, so it gets a longer solve.
VALUE_ITERATIONS = 4000
# With a warm start, the first reward has nothing to start from and gets this many times the iterations.
FIRST_SOLVE_FACTOR = 8
POLAR_STACK = 7.0  # three pots behind
_FIXED_SEED = 0


@dataclass(frozen=True)
class RiverDistribution:
    """The defaults are the full game. `hands`, `iterations` and `warm_start` make rewards cheaper."""

    bets: tuple[float, ...] = DEFAULT_BETS
    fixed: bool = False  # always the same board and ranges
    hands: int = HAND_COUNT  # with fewer, each hand stands for a run of neighbours in strength
    iterations: int = FULL_ITERATIONS  # of CFR+, for each reward; exploitability always gets the full number
    warm_start: bool = False  # CFR+ keeps its regrets from one reward to the next
    polar: bool = False  # short stacks, and a first player who is strong or weak, so that betting matters

    features = FEATURES

    def __post_init__(self) -> None:
        require(
            MIN_HANDS <= self.hands <= HAND_COUNT,
            f"A river has {MIN_HANDS} to {HAND_COUNT} hands, not {self.hands}.",
        )
        require(self.iterations >= 1, f"A river needs 1 or more iterations, not {self.iterations}.")

    @property
    def stack(self) -> float:
        return POLAR_STACK if self.polar else DEFAULT_STACK

    @property
    def payoff_range(self) -> float:
        return 2 * self.stack

    @cached_property
    def betting(self) -> Betting:
        return build_betting(self.bets, stack=self.stack)

    @property
    def actions(self) -> int:
        return len(self.betting.decisions[0][()])

    def sample(self, rng: np.random.Generator, count: int) -> "RiverGames":
        return RiverGames([self._deal(rng) for _ in range(count)], self.iterations, self.warm_start)

    def _deal(self, rng: np.random.Generator) -> RiverSolver:
        source = np.random.default_rng(_FIXED_SEED) if self.fixed else rng
        hands = deal_hands(source.choice(DECK_SIZE, 5, replace=False).tolist())
        ranges = np.stack([random_range(source, HAND_COUNT) for _ in range(2)])
        ranges = _polarised(ranges) if self.polar else ranges
        edges = np.arange(self.hands + 1) * HAND_COUNT // self.hands
        kept = rng.integers(edges[:-1], edges[1:])
        return RiverSolver(self.betting, hands.subset(kept), np.add.reduceat(ranges, edges[:-1], axis=1))


def _polarised(ranges: Floats) -> Floats:
    """The first player's hands lean to both ends of the order of strength, and the second's to its middle."""
    from_middle = np.abs(2 * (np.arange(HAND_COUNT) + 0.5) / HAND_COUNT - 1)
    leaning = ranges * np.stack([from_middle, 1 - from_middle]) ** 2
    return leaning / leaning.sum(axis=1, keepdims=True)


class RiverGames:
    def __init__(self, solvers: list[RiverSolver], iterations: int, warm_start: bool) -> None:
        self._solvers, self._iterations, self._warm_start = solvers, iterations, warm_start
        self.context = np.concatenate([hand_context(solver.hands, solver.ranges) for solver in solvers])
        self.weights = np.concatenate([solver.hand_probabilities for solver in solvers]) / len(solvers)

    def rewards(self, strategies: Floats) -> Floats:
        starting = self._warm_start and not self._solvers[0].iterations
        iterations = self._iterations * (FIRST_SOLVE_FACTOR if starting else 1)
        return _opening_values(self._solvers, strategies, iterations, self._warm_start)

    def exploitability(self, strategies: Floats) -> Floats:
        rewards = _opening_values(list(self._fresh()), strategies, FULL_ITERATIONS, warm_start=False)
        earned, games = self.weights * (strategies * rewards).sum(axis=1), len(self._solvers)
        # Both terms are approximate, so a near-perfect strategy can come out a little below zero.
        return self.values - games * earned.reshape(games, -1).sum(axis=1)

    @cached_property
    def values(self) -> Floats:
        return np.array([solver.value() for solver in self.solved])

    @property
    def solved(self) -> Iterator[RiverSolver]:
        """Each game, solved anew. None is kept, since a solver takes far more memory than its value."""
        for solver in self._fresh():
            solver.iterate(VALUE_ITERATIONS)
            yield solver

    def _fresh(self) -> Iterator[RiverSolver]:
        return (RiverSolver(solver.betting, solver.hands, solver.ranges) for solver in self._solvers)


def _opening_values(
    solvers: list[RiverSolver], strategies: Floats, iterations: int, warm_start: bool
) -> Floats:
    pairs = zip(solvers, np.split(strategies, len(solvers)), strict=True)
    return np.concatenate([solver.opening_values(part, iterations, warm_start) for solver, part in pairs])
