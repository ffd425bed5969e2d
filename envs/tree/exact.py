"""Exact values, best responses and NashConv: one pass over the payoffs, one over the infostates."""

import numpy as np

from envs.arrays import Floats
from envs.errors import InputError
from envs.tree.passes import back_up, back_up_best, gather_utility, kernel, realize
from envs.tree.sequence_form import Blocks, Payoffs, Slots, sequence_form
from envs.tree.tree import Tree


def realization(tree: Tree, strategy: Floats) -> Floats:
    """[S] each sequence's probability under its own player's choices alone."""
    form = sequence_form(tree)
    return _realize_all(form.blocks, form.sequence, _checked(tree, strategy)).take(form.slot)


def utilities(tree: Tree, strategy: Floats) -> Floats:
    """[S] the payoffs of the terminals right after each sequence, weighted by chance and the others."""
    return _utility_by_slot(tree, strategy).take(sequence_form(tree).slot)


def counterfactual_values(tree: Tree, strategy: Floats, *, best_response: bool = False) -> Floats:
    """[S] each sequence's counterfactual value, its player then following `strategy` or best-responding."""
    form, value = sequence_form(tree), _utility_by_slot(tree, strategy)
    in_slots, scratch = _checked(tree, strategy).take(form.sequence), np.empty(tree.num_infostates)
    for part in range(form.blocks.first_part[-1]):
        if best_response:
            back_up_best(form.blocks, part, value, scratch)
        else:
            back_up(form.blocks, part, in_slots, value, scratch, 0.0)
    return value.take(form.slot)


def values(tree: Tree, strategy: Floats) -> Floats:
    """[P] expected payoffs."""
    return _payoffs(tree, strategy)[0]


def best_response_values(tree: Tree, strategy: Floats) -> Floats:
    """[P] what each player gets by best-responding to the others."""
    return _payoffs(tree, strategy)[1]


def best_response(tree: Tree, strategy: Floats) -> Floats:
    """A pure strategy holding each player's best response to the others in `strategy`."""
    value = tree.to_rows(counterfactual_values(tree, strategy, best_response=True))
    best = np.where(tree.legal, value, -np.inf).argmax(axis=1)
    return tree.from_rows((np.arange(value.shape[1]) == best[:, None]).astype(np.float64))


def nash_conv(tree: Tree, strategy: Floats) -> float:
    """The sum over players of the gain from best-responding."""
    expected, best = _payoffs(tree, strategy).tolist()
    # No gain is below 0 but by rounding. The order of max's arguments lets a NaN through.
    return sum(max(high - low, 0.0) for low, high in zip(expected, best, strict=True))


def _checked(tree: Tree, strategy: Floats) -> Floats:
    """The kernels check no bounds."""
    if np.shape(strategy) != (tree.num_sequences,):
        raise InputError(
            f"The strategy has shape {np.shape(strategy)}. Give {tree.num_sequences} probabilities, "
            "one for each sequence of this game."
        )
    return np.ascontiguousarray(strategy, dtype=np.float64)


def _utility_by_slot(tree: Tree, strategy: Floats) -> Floats:
    form, utility = sequence_form(tree), np.empty(tree.num_sequences)
    reach = _realize_all(form.blocks, form.sequence, _checked(tree, strategy))
    for part in range(form.blocks.first_part[-1]):
        gather_utility(form.blocks, form.payoffs, part, reach, utility)
    return utility


def _payoffs(tree: Tree, strategy: Floats) -> Floats:
    form = sequence_form(tree)
    return _expected_and_best(form.blocks, form.payoffs, form.sequence, _checked(tree, strategy))


@kernel
def _realize_all(blocks: Blocks, sequence: Slots, strategy: Floats) -> Floats:
    """The reaches in slot order, of a strategy in the tree's order."""
    reach, scratch = np.empty(len(strategy)), np.empty(len(blocks.parent))
    for s in range(len(reach)):
        reach[s] = strategy[sequence[s]] if s >= blocks.first_slot[0] else 1.0
    for part in range(blocks.first_part[-1]):
        realize(blocks, part, reach, reach, scratch)
    return reach


@kernel
def _expected_and_best(blocks: Blocks, payoffs: Payoffs, sequence: Slots, strategy: Floats) -> Floats:
    """[2, P] each player's expected payoff, and that of a best response."""
    reach = _realize_all(blocks, sequence, strategy)
    utility, scratch = np.empty(len(reach)), np.empty(len(blocks.parent))
    result = np.empty((2, len(blocks.first_part) - 1))
    for player in range(result.shape[1]):
        expected = 0.0
        for part in range(blocks.first_part[player], blocks.first_part[player + 1]):
            gather_utility(blocks, payoffs, part, reach, utility)
            if part == blocks.first_part[player]:
                expected += utility[player]
            for s in range(blocks.first_slot[part], blocks.first_slot[part + 1]):
                expected += reach[s] * utility[s]
            back_up_best(blocks, part, utility, scratch)
        result[0, player], result[1, player] = expected, utility[player]
    return result
