"""The CFR family, with its whole loop in one kernel.

| solver | paper | rule at an infostate | iteration t weighs |
|---|---|---|---|
| cfr | Zinkevich et al. 2007 | regret matching | 1 |
| cfr+ | Tammelin 2014 | regret matching+ | t |
| dcfr | Brown and Sandholm 2019 | discounted regret matching | t² |
| pcfr+ | Farina, Kroer and Sandholm 2021 | predictive regret matching+ | t² |
"""

import math
from typing import NamedTuple

import numpy as np

from agents.regret.self_play import SelfPlay
from agents.regret.solver import SolverSettings, State
from envs.passes import back_up, gather_utility, kernel, normalize, realize
from envs.sequence_form import Blocks, Payoffs
from envs.tree import Floats, Tree


class Rule(NamedTuple):
    """R ← discount(R + r), then play in proportion to max(R + prediction · r, 0).

    After iteration t, a regret shrinks by t^x / (t^x + 1): x = ∞ keeps it, and x = −∞ drops it.
    """

    positive_discount: float = math.inf
    negative_discount: float = math.inf
    prediction: float = 0.0


@kernel
def discount(iteration: int, exponent: float) -> float:
    """t^x / (t^x + 1)"""
    if math.isinf(exponent):
        return 1.0 if exponent > 0 else 0.0
    return 1.0 / (1.0 + float(iteration) ** -exponent)


@kernel
def _apply_rule(rule: Rule, iteration: int, latest: Floats, regrets: Floats, weights: Floats) -> None:
    keep_positive = discount(iteration, rule.positive_discount)
    keep_negative = discount(iteration, rule.negative_discount)
    for s in range(len(regrets)):
        total = regrets[s] + latest[s]
        regrets[s] = total * (keep_positive if total > 0 else keep_negative)
        weights[s] = max(regrets[s] + rule.prediction * latest[s], 0.0)


@kernel
def _accumulate(weight: float, reach: Floats, reach_sum: Floats) -> None:
    for s in range(len(reach)):
        reach_sum[s] += weight * reach[s]


@kernel
def _iterate(
    blocks: Blocks,
    payoffs: Payoffs,
    rule: Rule,
    alternating: bool,
    averaging: float,
    iterations: tuple[int, int],
    vectors: tuple[Floats, Floats, Floats, Floats, Floats, Floats],
) -> None:
    strategy, regrets, reach_sum, reach, utility, scratch = vectors
    players = len(blocks.first_block) - 1
    for iteration in range(*iterations):
        _accumulate(float(iteration) ** averaging, reach, reach_sum)
        for player in range(players):
            start, end = blocks.first_slot[player], blocks.first_slot[player + 1]
            gather_utility(blocks, payoffs, player, reach, utility)
            back_up(blocks, player, strategy, utility, scratch, 1.0)
            _apply_rule(rule, iteration, utility[start:end], regrets[start:end], strategy[start:end])
            normalize(blocks, player, strategy, scratch)
            if alternating:
                realize(blocks, player, strategy, reach, scratch)
        if not alternating:
            for player in range(players):
                realize(blocks, player, strategy, reach, scratch)


class CFR(SelfPlay):
    def __init__(self, tree: Tree, settings: SolverSettings, rule: Rule, averaging: float) -> None:
        super().__init__(tree, settings, averaging)
        self.rule = rule
        self.regrets = np.zeros(tree.num_sequences)

    def _run(self, count: int) -> None:
        blocks, payoffs = self.form.blocks, self.form.payoffs
        iterations = (self.iterations + 1, self.iterations + 1 + int(count))
        vectors = (self.strategy, self.regrets, self.reach_sum, self.reach, self.utility, self.scratch)
        _iterate(blocks, payoffs, self.rule, self.alternating, self.averaging, iterations, vectors)
        self.iterations += int(count)

    def _per_slot(self) -> State:
        return {**super()._per_slot(), "regrets": self.regrets}


def make_solver(name: str, tree: Tree, settings: SolverSettings) -> CFR:
    rule, averaging = {
        "cfr": (Rule(), 0),
        "cfr+": (Rule(negative_discount=-math.inf), 1),
        "dcfr": (Rule(float(settings.positive_discount), float(settings.negative_discount)), 2),
        "pcfr+": (Rule(negative_discount=-math.inf, prediction=1.0), 2),
    }[name]
    return CFR(tree, settings, rule, averaging)
