"""Projected policy iteration on a table of probabilities (Srinivasan et al. 2018).

π(s) ← the projection of π(s) + α g(s) onto the simplex, where g is the action values q for `pgpi` and the
advantages q − π·q for `acpi`. On iteration t, α is step_size / √t times the others' and chance's reach of s
(the `strong` rule), and times the player's own reach too under the `reach` rule. The others' reach turns q
into a counterfactual value, and an advantage into a counterfactual regret. No one step_size suits all units
of payoff and all reaches, so without one the adaptive step takes the place of step_size / √t.
"""

import math

import numpy as np

from agents.regret.projection import project_columns
from agents.solvers.adaptive_step import adapt_step
from agents.solvers.self_play import LocalRuleSolver
from agents.solvers.solver import SolverSettings, State
from envs.arrays import Floats
from envs.tree.passes import back_up, block_shape, kernel
from envs.tree.sequence_form import Blocks
from envs.tree.tree import Tree


@kernel
def _weigh(blocks: Blocks, part: int, step: float, scale: Floats, gradient: Floats) -> None:
    """Multiply each infostate's gradient by `step` times the `scale` of its parent sequence."""
    for block in range(blocks.first_block[part], blocks.first_block[part + 1]):
        first, infostate, count, actions = block_shape(blocks, block)
        for j in range(count):
            for slot in range(first + j, first + actions * count, count):
                gradient[slot] *= step * scale[blocks.parent[infostate + j]]


@kernel
def _ascend(
    blocks: Blocks, part: int, step: float, gradient: Floats, strategy: Floats, scratch: Floats
) -> None:
    for block in range(blocks.first_block[part], blocks.first_block[part + 1]):
        first, _, count, actions = block_shape(blocks, block)
        end = first + actions * count
        for slot in range(first, end):
            strategy[slot] += step * gradient[slot]
        project_columns(strategy, first, end, count, 0.0, scratch)


class PolicyIteration(LocalRuleSolver):
    def __init__(self, name: str, tree: Tree, settings: SolverSettings) -> None:
        super().__init__(tree, settings)
        self.step_size, self.baseline = settings.step_size, float(name == "acpi")
        by_reach = settings.step_rule == "reach"
        self.scale = self.reach if by_reach else np.ones(tree.num_sequences)
        # By reach, nothing below a dropped action is learned, so the adaptive step drops them more slowly.
        self.caution = 0.3 if by_reach and self.step_size is None else 1.0
        self.norms = np.zeros(tree.num_sequences)  # of the adaptive step
        self.projecting = np.empty((3, tree.num_infostates))

    def _update(self, player: int) -> None:
        blocks = self.form.blocks
        step = 1.0 if self.step_size is None else self.step_size / math.sqrt(self.iterations)
        for part in self.form.parts(player):
            back_up(blocks, part, self.strategy, self.utility, self.scratch, self.baseline)
            _weigh(blocks, part, step, self.scale, self.utility)
            if self.step_size is None:
                adapt_step(blocks, part, self.strategy, self.utility, self.norms)
            _ascend(blocks, part, self.caution, self.utility, self.strategy, self.projecting)

    def _start_regrets(self, regrets: Floats) -> None:
        self.norms[:] = regrets

    def _per_slot(self) -> State:
        return super()._per_slot() | ({"norms": self.norms} if self.step_size is None else {})
