"""The CFR family, with its whole loop in one kernel.

| solver | paper | rule at an infostate | iteration t weighs |
|---|---|---|---|
| cfr | Zinkevich et al. 2007 | regret matching | 1 |
| cfr+ | Tammelin 2014 | regret matching+ | t |
| dcfr | Brown and Sandholm 2019 | discounted regret matching | t² |
| pcfr+ | Farina, Kroer and Sandholm 2021 | predictive regret matching+ | t² |
"""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from agents.solvers.self_play import SelfPlay
from agents.solvers.solver import SolverSettings, State
from envs.arrays import Floats
from envs.tree.passes import back_up, gather_utility, kernel, normalize, realize
from envs.tree.sequence_form import Blocks, Payoffs
from envs.tree.tree import Tree


class Rule(NamedTuple):
    """R ← discount(R + r), then play in proportion to max(R + prediction · r, 0).

    After iteration t, a regret shrinks by t^x / (t^x + 1): x = ∞ keeps it, and x = −∞ drops it.
    """

    positive_discount: float = math.inf
    negative_discount: float = math.inf
    prediction: float = 0.0


class _Work(NamedTuple):
    """What an iteration reads and writes. The vectors are float64[S], in slot order."""

    blocks: Blocks
    payoffs: Payoffs
    rule: Rule
    alternating: bool
    averaging: float
    strategy: Floats
    reach: Floats
    reach_sum: Floats
    regrets: Floats
    utility: Floats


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
def _add_to_average(weight: float, reach: Floats, reach_sum: Floats) -> None:
    for s in range(len(reach)):
        reach_sum[s] += weight * reach[s]


@kernel
def _update(work: _Work, iteration: int, part: int, scratch: Floats) -> None:
    """One part's share of an iteration. Its reach is left as it was if the updates are simultaneous."""
    blocks, strategy, reach, utility = work.blocks, work.strategy, work.reach, work.utility
    own = slice(blocks.first_slot[part], blocks.first_slot[part + 1])
    _add_to_average(float(iteration) ** work.averaging, reach[own], work.reach_sum[own])
    gather_utility(blocks, work.payoffs, part, reach, utility)
    back_up(blocks, part, strategy, utility, scratch, 1.0)
    _apply_rule(work.rule, iteration, utility[own], work.regrets[own], strategy[own])
    normalize(blocks, part, strategy, scratch)
    if work.alternating:
        realize(blocks, part, strategy, reach, scratch)


@kernel
def _iterate(work: _Work, start: int, stop: int, scratch: Floats) -> None:
    parts = work.blocks.first_part[-1]
    for iteration in range(start, stop):
        for part in range(parts):
            _update(work, iteration, part, scratch)
        if not work.alternating:
            for part in range(parts):
                realize(work.blocks, part, work.strategy, work.reach, scratch)


class CFR(SelfPlay):
    def __init__(self, tree: Tree, settings: SolverSettings, rule: Rule, averaging: float) -> None:
        super().__init__(tree, settings, averaging)
        self.rule, self.regrets = rule, np.zeros(tree.num_sequences)
        # With fewer than two parts each, threads would spend longer waiting than working.
        self.threads = max(1, min(settings.threads, int(np.diff(self.form.blocks.first_part).max()) // 2))

    def _run(self, count: int) -> None:
        vectors = (self.strategy, self.reach, self.reach_sum, self.regrets, self.utility)
        work = _Work(
            self.form.blocks, self.form.payoffs, self.rule, self.alternating, self.averaging, *vectors
        )
        start, stop = self.iterations + 1, self.iterations + 1 + count
        if self.threads == 1:
            _iterate(work, start, stop, self.scratch)
        else:
            self._iterate_in_threads(work, start, stop)
        self.iterations += count

    def _iterate_in_threads(self, work: _Work, start: int, stop: int) -> None:
        """The iterates of `_iterate`: parts share only the empty sequence's utility, which none reads."""

        def update(iteration: int, parts: range, scratch: Floats) -> None:
            for part in parts:
                _update(work, iteration, part, scratch)

        scratches = np.empty((self.threads, len(self.scratch)))
        with ThreadPoolExecutor(self.threads) as pool:
            for iteration in range(start, stop):
                for parts in map(self.form.parts, range(self.tree.num_players)):
                    shares = [parts[thread :: self.threads] for thread in range(self.threads)]
                    list(pool.map(update, [iteration] * self.threads, shares, scratches))
                if not self.alternating:
                    self._realize_all()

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
