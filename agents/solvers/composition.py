"""CFR as a circuit: a convex hull at each decision, and a product at each observation.

This is the readable form of `agents.solvers.cfr`, and it takes any minimizer over the simplex.
"""

from collections import defaultdict

import numpy as np

from agents.regret.circuits import ConvexHull, Point, Product
from agents.regret.minimizer import RegretMinimizer, SimplexMinimizerFactory
from agents.solvers.solver import Solver, SolverSettings
from envs.arrays import Floats
from envs.errors import require
from envs.tree import exact
from envs.tree.tree import Tree

MAX_DEPTH = 100  # a circuit calls its children, so its depth is bounded by Python's stack


class DecisionProcess:
    """`circuit` minimises over one player's sequence-form strategies. Its entry k is `sequences[k]`."""

    def __init__(self, tree: Tree, player: int, minimizer: SimplexMinimizerFactory) -> None:
        self.tree, self.minimizer = tree, minimizer
        self.local: dict[int, RegretMinimizer] = {}
        self._infostates_after: dict[int, list[int]] = defaultdict(list)
        for infostate in range(tree.first_infostate[player], tree.first_infostate[player + 1]):
            self._infostates_after[tree.parent_sequence[infostate]].append(infostate)
        self.circuit, self.sequences = self._observation(player, depth=0)

    def _observation(self, sequence: int, depth: int) -> tuple[RegretMinimizer, list[int]]:
        """Having played `sequence`, the player needs a strategy for every decision that may come next."""
        decisions = [self._decision(infostate, depth + 1) for infostate in self._infostates_after[sequence]]
        product = Product([Point([1.0]), *(circuit for circuit, _ in decisions)])
        return product, [sequence, *(later for _, sequences in decisions for later in sequences)]

    def _decision(self, infostate: int, depth: int) -> tuple[RegretMinimizer, list[int]]:
        """Each action's strategies are 0 on the other actions' sequences. A local minimizer mixes them."""
        require(depth <= MAX_DEPTH, f"A circuit takes at most {MAX_DEPTH} decisions in a row. Use rpg.solve.")
        own = self.tree.sequences(infostate)
        actions = [self._observation(sequence, depth) for sequence in range(own.start, own.stop)]
        everything = [sequence for _, sequences in actions for sequence in sequences]
        children, before = [], 0
        for circuit, sequences in actions:
            after = len(everything) - before - len(sequences)
            children.append(Product([Point(np.zeros(before)), circuit, Point(np.zeros(after))]))
            before += len(sequences)
        self.local[infostate] = self.minimizer(len(actions))
        return ConvexHull(children, self.local[infostate]), everything


class CircuitCFR(Solver):
    """Self-play of one `DecisionProcess` per player. It reads `updates` and `averaging` of the settings."""

    def __init__(self, tree: Tree, minimizer: SimplexMinimizerFactory, settings: SolverSettings) -> None:
        super().__init__(settings, averaging=0)
        self.tree = tree
        self.players = [DecisionProcess(tree, player, minimizer) for player in range(tree.num_players)]
        self.reach_sum = np.zeros(tree.num_sequences)

    def _run(self, count: int) -> None:
        for _ in range(count):
            self.iterations += 1
            reach = self._reach()
            self.reach_sum += float(self.iterations) ** self.averaging * reach
            for player in self.players:
                if self.alternating:
                    reach = self._reach()
                utilities = exact.utilities(self.tree, self.tree.normalize(reach))
                player.circuit.observe_utility(utilities[player.sequences])

    def current(self) -> Floats:
        strategy = np.ones(self.tree.num_sequences)
        for player in self.players:
            for infostate, minimizer in player.local.items():
                strategy[self.tree.sequences(infostate)] = minimizer.next_strategy()
        return strategy

    def average(self) -> Floats:
        return self.tree.normalize(self.reach_sum)

    def _reach(self) -> Floats:
        reach = np.empty(self.tree.num_sequences)
        for player in self.players:
            reach[player.sequences] = player.circuit.next_strategy()
        return reach
