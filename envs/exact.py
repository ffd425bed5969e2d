"""Exact values, best responses and NashConv: one loop over terminals, one over infostates."""

import numpy as np
from numba import njit

from envs.tree import Floats, Indices, Tree


@njit(cache=True)
def _realization(first: Indices, parent: Indices, strategy: Floats) -> Floats:
    reach = strategy.copy()
    for i in range(len(parent)):
        for s in range(first[i], first[i + 1]):
            reach[s] *= reach[parent[i]]
    return reach


@njit(cache=True)
def _utilities(sequences: Indices, chance: Floats, payoffs: Floats, reach: Floats) -> Floats:
    utility = np.zeros(len(reach))
    players = sequences.shape[1]
    for z in range(len(chance)):
        for p in range(players):
            weight = chance[z] * payoffs[z, p]
            for other in range(players):
                if other != p:
                    weight *= reach[sequences[z, other]]
            utility[sequences[z, p]] += weight
    return utility


@njit(cache=True)
def _back_up(first: Indices, parent: Indices, strategy: Floats, value: Floats, best: bool) -> Floats:
    for i in range(len(parent) - 1, -1, -1):
        total = -np.inf if best else 0.0
        for s in range(first[i], first[i + 1]):
            total = max(total, value[s]) if best else total + strategy[s] * value[s]
        value[parent[i]] += total
    return value


def realization(tree: Tree, strategy: Floats) -> Floats:
    """[S] each sequence's probability under its own player's choices alone."""
    return _realization(tree.first_sequence, tree.parent_sequence, strategy)


def utilities(tree: Tree, strategy: Floats) -> Floats:
    """[S] the payoffs of the terminals right after each sequence, weighted by chance and the others."""
    reach = realization(tree, strategy)
    return _utilities(tree.terminal_sequences, tree.terminal_chance, tree.terminal_payoffs, reach)


def counterfactual_values(tree: Tree, strategy: Floats, *, best_response: bool = False) -> Floats:
    """[S] each sequence's counterfactual value, its player then following `strategy` or best-responding."""
    utility = utilities(tree, strategy)
    return _back_up(tree.first_sequence, tree.parent_sequence, strategy, utility, best_response)


def values(tree: Tree, strategy: Floats) -> Floats:
    """[P] expected payoffs."""
    return counterfactual_values(tree, strategy)[: tree.num_players]


def best_response_values(tree: Tree, strategy: Floats) -> Floats:
    """[P] what each player gets by best-responding to the others."""
    return counterfactual_values(tree, strategy, best_response=True)[: tree.num_players]


def best_response(tree: Tree, strategy: Floats) -> Floats:
    """A pure strategy holding each player's best response to the others in `strategy`."""
    value = tree.to_rows(counterfactual_values(tree, strategy, best_response=True))
    best = np.where(tree.legal, value, -np.inf).argmax(axis=1)
    return tree.from_rows((np.arange(value.shape[1]) == best[:, None]).astype(np.float64))


def nash_conv(tree: Tree, strategy: Floats) -> float:
    """The sum over players of the gain from best-responding."""
    return float((best_response_values(tree, strategy) - values(tree, strategy)).sum())
