"""Exact figures for policies, from their game's sequence form: its compiled tree, or a native one."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from envs.arrays import Floats
from envs.errors import NotExact
from envs.forms.evaluation import Outcome, Watcher, measure
from envs.forms.form import Form
from envs.forms.memory import require_memory
from envs.forms.responses import BestResponses
from envs.forms.strategies import Report, ignore
from envs.sampling.player import Player
from envs.tree import exact
from envs.tree.tree import Tree
from rpg.players.native_table import NativeTable
from rpg.players.on_forms.strategies import form_for, rough_seconds, strategy_on, thinned_strategy
from rpg.players.policy import Policy, TablePolicy
from rpg.runs.reporting.progress import ProgressBar, notify

_LONGEST_MATCH_SECONDS = 3_600


def exact_outcome(
    policies: Sequence[Policy],
    *,
    threads: int = 1,
    report: Report = ignore,
    form: Form | None = None,
    watcher: Watcher | None = None,
) -> Outcome:
    """Each policy is asked once, however many there are. `form` is by default `form_for(policies)`."""
    form = form or form_for(policies)
    _require_room(form, policies, threads)
    strategies = [strategy_on(form, policy) for policy in policies]
    return measure(form, strategies, threads=threads, report=report, watcher=watcher)


def _require_room(form: Form, policies: Sequence[Policy], threads: int) -> None:
    require_memory(
        bytes_needed(form, policies, threads),
        f"Exact evaluation of {policies[0].game.name}",
        "Measure by sampling: add --approximate, or --against with --episodes.",
    )


def thinned_nash_conv(policy: Policy, threads: int = 1) -> float:
    """An estimate, for a policy that has a `thinned_strategy`."""
    form = form_for([policy])
    _require_room(form, [policy], threads)
    strategy = thinned_strategy(form, policy) or strategy_on(form, policy)
    return measure(form, [strategy], threads=threads).nash_conv(0)


def exact_report(
    policy: Policy, *, threads: int = 1, report: Report = ignore, sections: int | None = None
) -> dict[str, Any]:
    """With `sections`, an estimate from about that many of the form's, if it has such a sample."""
    form = None if sections is None else form_for([policy]).sample(sections)
    return (
        figures(exact_outcome([policy], threads=threads, report=report, form=form)) | policy.game.recall_note
    )


def native_matches(players: Sequence[Player], threads: int, progress: bool) -> Outcome | None:
    """Every pairing on a native form. None, saying why, if the matches must be sampled after all."""
    policies = [player for player in players if isinstance(player, Policy)]
    if len(policies) < len(players) or players[0].game.native_form is None:
        return None
    if (seconds := exact_seconds(*policies)) > _LONGEST_MATCH_SECONDS:
        notify(f"Sampling the matches, since exact ones would take roughly {seconds / 3_600:,.0f} h of CPU.")
        return None
    try:
        with exact_bar(policies, progress) as bar:
            return exact_outcome(policies, threads=threads, report=bar.update)
    except NotExact as obstacle:
        notify(f"Sampling the matches. {obstacle.args[0]}")
        return None


def exact_bar(policies: Sequence[Policy], progress: bool) -> ProgressBar:
    """A tree takes too little time to need one."""
    form = policies[0].game.native_form
    if form is None or not progress:
        return ProgressBar("", enabled=False)
    if (needed := form_for(policies)).layout != form.layout:
        notify(
            f"A policy here may tell suits apart, so all {needed.num_sections - 1:,} boards are needed, "
            f"and not only the {form.num_sections - 1:,} that differ by more than their suits."
        )
    return ProgressBar("measuring exactly")


def figures(outcome: Outcome, policy: int = 0) -> dict[str, Any]:
    nash_conv, gains = outcome.nash_conv(policy), outcome.gains(policy)
    values = outcome.values(policy)
    return {
        "nash_conv": nash_conv,
        "exploitability": nash_conv / len(gains),
        "gains": gains,
        "values": values,
    }


def exact_seconds(*policies: Policy) -> float:
    """Roughly what `exact_outcome` costs on one core, on a native form."""
    form = form_for(policies)
    return sum(rough_seconds(form, policy) for policy in policies)


def bytes_needed(form: Form, policies: Sequence[Policy], threads: int = 1) -> int:
    """A strategy and a reach for each policy, and two more vectors, in each section in use."""
    tables = sum(policy.table.nbytes for policy in policies if isinstance(policy, NativeTable))
    sections = min(threads + 1, form.num_sections)
    return form.bytes_needed + tables + 16 * (len(policies) + 1) * form.largest_section * sections


def best_response(policy: Policy, *, threads: int = 1, report: Report = ignore) -> tuple[Policy, Outcome]:
    """The pure policy that best-responds in each seat to `policy` in the others, and `policy`'s outcome."""
    game = policy.game
    if game.native_form is None:
        table = TablePolicy(game, policy.strategy())
        return TablePolicy(game, exact.best_response(game.tree, table.strategy())), exact_outcome([table])
    form = form_for([policy])
    needed = bytes_needed(form, [policy], threads) + 4 * form.num_slots
    require_memory(needed, f"A table of best responses in {game.name}", "Train one, with --approximate.")
    responses = BestResponses(form)
    outcome = exact_outcome([policy], threads=threads, report=report, form=form, watcher=responses)
    unfolded = form.layout != game.native_form.layout
    return NativeTable(game, responses.table, unfolded=unfolded), outcome


def exact_returns(returns: Floats, seats: list[int] | None = None) -> dict[str, Any]:
    seats = seats or list(range(len(returns)))
    by_seat = [earned if seat in seats else None for seat, earned in enumerate(returns.tolist())]
    return {"return": float(returns[seats].mean()), "returns": by_seat, "ci95": 0.0}


def seat_returns(tree: Tree, strategy: Floats, opponent: Floats, sides: list[list[int]]) -> Floats:
    """[P] what `strategy` earns on each side while `opponent` plays all the other seats."""
    returns = np.zeros(tree.num_players)
    for side in sides:
        mixed = opponent.copy()
        for own in map(tree.player_sequences, side):
            mixed[own] = strategy[own]
        returns[side] = exact.values(tree, mixed)[side]
    return returns


def may_follow(measuring: float, training: float) -> bool:
    """In seconds. A measurement may outlast a short run, but not by minutes."""
    return measuring <= 10 + 5 * training
