"""Regret matching and its variants, as rules that kernels apply to vectors of actions, in place.

A rule adds an iteration's regrets `r` to the accumulated regrets `R`, and writes the weights `w` in
proportion to which the next iteration plays. It treats each action alone, so one call serves any number of
infostates, in any order and in either precision.
"""

from typing import NamedTuple

from envs.arrays import Floats, Singles
from envs.tree.passes import kernel

Reals = Floats | Singles

PLAIN, PLUS, DISCOUNTED, PREDICTIVE_PLUS = range(4)


class Matching(NamedTuple):
    """A choice of rule. It is a number because a kernel that is given a function cannot be cached."""

    variant: int
    positive_discount: float = 0.0  # DISCOUNTED: α
    negative_discount: float = 0.0  # DISCOUNTED: β


@kernel
def regret_matching(r: Reals, R: Reals, w: Reals) -> None:
    """Hart and Mas-Colell 2000."""
    for a in range(len(R)):
        R[a] += r[a]
        w[a] = max(R[a], 0.0)


@kernel
def regret_matching_plus(r: Reals, R: Reals, w: Reals) -> None:
    """Tammelin 2014: a regret never falls below zero."""
    for a in range(len(R)):
        R[a] = max(R[a] + r[a], 0.0)
        w[a] = R[a]


@kernel
def discounted_regret_matching(r: Reals, R: Reals, w: Reals, t: float, alpha: float, beta: float) -> None:
    """Brown and Sandholm 2019: positive regrets shrink by t^α / (t^α + 1), negative ones likewise with β."""
    keep_positive, keep_negative = 1 / (1 + t**-alpha), 1 / (1 + t**-beta)
    for a in range(len(R)):
        total = R[a] + r[a]
        R[a] = total * (keep_positive if total > 0 else keep_negative)
        w[a] = max(R[a], 0.0)


@kernel
def predictive_regret_matching_plus(r: Reals, R: Reals, w: Reals) -> None:
    """Farina, Kroer and Sandholm 2021: play as if the latest regrets were about to come again."""
    for a in range(len(R)):
        R[a] = max(R[a] + r[a], 0.0)
        w[a] = max(R[a] + r[a], 0.0)


@kernel
def match_regrets(rule: Matching, iteration: int, r: Reals, R: Reals, w: Reals) -> None:
    if rule.variant == PLAIN:
        regret_matching(r, R, w)
    elif rule.variant == PLUS:
        regret_matching_plus(r, R, w)
    elif rule.variant == DISCOUNTED:
        discounted_regret_matching(r, R, w, float(iteration), rule.positive_discount, rule.negative_discount)
    else:
        predictive_regret_matching_plus(r, R, w)
