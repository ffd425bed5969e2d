"""The traversal and the averaging that the tabular solvers share. A subclass adds its local rule."""

from abc import abstractmethod

import numpy as np

from agents.solvers.solver import Solver, SolverSettings, State
from agents.solvers.warm_start import WarmStart
from envs.arrays import Floats
from envs.forms.passes import normalize
from envs.tree import passes
from envs.tree.sequence_form import sequence_form
from envs.tree.tree import Tree


class SelfPlay(Solver):
    """Every player learns against the others' current strategies. Vectors are kept in slot order."""

    def __init__(self, tree: Tree, settings: SolverSettings, averaging: float = 0.0) -> None:
        super().__init__(settings, averaging)
        self.tree, self.form = tree, sequence_form(tree)
        self.strategy = tree.uniform()[self.form.sequence]
        self.reach_sum = np.zeros(tree.num_sequences)
        self.reach, self.utility = np.ones(tree.num_sequences), np.zeros(tree.num_sequences)
        self.scratch = np.zeros(tree.num_infostates)
        self._realize_all()

    def _memory(self) -> State:
        """The arrays that the local rule carries from one iteration to the next."""
        return {}

    def start_from(self, start: WarmStart) -> None:
        """Before the first iteration. `start` is on the tree's form."""
        _, play, regrets = next(start.sections())
        self.strategy[:], self.reach[:] = play
        self.iterations = start.iterations
        self.reach_sum[:] = (
            start.weight(self.averaging) * float(self.iterations) ** self.averaging * self.reach
        )
        self._start_regrets(regrets.astype(np.float64))

    def _start_regrets(self, regrets: Floats) -> None:
        """Take regrets that are in proportion to `strategy`."""

    def _realize_all(self) -> None:
        for part in range(self.form.blocks.first_part[-1]):
            passes.realize(self.form.blocks, part, self.strategy, self.reach, self.scratch)

    def current(self) -> Floats:
        return self.strategy.take(self.form.slot)

    def average(self) -> Floats:
        strategy = self.reach_sum.copy()
        normalize(self.form.blocks, strategy)
        return strategy.take(self.form.slot)

    def _per_slot(self) -> State:
        return {"strategy": self.strategy, "reach_sum": self.reach_sum}

    def state(self) -> State:
        # Stored in the tree's order, so that checkpoints outlive a change to the slots.
        per_sequence = {name: vector[self.form.slot] for name, vector in self._per_slot().items()}
        memory = {name: array.copy() for name, array in self._memory().items()}
        return super().state() | per_sequence | memory

    def restore(self, state: State) -> None:
        super().restore(state)
        for name, vector in self._per_slot().items():
            vector[:] = state[name][self.form.sequence]
        for name, array in self._memory().items():
            array[...] = state[name]
        self._realize_all()


class LocalRuleSolver(SelfPlay):
    """Self-play with a local rule that is written in Python."""

    @abstractmethod
    def _update(self, player: int) -> None:
        """Rewrite the player's `strategy`, given the gradient of that player's payoff in `utility`."""

    def _run(self, count: int) -> None:
        blocks, payoffs = self.form.blocks, self.form.payoffs
        for _ in range(count):
            self.iterations += 1
            self.reach_sum += float(self.iterations) ** self.averaging * self.reach
            for player in range(self.tree.num_players):
                parts = self.form.parts(player)
                for part in parts:
                    passes.gather_utility(blocks, payoffs, part, self.reach, self.utility)
                self._update(player)
                if self.alternating:
                    for part in parts:
                        passes.realize(blocks, part, self.strategy, self.reach, self.scratch)
            if not self.alternating:
                self._realize_all()
