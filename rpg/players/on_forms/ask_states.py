"""The strategy, on a native form, of a policy that only answers OpenSpiel's states."""

import threading
from collections.abc import Sequence

import numpy as np
import pyspiel

from envs.arrays import Floats
from envs.errors import NotExact
from envs.forms.form import Form, Vector
from envs.forms.passes import normalize
from envs.forms.strategies import Strategy, Visit, entries, infostate_at, infostate_places
from envs.game import Game
from rpg.players.decisions import some_decisions
from rpg.players.native_table import native_parts
from rpg.players.policy import Policy, checked_mixes

_STATES_AT_ONCE = 4_096
_STATES_PROBED = 500  # for each seat


def by_states(policy: Policy, form: Form) -> Strategy:
    """One state stands for each infostate. The policy is first tried at others, to see that it may."""
    if policy.game.native_form is not None:  # a river's form holds few of the game's states
        _probe(policy, form)
    one_at_a_time = threading.Lock()  # a user's policy need not be safe for threads

    def strategy(visit: Visit) -> Vector:
        section, total = visit.section, len(visit.section.blocks.parent)
        weights = np.zeros(section.num_slots, visit.dtype)
        for start in range(0, total, _STATES_AT_ONCE):
            infostates = np.arange(start, min(start + _STATES_AT_ONCE, total))
            infostates = infostates[infostate_places(section, infostates)[1] > 1]
            if len(infostates):
                states = states_after(policy.game, section.histories(infostates))
                with one_at_a_time:
                    mixes = checked_mixes(policy, states)
                    if others := section.other_histories(infostates):
                        _require_same(policy, states, mixes, others)
                legal = policy.game.features.legal(states)
                weights[entries(infostate_places(section, infostates)[0], legal)[legal]] = mixes[legal]
            visit.report(start / total)
        normalize(section.blocks, weights)
        return weights

    return strategy


def states_after(game: Game, histories: Sequence[Sequence[int]]) -> list[pyspiel.State]:
    states, root = [], game.spiel.new_initial_state()
    for history in histories:
        states.append(state := root.clone())
        for action in history:
            state.apply_action(action)
    return states


def _probe(policy: Policy, form: Form) -> None:
    """A state shows every player's secrets, and the exact figures would hide it if the policy used them."""
    states = [
        x for own in some_decisions(policy.game, _STATES_PROBED) for x in own if len(x.legal_actions()) > 1
    ]
    simulator, histories = native_parts(policy.game)[0].simulator, []
    places = form.locate(simulator.replay([state.history() for state in states])).first
    for number, place in zip(form.section_at(places).tolist(), places, strict=True):
        section = form.section(number)
        histories += section.histories(infostate_at(section, np.array([place - form.first_slot[number]])))
    if states:
        _require_same(policy, states, checked_mixes(policy, states), histories)


def _require_same(policy: Policy, states: list[pyspiel.State], mixes: Floats, alike: list[list[int]]) -> None:
    differs = np.abs(checked_mixes(policy, states_after(policy.game, alike)) - mixes).max(axis=1) > 1e-4
    if differs.any():
        i = int(differs.argmax())
        raise NotExact(
            f"The policy answers differently after actions {states[i].history()} and {alike[i]}, which its "
            f"player cannot tell apart in {policy.game.name}, so it has no exact figures.",
            "Measure it by sampling: add --approximate, or --against with --episodes.",
        )
