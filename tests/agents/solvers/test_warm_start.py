import numpy as np
import pytest
from support.solvers import KUHN_3, solved, tree_of

from agents.solvers.form_cfr import FormCFR
from agents.solvers.solver import SolverSettings
from agents.solvers.warm_start import WarmStart
from envs.forms.tree_form import TreeForm
from envs.tree import exact


def start_at(tree, strategy):
    form = TreeForm(tree)
    return WarmStart(form, form.following(strategy), np.ptp(tree.terminal_payoffs))


def started(game, solver, strategy, **settings):
    running = solved(game, solver, 0, **settings)
    running.start_from(start_at(tree_of(game), strategy))
    return running


@pytest.mark.parametrize(
    ("solver", "settings"),
    [
        *((name, {}) for name in ("cfr", "cfr+", "dcfr", "pcfr+", "rcfr", "pgpi", "acpi")),
        ("rcfr", {"power": 3.0}),
        ("rcfr", {"link": "exponential"}),
    ],
)
def test_the_start_lasts_and_is_improved_on(solver, settings):
    tree, given = tree_of("leduc_poker"), solved("leduc_poker", "cfr+", 200).average()
    exact_features = {"partitions": 1, "buckets": 1000} if solver == "rcfr" else {}
    running = started("leduc_poker", solver, given, **settings, **exact_features)
    assert running.current() == pytest.approx(given) and running.average() == pytest.approx(given)
    running.iterate(1)
    assert exact.nash_conv(tree, running.current()) < 0.5  # from scratch, above 4
    for count in (9, 40):
        running.iterate(count)
        assert exact.nash_conv(tree, running.average()) < 1.5 * exact.nash_conv(tree, given)
    running.iterate(450)
    if solver in ("pgpi", "acpi"):  # by themselves they are far from as good as the start
        to_beat = exact.nash_conv(tree, solved("leduc_poker", solver, 500).average()) / 3
    else:
        to_beat = 0.9 * exact.nash_conv(tree, given)
    assert exact.nash_conv(tree, running.average()) < to_beat


@pytest.mark.parametrize("game", ["leduc_poker", KUHN_3])
def test_a_poor_start_is_forgotten(game):
    tree = tree_of(game)
    running = started(game, "cfr+", exact.best_response(tree, tree.uniform()))
    running.iterate(300)
    cold = solved(game, "cfr+", 300)
    assert exact.nash_conv(tree, running.average()) < 3 * exact.nash_conv(tree, cold.average())


@pytest.mark.parametrize("solver", ["cfr", "dcfr", "pcfr+"])
def test_both_kinds_of_cfr_go_on_alike(solver):
    tree, given = tree_of("leduc_poker"), solved("leduc_poker", "cfr", 30).average()
    on_tree, on_form = (
        started("leduc_poker", solver, given),
        FormCFR(solver, TreeForm(tree), SolverSettings()),
    )
    on_form.start_from(start_at(tree, given))
    on_tree.iterate(5), on_form.iterate(5)
    average = tree.normalize(on_form.average()[on_tree.form.slot].astype(float))
    assert average == pytest.approx(on_tree.average(), abs=1e-4)


def test_rcfr_claims_no_bound_after_a_start_even_when_restored():
    settings = {"updates": "simultaneous", "partitions": 1}
    running = started("kuhn_poker", "rcfr", solved("kuhn_poker", "cfr", 10).average(), **settings)
    again = solved("kuhn_poker", "rcfr", 0, **settings)
    assert "exploitability_bound" in again.metrics()
    again.restore(running.state())
    assert "exploitability_bound" not in running.metrics() | again.metrics()
