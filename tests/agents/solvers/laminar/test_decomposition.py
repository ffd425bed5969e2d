"""The traversal itself: the paper's theorems, CFR as a special case, and a user's own parts."""

import itertools
from types import SimpleNamespace

import numpy as np
import pyspiel
import pytest
from scipy.optimize import minimize

from agents.regret.simplex import RegretMatching
from agents.solvers.laminar.equilibria import laminar_solver
from agents.solvers.laminar.local import Entropy, Simplex, SquaredDistance, per_infostate
from agents.solvers.laminar.regularised_game import RegularisedGame
from agents.solvers.solver import SolverSettings, final_strategy
from envs.errors import InputError
from envs.game import Game, GameDefinition, load_game
from envs.tree import exact, sequence_form

NO_LOSS, SIMPLEX = SquaredDistance(0.0), Simplex()


def run(tree, iterations, loss=NO_LOSS, local_set=SIMPLEX, minimizer="auto", **settings):
    solver = laminar_solver(RegularisedGame(tree, loss, local_set), SolverSettings(**settings), minimizer)
    solver.iterate(iterations)
    return solver


def disguised(part):
    """The same part, as a user's own: nothing compiled or in closed form applies to it."""
    names = ("value", "gradient", "project", "curvature")
    return SimpleNamespace(**{name: getattr(part, name) for name in names if hasattr(part, name)})


def random_tree(rng, moves):
    """Two actions at each move. A player remembers their own moves, and sees one of the other's."""
    lines, numbers = ['EFG 2 R "" { "A" "B" } ""'], [{}, {}]

    def grow(history):
        if len(history) == moves:
            payoff = round(rng.normal(), 3)
            return lines.append(f't "" {len(lines)} "" {{ {payoff} {-payoff} }}')
        player = len(history) % 2
        seen = (history[player::2], history[1 - player :: 2][:1] if player else ())
        number = numbers[player].setdefault(seen, len(numbers[player]) + 1)
        lines.append(f'p "" {player + 1} {number} "{player}-{number}" {{ "l" "r" }} 0')
        for action in 0, 1:
            grow((*history, action))

    grow(())
    return Game(GameDefinition("random.efg", ".efg", "\n".join(lines))).tree


class Quartic:
    def value(self, x, points):
        return 0.3 * ((x - [0.9, 0.0]) ** 4).sum(axis=1)

    def gradient(self, x, points):
        return 1.2 * (x - [0.9, 0.0]) ** 3


@pytest.mark.parametrize(("seed", "moves"), [(0, 3), (1, 3), (2, 3), (3, 5)])
def test_regret_decomposes_into_laminar_regrets(seed, moves):
    """Theorems 1 and 2, for arbitrary play. The local set is a grid, so that all strategies can be tried."""
    rng, loss, rounds = np.random.default_rng(seed), Quartic(), 6
    tree = random_tree(rng, moves)
    grid = np.linspace(0.1, 0.9, 9 if moves == 3 else 3)
    choices = np.column_stack([grid, 1 - grid])
    local_regret = np.zeros((tree.num_infostates, len(grid)))  # for not having played each choice

    class Wanderer:
        def __init__(self, points):
            self.points = points

        def next_strategy(self):
            self.x = choices[rng.integers(len(grid), size=len(self.points.infostates))]
            return self.x

        def observe_loss(self, laminar):
            for k, choice in enumerate(choices):
                fixed = np.broadcast_to(choice, self.x.shape)
                local_regret[self.points.infostates, k] += laminar.value(self.x) - laminar.value(fixed)

    solver, played = run(tree, 0, loss, Simplex(0.1), Wanderer, updates="simultaneous"), []
    for _ in range(rounds):
        played.append(solver.current())
        solver.iterate(1)

    own = np.flatnonzero(tree.infostate_player == 0)
    slots = tree.player_sequences(0)

    def own_reach(strategy):
        return exact.realization(tree, strategy)[tree.parent_sequence[own]]

    def total_loss(strategy):
        paid = own_reach(strategy) @ loss.value(strategy[slots].reshape(-1, 2), None)
        return paid - exact.values(tree, strategy)[0]

    suffered, regret, bound = sum(map(total_loss, played)), -np.inf, -np.inf
    for picks in itertools.product(range(len(grid)), repeat=len(own)):
        fixed = [strategy.copy() for strategy in played]
        for strategy in fixed:
            strategy[slots] = choices[list(picks)].ravel()
        regret = max(regret, suffered - sum(map(total_loss, fixed)))
        bound = max(bound, own_reach(fixed[0]) @ local_regret[own].max(axis=1))

    def subtree_regret(sequence):
        return sum(
            max(
                local_regret[i]
                + choices @ [subtree_regret(s) for s in range(*tree.first_sequence[i : i + 2])]
            )
            for i in np.flatnonzero(tree.parent_sequence == sequence)
        )

    assert subtree_regret(0) == pytest.approx(regret, abs=1e-10)
    assert regret <= bound + 1e-10


@pytest.mark.parametrize("minimizer", ["regret_matching", RegretMatching, per_infostate(RegretMatching)])
def test_linear_losses_and_regret_matching_give_openspiels_cfr(minimizer):
    game = load_game("kuhn_poker")
    ours, theirs = run(game.tree, 0, minimizer=minimizer), pyspiel.CFRSolver(game.spiel)
    for _ in range(20):
        ours.iterate(1)
        theirs.evaluate_and_update_policy()
        table = theirs.tabular_average_policy().policy_table()
        expected = [probability for name in game.tree.names for _, probability in sorted(table[name])]
        assert ours.average()[2:] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("updates", ["alternating", "simultaneous"])
@pytest.mark.parametrize(("name", "minimizer"), [("cfr", "regret_matching"), ("cfr+", "regret_matching+")])
def test_linear_losses_give_our_cfrs_iterates(tree_of, solved, name, minimizer, updates):
    tree = tree_of("leduc_5")
    ours, cfr = run(tree, 200, minimizer=minimizer, updates=updates), solved(name, tree, 200, updates=updates)
    assert np.array_equal(ours.current(), cfr.current())
    assert ours.average() == pytest.approx(cfr.average(), abs=1e-14)


@pytest.mark.parametrize("minimizer", ["gradient_descent", "regret_matching+"])
def test_own_parts_follow_the_compiled_iterates(tree_of, minimizer):
    tree = tree_of("leduc_5")
    loss = SquaredDistance(0.2)
    compiled = run(tree, 10, loss, Simplex(0.05), minimizer)
    own = run(tree, 10, disguised(loss), Simplex(0.05), minimizer)
    assert own.current() == pytest.approx(compiled.current(), abs=1e-9)
    assert own.metrics()["gap"] == pytest.approx(compiled.metrics()["gap"], abs=1e-9)


def test_gradient_descent_is_the_papers_algorithm_2(tree_of):
    payoffs, alpha = np.random.default_rng(0).normal(size=(2, 2)), 0.7
    x = y = np.array([0.5, 0.5])
    for t in range(1, 8):
        step = 1 / (2 * alpha * np.sqrt(t))
        moved = x + step * (payoffs @ y - 2 * alpha * x), y + step * (-payoffs.T @ x - 2 * alpha * y)
        x, y = (np.clip(z - (z.sum() - 1) / 2, 0, 1) for z in moved)
    solver = run(
        tree_of(payoffs), 7, SquaredDistance(alpha), SIMPLEX, "gradient_descent", updates="simultaneous"
    )
    assert solver.current()[2:] == pytest.approx([*x, *y], abs=1e-12)


@pytest.mark.parametrize("loss", [Entropy(0.3), disguised(SquaredDistance(0.1))])
def test_splitting_the_tree_into_parts_changes_nothing(tree_of, monkeypatch, loss):
    whole = run(tree_of("kuhn_poker"), 15, loss)
    monkeypatch.setattr(sequence_form, "PART_SLOTS", 3)
    split = run(load_game("kuhn_poker").tree, 15, loss)
    assert split.form.blocks.first_part[-1] > 2
    assert split.current() == pytest.approx(whole.current(), abs=1e-12)


def test_an_own_entropy_finds_the_qre(tree_of):
    class OwnEntropy:
        def value(self, x, points):
            return (x * np.log(x)).sum(axis=1) / 3

        def gradient(self, x, points):
            return np.log(x) / 3

    tree = tree_of("kuhn_poker")
    own = run(tree, 1000, OwnEntropy())
    assert final_strategy(own) == pytest.approx(run(tree, 400, Entropy(1 / 3)).current(), abs=1e-5)
    assert own.metrics()["gap"] < 1e-8


def test_an_own_set_is_kept_to(tree_of):
    class BetsRarely:
        def project(self, y, points):
            bet = np.clip((1 + y[:, 1] - y[:, 0]) / 2, 0, 0.3)
            return np.column_stack([1 - bet, bet])

    solver = run(tree_of("kuhn_poker"), 500, Quartic(), BetsRarely())
    assert final_strategy(solver)[3::2].max() == pytest.approx(0.3)
    assert solver.metrics()["gap"] < 1e-8


@pytest.mark.parametrize("floor", [0.0, 0.04])
@pytest.mark.parametrize("loss", [NO_LOSS, SquaredDistance(0.5), Entropy(0.6)])
@pytest.mark.parametrize("hide", [disguised, lambda part: part])
def test_local_best_responses_match_a_general_optimiser(tree_of, hide, loss, floor):
    """The second player has one action, so the gap is the first player's regret."""
    points, uniform = SimpleNamespace(shape=(1, 4)), np.full(4, 0.25)
    for values in np.random.default_rng(0).normal(size=(4, 4)):

        def laminar(x, values=values):
            return loss.value(x[None], points)[0] - values @ x

        simplex = {"type": "eq", "fun": lambda x: x.sum() - 1}
        best = minimize(laminar, uniform, bounds=[(floor, 1)] * 4, constraints=simplex, tol=1e-13)
        tree = tree_of(values[:, None])
        gap = RegularisedGame(tree, hide(loss), hide(Simplex(floor))).gap(tree.uniform())
        assert gap == pytest.approx(laminar(uniform) - best.fun, abs=1e-7)


@pytest.mark.parametrize("loss", [Entropy(0.7), SquaredDistance(0.7, np.arange(4.0))])
def test_built_in_gradients_match_finite_differences(loss):
    points = SimpleNamespace(shape=(1, 4), sequences=np.arange(4)[None])
    x = np.array([[0.1, 0.2, 0.3, 0.4]])
    slopes = [(loss.value(x + h, points) - loss.value(x - h, points))[0] / 2e-6 for h in 1e-6 * np.eye(4)]
    assert loss.gradient(x, points)[0] == pytest.approx(slopes, abs=1e-8)


def always(answer):
    return lambda points: SimpleNamespace(next_strategy=lambda: answer(points), observe_loss=print)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"loss": Quartic}, "Give an instance"),
        ({"loss": SimpleNamespace(value=lambda x, _: x, gradient=lambda x, _: x)}, "value returned shape"),
        ({"loss": SimpleNamespace(value=lambda x, _: x[:, 0], gradient=lambda x, _: x * np.nan)}, "finite"),
        ({"loss": SquaredDistance(1.0, np.ones(3))}, "not a strategy of this game"),
        ({"local_set": SimpleNamespace(project=lambda y, _: 2 * y)}, "add up to 1"),
        ({"local_set": disguised(SIMPLEX), "minimizer": "regret_matching"}, "does not work with"),
        ({"minimizer": lambda points: RegretMatching(2)}, "per_infostate"),
        ({"local_set": Simplex(0.1), "minimizer": always(lambda p: np.eye(2)[[0] * p.shape[0]])}, "outside"),
    ],
)
def test_faulty_parts_are_named(tree_of, parts, words):
    with pytest.raises(InputError, match=words):
        run(tree_of("kuhn_poker"), 1, **parts)
