from dataclasses import replace
from functools import partial

import numpy as np
import pyspiel
import pytest
from support.solvers import GOOFSPIEL, KUHN_3, external_regret, play, solved, tree_of

from agents.solvers.composition import MAX_DEPTH, CircuitCFR, DecisionProcess
from agents.solvers.solver import SolverSettings
from envs.tree import exact
from rpg import InputError, regret
from rpg.regret import ConvexHull, Hedge, Point, Product, RegretMatching


class Watched:
    """Records what a minimizer over the simplex plays and is told."""

    def __init__(self, inner):
        self.inner, self.strategies, self.utilities = inner, [], []

    def next_strategy(self):
        return self.inner.next_strategy()

    def observe_utility(self, utility):
        self.strategies.append(self.inner.next_strategy())
        self.utilities.append(utility)
        self.inner.observe_utility(utility)

    @property
    def regret(self):
        return external_regret(np.array(self.strategies), np.array(self.utilities))


def noise_against(seed, size):
    rng = np.random.default_rng(seed)
    drift = rng.normal(size=size) / 4
    return lambda x: drift + rng.normal(size=size) - x


@pytest.mark.parametrize("seed", range(5))
def test_a_products_regret_is_the_sum_of_its_factors(seed):
    left, right = Watched(RegretMatching(2)), Watched(Hedge(3))
    strategies, utilities = play(Product([left, right]), noise_against(seed, 5), 60)
    corners = np.array([[*x, *y] for x in np.eye(2) for y in np.eye(3)])
    whole = (corners @ utilities.sum(axis=0)).max() - (strategies * utilities).sum()
    assert whole == pytest.approx(left.regret + right.regret)


@pytest.mark.parametrize("seed", range(10))
def test_a_hulls_regret_is_at_most_the_mixers_plus_the_worst_childs(seed):
    left, right, mixer = Watched(RegretMatching(2)), Watched(Hedge(3)), Watched(RegretMatching(2))
    faces = [Product([left, Point([0, 0, 0])]), Product([Point([0, 0]), right])]  # their hull is the simplex
    strategies, utilities = play(ConvexHull(faces, mixer), noise_against(seed, 5), 60)
    assert strategies.sum(axis=1) == pytest.approx(1)
    assert external_regret(strategies, utilities) <= mixer.regret + max(left.regret, right.regret) + 1e-9


@pytest.mark.parametrize("player", [0, 1])
def test_a_decision_process_regrets_at_most_the_sum_of_its_local_regrets(player):
    tree = tree_of("kuhn_poker")
    process = DecisionProcess(tree, player, lambda actions: Watched(RegretMatching(actions)))
    strategies, utilities = play(process.circuit, noise_against(player, len(process.sequences)), 80)
    own, pure = tree.player_sequences(player), []
    for choice in np.ndindex((2,) * 6):
        strategy = tree.uniform()
        strategy[own] = np.eye(2)[list(choice)].ravel()
        pure.append(exact.realization(tree, strategy)[process.sequences])
    whole = (np.array(pure) @ utilities.sum(axis=0)).max() - (strategies * utilities).sum()
    assert 0 < whole <= sum(max(local.regret, 0) for local in process.local.values()) + 1e-9


def without_ties(name):
    """Where two actions tie, the sign of a rounding error decides what regret matching plays."""
    tree = tree_of(name)
    jitter = np.random.default_rng(0).normal(0, 0.1, tree.terminal_payoffs.shape)
    return replace(tree, terminal_payoffs=tree.terminal_payoffs + jitter)


@pytest.mark.parametrize(
    ("solver", "minimizer", "averaging", "settings"),
    [
        ("cfr", RegretMatching, 0, {}),
        ("cfr+", regret.RegretMatchingPlus, 1, {}),
        ("dcfr", regret.DiscountedRegretMatching, 2, {}),
        (
            "dcfr",
            partial(regret.DiscountedRegretMatching, positive_discount=1, negative_discount=0.5),
            0.5,
            {"positive_discount": 1, "negative_discount": 0.5, "averaging": 0.5},
        ),
        ("pcfr+", regret.PredictiveRegretMatchingPlus, 2, {}),
        ("pgpi", partial(regret.ProjectedGradientDescent, step_size=3), 0, {"step_size": 3}),
        ("acpi", partial(regret.ProjectedGradientDescent, step_size=1), 0, {"step_size": 1}),
    ],
)
@pytest.mark.parametrize("updates", ["alternating", "simultaneous"])
@pytest.mark.parametrize(("game", "iterations"), [("kuhn_poker", 25), (KUHN_3, 8), (GOOFSPIEL, 4)])
def test_the_circuit_and_the_kernel_make_the_same_iterates(
    solver, minimizer, averaging, settings, updates, game, iterations
):
    tree = without_ties(game)
    circuit = CircuitCFR(tree, minimizer, SolverSettings(updates=updates, averaging=averaging))
    kernel = solved(tree, solver, 0, updates=updates, **settings)
    for _ in range(iterations):
        circuit.iterate(1)
        kernel.iterate(1)
        assert np.abs(circuit.current() - kernel.current()).max() < 1e-9
    assert np.abs(circuit.average() - kernel.average()).max() < 1e-9


class OptimisticHedge:
    """A user's own, which inherits nothing."""

    def __init__(self, actions):
        self.total, self.last = np.zeros(actions), np.zeros(actions)

    def next_strategy(self):
        logits = 5 * (self.total + self.last)
        weights = np.exp(logits - logits.max())
        return weights / weights.sum()

    def observe_utility(self, utility):
        self.total, self.last = self.total + utility, utility


def test_a_users_own_minimizer_solves_kuhn():
    policy = regret.circuit_cfr("kuhn_poker", OptimisticHedge, iterations=150, updates="simultaneous")
    assert exact.nash_conv(policy.game.tree, policy.strategy()) < 0.02


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Product([]), "at least one"),
        (lambda: Product([RegretMatching(2)]).observe_utility([1, 2, 3]), "Give 2 numbers"),
        (lambda: ConvexHull([Point([1]), Point([1, 2])], Hedge(2)).next_strategy(), "one space"),
        (lambda: ConvexHull([Point([1]), Point([2])], Hedge(3)).next_strategy(), "Give 2 numbers"),
        (lambda: regret.circuit_cfr("kuhn_poker", lambda n: Point([1] * n), iterations=1), "sums to 2"),
        (lambda: regret.circuit_cfr("kuhn_poker", Hedge(2), iterations=1), "Give a class"),
        (lambda: regret.circuit_cfr("kuhn_poker", iterations=-1), "iterations is -1"),
    ],
)
def test_parts_that_do_not_fit_are_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_a_circuit_runs_at_its_depth_limit_and_is_refused_past_it():
    def ladder(depth):
        rungs = "".join(
            f'p "" 1 {i} "s{i}" {{ "stop" "go" }} 0\nt "" 1 "" {{ 0 0 }}\n' for i in range(1, depth + 1)
        )
        return pyspiel.load_efg_game(f'EFG 2 R "" {{ "a" "b" }}\n{rungs}t "" 2 "" {{ 1 -1 }}\n')

    policy = regret.circuit_cfr(ladder(MAX_DEPTH), iterations=2)
    assert exact.values(policy.game.tree, policy.strategy())[0] == pytest.approx(0.5)
    with pytest.raises(InputError, match="decisions in a row"):
        regret.circuit_cfr(ladder(MAX_DEPTH + 1), iterations=2)
