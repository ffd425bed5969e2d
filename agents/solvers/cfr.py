"""The CFR family. An algorithm is a regret-matching rule at each infostate, and a weighting of the iterates.

| solver | paper | rule at an infostate | iteration t weighs |
|---|---|---|---|
| cfr | Zinkevich et al. 2007 | regret matching | 1 |
| cfr+ | Tammelin 2014 | regret matching+ | t |
| dcfr | Brown and Sandholm 2019 | discounted regret matching | t² |
| pcfr+ | Farina, Kroer and Sandholm 2021 | predictive regret matching+ | t² |
"""

import numpy as np

from agents.solvers.cfr_iteration import Work, iterate, iterate_in_threads, useful_threads
from agents.solvers.matching import DISCOUNTED, PLAIN, PLUS, PREDICTIVE_PLUS, Matching
from agents.solvers.self_play import SelfPlay
from agents.solvers.solver import SolverSettings, State
from agents.solvers.warm_start import firmness
from envs.arrays import Floats
from envs.tree.tree import Tree


def algorithm(name: str, settings: SolverSettings) -> tuple[Matching, float]:
    """The rule, and the power of t that iteration t weighs."""
    alpha, beta = float(settings.positive_discount), float(settings.negative_discount)
    return {
        "cfr": (Matching(PLAIN), 0),
        "cfr+": (Matching(PLUS), 1),
        "dcfr": (Matching(DISCOUNTED, alpha, beta), 2),
        "pcfr+": (Matching(PREDICTIVE_PLUS), 2),
    }[name]


class CFR(SelfPlay):
    def __init__(self, name: str, tree: Tree, settings: SolverSettings) -> None:
        self.rule, averaging = algorithm(name, settings)
        super().__init__(tree, settings, averaging)
        self.regrets = np.zeros(tree.num_sequences)
        self.threads = useful_threads(self.form.blocks, settings.threads)

    def _run(self, count: int) -> None:
        vectors = (self.strategy, self.reach, self.reach_sum, self.regrets, self.utility)
        work = Work(
            self.form.blocks, self.form.payoffs, self.rule, self.alternating, self.averaging, *vectors
        )
        start, stop = self.iterations + 1, self.iterations + 1 + count
        if self.threads == 1:
            iterate(work, start, stop, self.scratch)
        else:
            iterate_in_threads(work, start, stop, self.threads)
        self.iterations += count

    def _start_regrets(self, regrets: Floats) -> None:
        self.regrets[:] = firmness(self.rule) * regrets

    def _per_slot(self) -> State:
        return {**super()._per_slot(), "regrets": self.regrets}
