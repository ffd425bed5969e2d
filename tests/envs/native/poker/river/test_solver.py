import numpy as np
import pytest

from envs.distributions.river import RiverDistribution
from envs.native.poker.cards import as_sets, strengths
from envs.native.poker.river.betting import build_betting
from envs.native.poker.river.hands import deal_hands
from envs.native.poker.river.ranges import random_range
from envs.native.poker.river.solver import RiverSolver


class BruteForce:
    """A river on a 13-card deck, with a payoff per pair of hands, and chips counted from action names."""

    def __init__(self, seed, bets=(0.5, 1), stack=12):
        rng = np.random.default_rng(seed)
        deck = rng.choice(28, 13, replace=False)
        hands = deal_hands(deck[:5].tolist())
        hands = hands.subset(np.flatnonzero(np.isin(hands.high, deck) & np.isin(hands.low, deck)))
        cards = np.stack([hands.high, hands.low], axis=1).astype(np.int64)
        scores = strengths(as_sets(deck[:5]).sum() | as_sets(cards).sum(axis=1))
        self.wins = np.sign(scores[:, None] - scores)
        self.apart = np.array([[not set(a) & set(b) for b in cards] for a in cards])
        self.ranges = rng.random((2, 28)) * (rng.random((2, 28)) < 0.8)
        self.ranges /= self.ranges.sum(axis=1, keepdims=True)
        self.deals = self.ranges[0] @ self.apart @ self.ranges[1]
        betting = build_betting(bets, 2, stack)
        self.stack, self.actions = stack, betting.decisions[0] | betting.decisions[1]
        self.solver = RiverSolver(betting, hands, self.ranges)

    def payoffs(self, history, player):
        paid = [1, 1]
        for turn, action in enumerate(history):
            if action == "fold":
                return self.apart * paid[turn % 2] * (-1 if turn % 2 == player else 1)
            size = float(action.split()[1]) if " " in action else 0
            paid[turn % 2] = self.stack if action == "all-in" else max(paid) * (1 + 2 * size)
        assert paid[0] == paid[1]
        return self.apart * self.wins * paid[0]

    def values(self, strategies, player, reach, history=(), best=False, found=None):
        if history not in self.actions:
            return self.payoffs(history, player) @ reach
        own, children = len(history) % 2 == player, []
        for index, action in enumerate(self.actions[history]):
            onward = reach if own else reach * strategies[history][:, index]
            children.append(self.values(strategies, player, onward, (*history, action), best, found))
        children = np.stack(children, axis=1)
        if not own:
            return children.sum(axis=1)
        if found is not None:
            found[history] = children
        return children.max(axis=1) if best else (children * strategies[history]).sum(axis=1)

    def value(self, strategies, player, best=False):
        return (
            self.ranges[player]
            @ self.values(strategies, player, self.ranges[1 - player], best=best)
            / self.deals
        )


@pytest.mark.parametrize(("seed", "bets", "stack"), [(0, (0.5, 1), 12), (1, (), 3), (2, (1, 2), 100)])
def test_values_and_best_responses_match_brute_force(seed, bets, stack):
    game = BruteForce(seed, bets, stack)
    for iterations in (0, 3, 5000):
        game.solver.iterate(iterations)
        strategies = game.solver.strategies()
        for player in (0, 1):
            for best in (False, True):
                expected = game.value(strategies, player, best)
                assert game.solver.value(player, best_response=best) == pytest.approx(expected, abs=2e-5)
    assert game.value(strategies, 0, best=True) + game.value(strategies, 1, best=True) < 2e-4 * stack


def test_each_iteration_is_one_of_cfr_plus():
    """Step by step from the solver's own regrets, since matching magnifies the rounding of an exact tie."""
    game = BruteForce(3)
    solver, average = game.solver, dict.fromkeys(game.actions, 0)

    def regrets(player):
        tables = solver._players[player]
        parts = np.split(solver._from_rows(tables.regrets), tables.side.first[:-1], axis=1)[1:]
        return dict(zip(solver.betting.decisions[player], parts, strict=True))

    def normalised(tables):
        tables = {key: table + (table.sum(axis=1, keepdims=True) == 0) for key, table in tables.items()}
        return {key: table / table.sum(axis=1, keepdims=True) for key, table in tables.items()}

    for t in range(1, 7):
        known = regrets(0) | regrets(1)
        solver.iterate(1)
        for player in (0, 1):
            played, found, updated = normalised(known), {}, regrets(player)
            game.values(played, player, game.ranges[1 - player], found=found)
            for history, values in found.items():
                gains = values - (values * played[history]).sum(axis=1, keepdims=True)
                np.testing.assert_allclose(updated[history], np.maximum(known[history] + gains, 0), atol=1e-5)
            known |= updated
        played = normalised(known)
        for history, reach in played.items():
            for turn in range(len(history) % 2, len(history), 2):
                reach = reach * played[history[:turn]][:, [game.actions[history[:turn]].index(history[turn])]]
            average[history] += t * reach
    strategies = solver.strategies()
    for history, expected in normalised(average).items():
        np.testing.assert_allclose(strategies[history], expected, atol=1e-5)


@pytest.mark.parametrize("warm_start", [False, True])
def test_opening_values_come_from_an_equilibrium_of_the_rest(warm_start):
    game, rng = BruteForce(4), np.random.default_rng(0)
    game.solver.opening_values(rng.dirichlet(np.ones(4), 28), 100)
    opening = rng.dirichlet(np.ones(4), 28)
    rewards = game.solver.opening_values(opening, 4000, warm_start)
    strategies, found = game.solver.strategies() | {(): opening}, {}
    game.values(strategies, 0, game.ranges[1], best=True, found=found)
    np.testing.assert_allclose(rewards, found[()] / (game.apart @ game.ranges[1])[:, None], atol=0.01)
    earned = game.solver.hand_probabilities @ (opening * rewards).sum(axis=1)
    assert earned == pytest.approx(-game.value(strategies, 1, best=True), abs=0.002)


def test_betting_follows_the_rules_of_no_limit():
    first, second = build_betting((0.25, 2), pot=2, stack=10).decisions
    assert first[()] == second["check",] == ("check", "bet 0.25", "bet 2", "all-in")
    assert second["bet 2",] == ("fold", "call", "all-in")  # one raise is too small, the other too large
    assert second["all-in",] == ("fold", "call")
    assert 1081 * sum(map(len, build_betting().decisions)) == 64_860


def test_random_ranges_split_the_mass_uniformly_at_each_level():
    rng = np.random.default_rng(0)
    ranges = np.array([random_range(rng, 21) for _ in range(600)])
    np.testing.assert_allclose(ranges.sum(axis=1), 1)
    weaker = ranges[:, :10].sum(axis=1)
    for shares in (weaker, ranges[:, :5].sum(axis=1) / weaker):
        np.testing.assert_allclose(np.sort(shares), np.linspace(0, 1, 600), atol=0.07)


def test_a_rivers_equilibrium_opening_is_unexploitable_and_uniform_play_is_not():
    games = RiverDistribution(hands=32).sample(np.random.default_rng(0), 2)
    openings = []
    for solver in games._fresh():
        solver.iterate(4000)
        openings.append(solver.strategies()[()])
    assert games.weights.sum() == pytest.approx(1)
    assert games.exploitability(np.concatenate(openings)).max() < 0.01
    assert games.exploitability(np.full((64, 4), 0.25)).min() > 0.5


def test_only_the_fixed_river_repeats():
    for fixed in (False, True):
        first, second = (RiverDistribution(fixed=fixed).sample(np.random.default_rng(s), 1) for s in (1, 2))
        assert first.context.shape == (1081, RiverDistribution.features) and np.abs(first.context).max() < 5
        assert np.array_equal(first.context, second.context) == fixed
