"""What the page shows of a native game, whose infostates are too many to list: those that leak most."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyspiel

from envs.forms.evaluation import Outcome
from envs.forms.leaks import Leak, WorstLeaks
from envs.forms.strategies import Report
from rpg.evaluation.exact import exact_outcome
from rpg.players.on_forms.ask_states import states_after
from rpg.players.on_forms.strategies import form_for
from rpg.players.policy import Policy
from rpg.viewing.displays.display import Display
from rpg.viewing.labels import actions_at, label_states

LEAKS_SHOWN = 200
_ROUNDING = 1e-6  # of the payoffs' range, since the work is partly in single precision


class Shown(NamedTuple):
    outcome: Outcome
    details: dict[str, Any]  # for the page's script
    leaks: list[dict[str, Any]]  # for the caller, the largest first
    others_mix: Sequence[float | None]  # the second policy's, at each sequence that is shown


def worst_leaks(policies: Sequence[Policy], display: Display | None, threads: int, report: Report) -> Shown:
    """Of the first of one or two policies."""
    game, form = policies[0].game, form_for(policies)
    watcher, rounding = WorstLeaks(form, LEAKS_SHOWN), _ROUNDING * game.payoff_range
    outcome = exact_outcome(policies, threads=threads, report=report, form=form, watcher=watcher)
    leaks = watcher.worst
    states = states_after(game, [leak.history for leak in leaks])
    labels = label_states(display, enumerate(states))
    actions = [actions_at(labels, i) for i in range(len(states))]
    described = list(map(_describe, leaks, states, actions))
    details = {
        "rounding_error": rounding,
        "num_infostates": form.num_infostates,
        "in_classes": form.layout != form.unfolded().layout,
        "labels": labels,
        "infostates": {
            "name": [each["infostate"] for each in described],
            **{key: [each[key] for each in described] for key in ("player", "reach", "leak")},
            "first_sequence": np.cumsum([0, *map(len, actions)]).tolist(),
        },
        "sequences": {
            "probability": [share for leak in leaks for share in leak.probabilities],
            "value": [value for leak in leaks for value in leak.values],
            "best": [int(value >= max(leak.values) - rounding) for leak in leaks for value in leak.values],
        },
    }
    compared = states and len(policies) > 1
    others = policies[1].probabilities(states)[game.features.legal(states)].tolist() if compared else []
    return Shown(outcome, details, described, others)


def _describe(leak: Leak, state: pyspiel.State, actions: list[str]) -> dict[str, Any]:
    return {
        "player": state.current_player(),
        "infostate": state.information_state_string(),
        "leak": leak.leak,
        "reach": leak.reach,
        "best_action": actions[int(np.argmax(leak.values))],
    }
