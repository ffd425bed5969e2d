"""qre, l2 and perturbed against fixed points, normal forms and linear programs."""

import itertools

import numpy as np
import pyspiel
import pytest
from scipy.optimize import linprog, minimize, root
from scipy.special import softmax

from agents.solvers.laminar.equilibria import METHODS
from agents.solvers.solver import final_strategy
from envs.errors import InputError
from envs.game import Game, GameDefinition
from envs.tree import exact

GOOFSPIEL = "goofspiel(num_cards=3,imp_info=True,points_order=descending)"


@pytest.mark.parametrize("rationality", [0.01, 1.0, 30.0, 1000.0])
@pytest.mark.parametrize("seed", range(4))
def test_qre_of_a_matrix_game_is_the_logit_fixed_point(tree_of, solved, seed, rationality):
    rng = np.random.default_rng(seed)
    payoffs = rng.normal(size=rng.integers(2, 8, size=2))
    tree = tree_of(payoffs)
    strategy = final_strategy(solved("qre", tree, 15_000, rationality=rationality))
    x, y = (strategy[tree.player_sequences(player)] for player in (0, 1))
    assert x == pytest.approx(softmax(rationality * payoffs @ y), abs=1e-7)
    assert y == pytest.approx(softmax(-rationality * payoffs.T @ x), abs=1e-7)


def kuhn_reduced_normal_form():
    """Each player's plans, as {infostate: action}, and the first player's payoffs. From OpenSpiel alone."""
    first = [[{c: 1}, {c: 0, c + "pb": 0}, {c: 0, c + "pb": 1}] for c in "012"]
    second = [[{c + move: 0}, {c + move: 1}] for c in "012" for move in "pb"]
    plans = [[a | b | c for a, b, c in itertools.product(*first)]]
    plans.append([{k: v for part in parts for k, v in part.items()} for parts in itertools.product(*second)])
    game, payoffs = pyspiel.load_game("kuhn_poker"), np.zeros((27, 64))
    for (i, row), (j, column) in itertools.product(*map(enumerate, plans)):
        for deal in itertools.permutations(range(3), 2):
            state = game.new_initial_state().child(deal[0]).child(deal[1])
            while not state.is_terminal():
                state.apply_action((row | column)[state.information_state_string()])
            payoffs[i, j] += state.returns()[0] / 6
    return plans, payoffs


def test_qre_of_kuhn_is_that_of_its_reduced_normal_form(tree_of, solved):
    tree, (plans, payoffs) = tree_of("kuhn_poker"), kuhn_reduced_normal_form()
    values = np.zeros(27)
    for step, rationality in enumerate(np.geomspace(0.01, 1000, 41)):  # each root starts from the last

        def residual(values, rationality=rationality):
            return values - payoffs @ softmax(-rationality * payoffs.T @ softmax(rationality * values))

        values = root(residual, values, tol=1e-12).x
        if step % 8:
            continue
        x = softmax(rationality * values)
        mixes = x, softmax(-rationality * payoffs.T @ x)
        reach = exact.realization(tree, final_strategy(solved("qre", tree, 5000, rationality=rationality)))
        for (player, name), infostate in tree.index.items():
            expected = [mixes[player] @ [plan.get(name) == a for plan in plans[player]] for a in (0, 1)]
            assert reach[tree.sequences(infostate)] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("updates", ["alternating", "simultaneous"])
@pytest.mark.parametrize("rationality", [0.01, 1.0, 1000.0])
def test_qre_converges_on_leduc_5(tree_of, solved, rationality, updates):
    solver = solved("qre", tree_of("leduc_5"), 3000, rationality=rationality, updates=updates)
    assert solver.metrics()["gap"] < 1e-6


def objective(tree, strategy, player, penalty):
    reach = exact.realization(tree, strategy)
    own = np.flatnonzero(tree.infostate_player == player)
    paid = sum(reach[tree.parent_sequence[i]] * penalty(strategy[tree.sequences(i)]) for i in own)
    return exact.values(tree, strategy)[player] - paid


def gap_by_optimiser(tree, strategy, penalty, least):
    """Kuhn has two actions everywhere, so a player's strategies are a box."""
    gap = 0.0
    for player in (0, 1):

        def loss(bets, player=player):
            changed = strategy.copy()
            changed[tree.player_sequences(player)] = np.column_stack([1 - bets, bets]).ravel()
            return -objective(tree, changed, player, penalty)

        starts = np.random.default_rng(0).uniform(0.1, 0.9, (6, 6))  # the loss is not convex in these terms
        best = min(minimize(loss, x, bounds=[(least, 1 - least)] * 6, tol=1e-14).fun for x in starts)
        gap += -best - objective(tree, strategy, player, penalty)
    return gap


@pytest.mark.parametrize(
    ("name", "settings", "penalty", "least"),
    [
        ("qre", {"rationality": 4.0}, lambda x: x @ np.log(x) / 4, 1e-9),
        ("l2", {"alpha": 0.07}, lambda x: 0.07 * x @ x, 0),
        ("perturbed", {"epsilon": 0.1}, lambda x: 0, 0.1),
    ],
)
def test_gap_is_what_a_general_optimiser_finds(tree_of, solved, name, settings, penalty, least):
    tree = tree_of("kuhn_poker")
    for iterations, lowest, highest in (2, 1e-3, 1), (3000, 0, 1e-5):
        solver = solved(name, tree, iterations, **settings)
        expected = gap_by_optimiser(tree, final_strategy(solver), penalty, least)
        assert solver.metrics()["gap"] == pytest.approx(expected, abs=1e-7)
        assert lowest <= solver.metrics()["gap"] < highest


def test_l2_of_a_matrix_game_has_equal_marginal_values_on_its_support(tree_of, solved):
    payoffs, alpha = np.random.default_rng(1).normal(size=(9, 7)), 0.3
    tree = tree_of(payoffs)
    strategy = final_strategy(solved("l2", tree, 2000, alpha=alpha))
    x, y = (strategy[tree.player_sequences(player)] for player in (0, 1))
    for own, marginal in (x, payoffs @ y - 2 * alpha * x), (y, -payoffs.T @ x - 2 * alpha * y):
        assert own.sum() == pytest.approx(1) and own.min() == 0
        assert marginal[own > 0] == pytest.approx(marginal.max(), abs=1e-9)


@pytest.mark.parametrize(("name", "settings"), [("l2", {"alpha": 0.0}), ("perturbed", {"epsilon": 0.0})])
def test_no_regulariser_gives_a_nash_equilibrium(tree_of, solved, name, settings):
    tree = tree_of("kuhn_poker")
    solver = solved(name, tree, 1000, **settings)
    assert solver.metrics()["gap"] == pytest.approx(exact.nash_conv(tree, final_strategy(solver)), abs=1e-12)
    assert solver.metrics()["gap"] < 1e-5


def perturbed_value_by_lp(tree, epsilon):
    """max over x, and over the duals of the second player's constraints F y = f and G y ≥ 0."""
    size, eye = tree.num_sequences, np.eye(tree.num_sequences)
    payoffs = np.zeros((size, size))
    np.add.at(payoffs, tuple(tree.terminal_sequences.T), tree.terminal_chance * tree.terminal_payoffs[:, 0])

    def constraints(player):
        own = np.flatnonzero(tree.infostate_player == player)
        flows = [eye[tree.sequences(i)].sum(axis=0) - eye[tree.parent_sequence[i]] for i in own]
        floors = [eye[tree.sequences(i)] - epsilon * eye[tree.parent_sequence[i]] for i in own]
        return np.array([eye[player], *flows]), np.vstack(floors)

    (flows, floors), (other_flows, other_floors) = constraints(0), constraints(1)
    duals = len(other_flows) + len(other_floors)
    answer = linprog(
        -np.eye(size + duals)[size],
        A_ub=np.block(
            [[-payoffs.T, other_flows.T, other_floors.T], [-floors, np.zeros((len(floors), duals))]]
        ),
        b_ub=np.zeros(size + len(floors)),
        A_eq=np.hstack([flows, np.zeros((len(flows), duals))]),
        b_eq=np.eye(len(flows))[0],
        bounds=[(0, None)] * size + [(None, None)] * len(other_flows) + [(0, None)] * len(other_floors),
    )
    return -answer.fun


@pytest.mark.parametrize("epsilon", [0.01, 0.15, 1 / 3])
@pytest.mark.parametrize("game", ["kuhn_poker", GOOFSPIEL, [[3, -1, 0], [-2, 1, 2], [0, 4, -3]]])
def test_perturbed_value_is_the_linear_programs(tree_of, solved, game, epsilon):
    tree = tree_of(game)
    strategy = final_strategy(solved("perturbed", tree, 10_000, epsilon=epsilon))
    assert strategy.min() >= epsilon
    assert exact.values(tree, strategy)[0] == pytest.approx(perturbed_value_by_lp(tree, epsilon), abs=1e-5)


# Entering is a blunder. After it, the second player does best to gamble and then collect, but while that
# player's own last move is still uniform, gambling looks worse than settling.
BLUNDER = """EFG 2 R "blunder" { "A" "B" } ""
p "" 1 1 "start" { "stay out" "enter" } 0
t "" 1 "" { 0 0 }
p "" 2 1 "reply" { "settle" "gamble" } 0
t "" 2 "" { -1 1 }
p "" 2 2 "finish" { "collect" "fumble" } 0
t "" 3 "" { -2 2 }
t "" 4 "" { 1 -1 }
"""


def test_perturbed_punishes_a_blunder_that_cfr_lets_off(solved):
    tree = Game(GameDefinition("blunder.efg", ".efg", BLUNDER)).tree
    earned = {}
    for name in "cfr", "perturbed":
        strategy = final_strategy(solved(name, tree, 5000, epsilon=0.01, updates="simultaneous"))
        strategy[tree.player_sequences(0)] = [0, 1]
        earned[name] = exact.values(tree, strategy)[1]
    assert earned["cfr"] < 1.1 and earned["perturbed"] > 1.95


@pytest.mark.parametrize("minimizer", METHODS)
@pytest.mark.parametrize("name", ["qre", "l2", "perturbed"])
def test_every_minimizer_converges_and_resumes_exactly(tree_of, solved, name, minimizer):
    tree = tree_of("kuhn_poker")
    total = 30_000 if minimizer == "gradient_descent" else 4000  # 1/√t on a linear loss
    whole, first, second = (solved(name, tree, n, local_minimizer=minimizer) for n in (total, 137, 0))
    first.metrics()
    second.restore(first.state())
    second.iterate(total - 137)
    assert np.array_equal(whole.current(), second.current())
    assert np.array_equal(whole.average(), second.average())
    assert whole.metrics()["gap"] < 0.01 < solved(name, tree, 0).metrics()["gap"]


def test_the_default_minimizer_is_blind_to_the_scale_of_payoffs(tree_of, solved):
    payoffs = np.random.default_rng(0).normal(size=(4, 5))
    plain = solved("qre", tree_of(payoffs), 20, rationality=8.0)
    scaled = solved("qre", tree_of(payoffs * 1e6), 20, rationality=8e-6)
    assert scaled.current() == pytest.approx(plain.current(), abs=1e-9)


@pytest.mark.parametrize("name", ["qre", "l2", "perturbed"])
def test_a_game_where_nothing_matters_stays_uniform(tree_of, solved, name):
    tree = tree_of(np.zeros((2, 3)))
    assert final_strategy(solved(name, tree, 10)) == pytest.approx(tree.uniform())


@pytest.mark.parametrize(
    ("name", "game", "settings", "words"),
    [
        ("qre", "matrix_pd", {}, "not constant-sum"),
        ("l2", "kuhn_poker(players=3)", {}, "3-player"),
        ("qre", "kuhn_poker", {"rationality": 0.0}, "rationality is 0"),
        ("qre", "kuhn_poker", {"rationality": -1.0}, "rationality is -1"),
        ("l2", "kuhn_poker", {"alpha": -0.1}, "alpha is -0.1"),
        ("perturbed", "kuhn_poker", {"epsilon": -0.1}, "epsilon is -0.1"),
        ("perturbed", "leduc_5", {"epsilon": 0.4}, "3 actions. Give at most 1/3"),
        ("qre", "kuhn_poker", {"local_minimizer": "gradient"}, "Did you mean 'gradient_descent'"),
    ],
)
def test_bad_input_is_refused(tree_of, solved, name, game, settings, words):
    with pytest.raises(InputError, match=words):
        solved(name, tree_of(game), 0, **settings)
