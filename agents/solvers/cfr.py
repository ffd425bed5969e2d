"""The CFR family. An algorithm is a regret-matching rule at each infostate, and a weighting of the iterates.

| solver | paper | rule at an infostate | iteration t weighs |
|---|---|---|---|
| cfr | Zinkevich et al. 2007 | regret matching | 1 |
| cfr+ | Tammelin 2014 | regret matching+ | t |
| dcfr | Brown and Sandholm 2019 | discounted regret matching | t² |
| pcfr+ | Farina, Kroer and Sandholm 2021 | predictive regret matching+ | t² |
"""

from typing import NamedTuple

import numpy as np

from agents.solvers.cfr_iteration import Work, iterate, iterate_in_threads, useful_threads
from agents.solvers.matching import DISCOUNTED, PLAIN, PLUS, PREDICTIVE_PLUS, Matching
from agents.solvers.self_play import SelfPlay
from agents.solvers.solver import SolverSettings, State
from agents.solvers.warm_start import firmness
from envs.arrays import Floats
from envs.tree.tree import Tree


class Algorithm(NamedTuple):
    rule: Matching
    averaging: float  # iteration t weighs t^averaging


def algorithm(name: str, settings: SolverSettings) -> Algorithm:
    alpha, beta = float(settings.positive_discount), float(settings.negative_discount)
    return {
        "cfr": Algorithm(Matching(PLAIN), averaging=0),
        "cfr+": Algorithm(Matching(PLUS), averaging=1),
        "dcfr": Algorithm(Matching(DISCOUNTED, alpha, beta), averaging=2),
        "pcfr+": Algorithm(Matching(PREDICTIVE_PLUS), averaging=2),
    }[name]


class CFR(SelfPlay):
    def __init__(self, tree: Tree, settings: SolverSettings, rule: Matching, averaging: float) -> None:
        super().__init__(tree, settings, averaging)
        self.rule, self.regrets = rule, np.zeros(tree.num_sequences)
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


def make_solver(name: str, tree: Tree, settings: SolverSettings) -> CFR:
    return CFR(tree, settings, *algorithm(name, settings))
