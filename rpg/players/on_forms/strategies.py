"""Policies as strategies of a sequence form: their game's compiled tree, or else its native form."""

import sys
from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeGuard

from envs.forms.form import Form, Vector
from envs.forms.passes import own_slots
from envs.forms.strategies import Strategy, Visit, from_folded_table, from_table, mixed, uniform
from envs.forms.tree_form import TreeForm
from rpg.players.native_table import NativeTable
from rpg.players.policy import Policy, UniformPolicy
from rpg.players.pool import Mixture
from rpg.players.seats import PolicySeats

if TYPE_CHECKING:
    from rpg.players.network import NetworkPolicy

# Rough costs on one core. They only choose between ways of measuring, so they must not depend on a clock.
_SECONDS_PER_WEIGHT, _SECONDS_PER_STATE = 2e-11, 3e-5


class Refinement(Policy):
    """A policy that is worked out from another's strategy, a section at a time."""

    blueprint: Policy
    seconds_per_slot: float

    @abstractmethod
    def refined(self, form: Form) -> Strategy: ...


def form_for(policies: Sequence[Policy]) -> Form:
    """The smallest form on which all of them are strategies. Raises `NoTree` if there is none."""
    game = policies[0].game
    form = game.native_form
    if form is None:
        return TreeForm(game.tree)
    return form if all(_keeps_to_classes(policy, form) for policy in policies) else form.unfolded()


def strategy_on(form: Form, policy: Policy) -> Strategy:
    """`form` is the one that `form_for` gave."""
    if isinstance(form, TreeForm):
        return form.following(policy.strategy())
    if _is_plain(policy, UniformPolicy):
        return uniform
    if isinstance(policy, NativeTable) and _is_plain(policy, NativeTable):
        own = policy.form
        return (from_table if own.layout == form.layout else from_folded_table)(own, policy.table)
    if isinstance(policy, PolicySeats) and not needs_states(policy, form):
        return _by_seat({seat: strategy_on(form, each) for seat, each in policy.policies.items()})
    if isinstance(policy, Mixture) and _is_plain(policy, Mixture):
        return mixed(form, [(strategy_on(form, each), weights) for each, weights in policy.used])
    if isinstance(policy, Refinement):
        return policy.refined(form)
    if _reads_inputs(policy, form):
        from rpg.players.on_forms.ask_network import by_inputs  # imports torch

        return by_inputs(policy)
    from rpg.players.on_forms.ask_states import by_states

    return by_states(policy, form)


def thinned_strategy(form: Form, policy: Policy) -> Strategy | None:
    """A cheap stand-in for `strategy_on`, whose figures estimate the policy's. None if there is none."""
    if not (form.can_thin and _reads_inputs(policy, form)):
        return None
    from rpg.players.on_forms.ask_network import by_likely_lines

    return by_likely_lines(policy)


def rough_seconds(form: Form, policy: Policy) -> float:
    """What measuring the policy on a native form costs, to within a factor of a few."""
    if isinstance(policy, Refinement):
        return rough_seconds(form, policy.blueprint) + policy.seconds_per_slot * form.num_slots
    if needs_states(policy, form):
        return _SECONDS_PER_STATE * form.num_slots / 2
    networks = [each.network for each in _members(policy) if _reads_inputs(each, form)]
    weights = sum(parameter.numel() for network in networks for parameter in network.parameters())
    return (form.seconds_per_slot + _SECONDS_PER_WEIGHT * weights / 2) * form.num_slots


def _keeps_to_classes(policy: Policy, form: Form) -> bool:
    """Whether it is certain to play alike at all the infostates that one of the form's stands for."""
    unfolded = any(isinstance(each, NativeTable) and each.unfolded for each in _members(policy))
    return not (unfolded or needs_states(policy, form))


def needs_states(policy: Policy, form: Form) -> bool:
    return not all(
        _is_plain(each, UniformPolicy) or _is_plain(each, NativeTable) or _reads_inputs(each, form)
        for each in _members(policy)
    )


def _members(policy: Policy) -> list[Policy]:
    if isinstance(policy, PolicySeats) and _is_plain(policy, PolicySeats):
        return [inner for each in policy.policies.values() for inner in _members(each)]
    if isinstance(policy, Mixture) and _is_plain(policy, Mixture):
        return [inner for each, _ in policy.used for inner in _members(each)]
    return _members(policy.blueprint) if isinstance(policy, Refinement) else [policy]


def _reads_inputs(policy: Policy, form: Form) -> TypeGuard["NetworkPolicy"]:
    module = sys.modules.get("rpg.players.network")  # importing it would import torch
    if module is None or not isinstance(policy, module.NetworkPolicy):
        return False
    return (
        _is_plain(policy, module.NetworkPolicy)
        and not policy.memory
        and policy.encoding.name in form.encodings
    )


def _is_plain(policy: Policy, kind: type[Policy]) -> bool:
    """A subclass, or an instance with a method of its own, may play in any way."""
    return type(policy) is kind and "probabilities" not in vars(policy)


def _by_seat(strategies: dict[int, Strategy]) -> Strategy:
    def strategy(visit: Visit) -> Vector:
        joined = uniform(visit)
        for seat, each in strategies.items():
            own = own_slots(visit.section, seat)
            joined[own] = each(visit)[own]
        return joined

    return strategy
