from dataclasses import replace

import numpy as np
import pyspiel
import pytest
from support.solvers import GOOFSPIEL, KUHN_3, game_of, solved, tree_of

from agents.regret.projection import project_onto_simplex
from agents.solvers.hashed_ridge import Ridge, tug_of_war_features
from agents.solvers.registry import settings_read
from envs.errors import InputError
from envs.tree import exact, sequence_form
from rpg.players.solved.solvers import solved_bot

TABULAR = ["cfr", "cfr+", "dcfr", "pcfr+", "rcfr", "pgpi", "acpi"]


@pytest.mark.parametrize(
    ("game", "solver", "expected"),
    [
        ("kuhn_poker", "cfr", [0.13739759, 0.01645195, 0.00233716, 0.00187523]),
        ("kuhn_poker", "cfr+", [0.06537418, 0.00238881, 0.00034539, 0.00017473]),
        ("leduc_poker", "cfr", [1.77715797, 0.19143271, 0.04301442, 0.02363562]),
        ("leduc_poker", "cfr+", [1.2208778, 0.02683199, 0.00187727, 0.0005143]),
    ],
)
def test_bots_reach_the_figures_of_openspiels_solvers(game, solver, expected):
    found = [
        exact.nash_conv(tree_of(game), solved_bot(game_of(game), solver, n).strategy())
        for n in (10, 100, 500, 1000)
    ]
    assert found[:2] == pytest.approx(expected[:2], abs=1e-8)
    assert found[2:] == pytest.approx(expected[2:], rel=0.05)  # rounding differences grow over a long run


@pytest.mark.parametrize("game", [KUHN_3, "first_sealed_auction(max_value=4)", "matrix_bos", GOOFSPIEL])
@pytest.mark.parametrize(("solver", "peer"), [("cfr", pyspiel.CFRSolver), ("cfr+", pyspiel.CFRPlusSolver)])
def test_the_average_equals_openspiels(game, solver, peer):
    tree, theirs = tree_of(game), peer(game_of(game).spiel)
    for _ in range(10):
        theirs.evaluate_and_update_policy()
    table = theirs.tabular_average_policy().policy_table()
    expected = [probability for name in tree.names for _, probability in sorted(table[name])]
    assert solved(game, solver, 10).average()[tree.num_players :] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("solver", TABULAR)
@pytest.mark.parametrize("updates", ["alternating", "simultaneous"])
def test_every_solver_finds_the_value_of_kuhn(solver, updates):
    tree, average = tree_of("kuhn_poker"), solved("kuhn_poker", solver, 2000, updates=updates).average()
    assert exact.nash_conv(tree, average) < 0.025
    assert exact.values(tree, average)[0] == pytest.approx(-1 / 18, abs=0.005)


@pytest.mark.parametrize("solver", TABULAR)
def test_splitting_a_run_or_restoring_it_changes_no_bit(solver):
    whole, first = solved("leduc_poker", solver, 30), solved("leduc_poker", solver, 7)
    first.metrics(), first.average()
    first.iterate(4)
    second = solved("leduc_poker", solver, 0)
    second.restore(first.state())
    second.iterate(19)
    for name, array in whole.state().items():
        assert second.state()[name].tobytes() == array.tobytes(), name
    with pytest.raises(InputError, match="does not fit"):
        solved("kuhn_poker", solver, 0).restore(whole.state())
    with pytest.raises(InputError, match="iterations is -1"):
        whole.iterate(-1)


@pytest.mark.parametrize("updates", ["alternating", "simultaneous"])
def test_threads_change_no_bit(updates, monkeypatch):
    monkeypatch.setattr(sequence_form, "PART_SLOTS", 100)
    tree = replace(tree_of("leduc_poker"))
    one, three = (solved(tree, "dcfr", 20, updates=updates, threads=threads) for threads in (1, 3))
    assert three.threads == 3
    assert one.average().tobytes() == three.average().tobytes()


CHANGES = {
    "updates": "simultaneous",
    "averaging": 3.0,
    "positive_discount": 1.0,
    "negative_discount": 1.0,
    "step_size": 2.0,
    "step_rule": "reach",
    "link": "exponential",
    "power": 3.0,
    "temperature": 2.0,
    "partitions": 2,
    "buckets": 3,
    "ridge": 1.0,
    "seed": 1,
}


@pytest.mark.parametrize("solver", TABULAR)
def test_a_solver_reads_exactly_the_settings_that_it_accepts(solver):
    base = {"partitions": 1, "buckets": 2}
    usual = solved("kuhn_poker", solver, 10, **base).average()
    felt = {
        key
        for key, x in CHANGES.items()
        if (solved("kuhn_poker", solver, 10, **base | {key: x}).average() != usual).any()
    }
    assert felt == set(settings_read(solver, "polynomial")) - {"threads"}


STEPPING = [
    ("pgpi", {}),
    ("acpi", {}),
    ("rcfr", {"link": "exponential", "partitions": 1, "buckets": 1000}),
    ("perturbed", {"local_minimizer": "gradient_descent", "epsilon": 0.0}),
]


@pytest.mark.parametrize(("solver", "settings"), STEPPING)
@pytest.mark.parametrize("game", ["leduc_poker", "liars_dice(dice_sides=3)", GOOFSPIEL])
def test_a_default_step_keeps_up_with_cfr_in_any_units(game, solver, settings):
    tree = tree_of(game)
    found = solved(tree, solver, 200, **settings).average()
    assert exact.nash_conv(tree, found) < 3 * exact.nash_conv(tree, solved(tree, "cfr", 200).average())
    early = solved(tree, solver, 10, **settings).average()
    for unit in (2.0**-20, 2.0**20):
        scaled = replace(tree, terminal_payoffs=tree.terminal_payoffs * unit)
        assert solved(scaled, solver, 10, **settings).average() == pytest.approx(early, abs=1e-9)


def test_the_default_step_by_reach_is_as_good_where_no_action_is_dropped_too_soon():
    tree = tree_of("liars_dice(dice_sides=3)")
    found, cfr = solved(tree, "pgpi", 300, step_rule="reach"), solved(tree, "cfr", 300)
    assert exact.nash_conv(tree, found.average()) < 3 * exact.nash_conv(tree, cfr.average())


def test_the_default_step_is_over_the_root_of_the_squared_positive_regrets():
    tree, squares = tree_of("leduc_poker"), 0.0
    running = solved(tree, "pgpi", 0, updates="simultaneous")
    for _ in range(4):
        strategy = running.current()
        values = tree.to_rows(exact.counterfactual_values(tree, strategy))
        rows = tree.to_rows(strategy)
        regrets = (values - (rows * values).sum(axis=1, keepdims=True)) * tree.legal
        squares += (regrets.clip(0) ** 2).sum(axis=1, keepdims=True)
        clear = squares[:, 0] > 1e-20  # elsewhere rounding decides
        moved = np.where(tree.legal, rows + regrets / np.sqrt(squares.clip(1e-20)), -1e9)
        running.iterate(1)
        assert tree.to_rows(running.current())[clear] == pytest.approx(project_onto_simplex(moved[clear]))


def test_gradient_descent_that_was_stored_with_a_fixed_step_keeps_it():
    settings = {"local_minimizer": "gradient_descent", "epsilon": 0.0}
    running = solved("kuhn_poker", "perturbed", 0, **settings)
    running.restore({name: array for name, array in running.state().items() if name != "step"})
    running.iterate(5)
    again = solved("kuhn_poker", "perturbed", 0, **settings)
    again.restore(running.state())
    again.iterate(5)
    assert again.current() == pytest.approx(solved("kuhn_poker", "acpi", 10, step_size=1.0).current())


@pytest.mark.parametrize("solver", ["pgpi", "acpi"])
def test_the_reach_rule_ascends_the_gradient_of_the_expected_payoff(solver):
    tree = tree_of("kuhn_poker")
    running = solved(tree, solver, 3, step_size=1.0, step_rule="reach", updates="simultaneous")
    strategy, expected = running.current(), running.current()
    for infostate, player in enumerate(tree.infostate_player):
        own = tree.sequences(infostate)
        moved = [exact.values(tree, strategy + step)[player] for step in np.eye(len(strategy))[own]]
        gradient = np.array(moved) - exact.values(tree, strategy)[player]
        expected[own] = project_onto_simplex(strategy[own] + gradient / np.sqrt(4))
    running.iterate(1)
    assert running.current() == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("game", ["leduc_poker", KUHN_3, GOOFSPIEL])
@pytest.mark.parametrize("updates", ["alternating", "simultaneous"])
def test_rcfr_with_exact_features_is_cfr(game, updates):
    tree = tree_of(game)
    jitter = np.random.default_rng(0).normal(0, 0.1, tree.terminal_payoffs.shape)  # breaks exact ties
    tree = replace(tree, terminal_payoffs=tree.terminal_payoffs + jitter)
    rcfr = solved(tree, "rcfr", 30, partitions=1, buckets=tree.num_infostates, updates=updates)
    cfr = solved(tree, "cfr", 30, updates=updates)
    assert np.abs(rcfr.current() - cfr.current()).max() < 1e-9
    assert np.abs(rcfr.average() - cfr.average()).max() < 1e-9
    assert rcfr.metrics()["estimation_error"] < 1e-5 * np.abs(cfr.regrets).sum()


def test_more_partitions_estimate_and_play_better():
    runs = [solved("leduc_poker", "rcfr", 200, partitions=partitions) for partitions in (10, 30, 50)]
    errors = [run.metrics()["estimation_error"] for run in runs]
    gaps = [exact.nash_conv(run.tree, run.average()) for run in runs]
    assert errors[0] > errors[1] > 100 * errors[2]
    assert gaps[0] > gaps[1] > 5 * gaps[2]


@pytest.mark.parametrize(
    "link", [{"power": 1.5}, {}, {"power": 3.0}, {"link": "exponential", "temperature": 20.0}]
)
@pytest.mark.parametrize("buckets", [2, 12])
def test_rcfrs_exploitability_stays_under_its_bound(link, buckets):
    run = solved("kuhn_poker", "rcfr", 300, partitions=1, buckets=buckets, updates="simultaneous", **link)
    assert exact.nash_conv(run.tree, run.average()) / 2 <= run.metrics()["exploitability_bound"]
    assert (run.metrics()["link_error"] > 1) == (buckets == 2)


def test_the_link_error_sums_over_the_strategies_played():
    run = solved("kuhn_poker", "rcfr", 0, partitions=1, buckets=2)
    total = 0.0
    for _ in range(10):
        total += 2 * np.abs(np.maximum(run.regrets, 0) - np.maximum(run.estimates, 0)).sum()
        run.iterate(1)
    assert run.metrics() == {
        "estimation_error": pytest.approx(np.abs(run.regrets - run.estimates).sum()),
        "link_error": pytest.approx(total),
    }


def test_features_are_balanced_signed_buckets():
    features = tug_of_war_features(103, 7, 10, np.random.default_rng(0)).toarray()
    assert (np.abs(features).reshape(103, 7, 10).sum(axis=2) == 1).all()
    assert set(np.abs(features).sum(axis=0)) == {10, 11}
    assert abs(features.sum()) < 4 * np.sqrt(103 * 7)
    assert len(np.unique(np.abs(features), axis=0)) == 103


@pytest.mark.parametrize(("rows", "partitions"), [(20, 5), (80, 3), (900, 3)])
def test_ridge_equals_least_squares_with_a_penalty(rows, partitions):
    rng = np.random.default_rng(0)
    features, targets = tug_of_war_features(rows, partitions, 10, rng), rng.normal(size=rows)
    padded = np.vstack([features.toarray(), 0.5 * np.eye(10 * partitions)])
    weights = np.linalg.lstsq(padded, np.append(targets, np.zeros(10 * partitions)))[0]
    assert Ridge(features, 0.25)(targets) == pytest.approx(features @ weights, abs=1e-10)
