"""NashConv, split over the infostates.

Let q(I, a) be the value of taking a at I and best-responding from then on. Then

    leak(I) = reach(I) · (max_a q(I, a) − Σ_a π(a | I) q(I, a))

No leak is negative, and a player's leaks add up to their gain from best-responding: this is the performance
difference lemma (Kakade and Langford 2002) in the decision process that the other players leave to them.
"""

from dataclasses import dataclass, replace

import numpy as np

from envs.arrays import Floats, Mask
from envs.tree import exact
from envs.tree.tree import Tree


@dataclass(frozen=True)
class Leaks:
    leak: Floats  # [I]
    reach: Floats  # [I] the probability that play gets here
    action_value: Floats  # [S] q; NaN where chance and the others never lead, so that nothing defines it
    best: Mask  # [S] whether no action at the infostate has a higher q


def find_leaks(tree: Tree, strategy: Floats) -> Leaks:
    starts, owner = tree.first_sequence[:-1], tree.sequence_infostate
    others_reach = _others_reach(tree, strategy)
    counterfactual = exact.counterfactual_values(tree, strategy, best_response=True)
    q = np.divide(counterfactual, others_reach, out=np.full(len(owner), np.nan), where=others_reach > 0)

    shortfall = np.maximum.reduceat(q, starts)[owner] - q
    # Else an action that ties with the best would be reported as a mistake.
    tied = shortfall <= rounding_error(tree)
    shortfall[tied | np.isnan(shortfall)] = 0.0

    reach = exact.realization(tree, strategy)[tree.parent_sequence] * others_reach[starts]
    return Leaks(reach * np.add.reduceat(strategy * shortfall, starts), reach, q, tied)


def rounding_error(tree: Tree) -> float:
    """Values that are closer than this are taken as equal."""
    return 1e-12 * float(np.abs(tree.terminal_payoffs).max())


def _others_reach(tree: Tree, strategy: Floats) -> Floats:
    """[S] the reach due to chance and the other players: the counterfactual value, were every payoff 1."""
    ones = replace(tree, terminal_payoffs=np.ones_like(tree.terminal_payoffs))
    return exact.counterfactual_values(ones, strategy)
