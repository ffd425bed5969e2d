from collections import Counter
from dataclasses import fields

import numpy as np
import pytest
from scipy.stats import chisquare
from support.sampling import fixed_actor

from envs.game import load_game
from envs.sampling.batch import NOBODY
from envs.sampling.rows import row_keys
from envs.sampling.sampler import Sampler
from envs.sampling.tree_sampler import TreeSampler

GAMES = [
    "kuhn_poker",
    "kuhn_poker(players=3)",
    "goofspiel(num_cards=3,imp_info=True)",
    "matrix_pd",
    "cliff_walking(horizon=3,height=3,width=3)",  # one player, and rewards along the way
]
KINDS = ["tree", "live"]


def make(kind, game, stratified=True):
    return (
        TreeSampler(game.tree, stratified=stratified)
        if kind == "tree"
        else Sampler(game, stratified=stratified, kind="live")
    )


def episodes_of(batch):
    """Everything that an agent can see of each episode."""
    keys, actions = batch.key[batch.row].tolist(), batch.action.tolist()
    steps = list(zip(keys, actions, batch.reward.astype(float).round(4).tolist(), strict=True))
    spans = zip(
        batch.starts[:-1], batch.starts[1:], batch.explorer.tolist(), batch.returns.tolist(), strict=True
    )
    return Counter((seat, tuple(steps[start:end]), tuple(returns)) for start, end, seat, returns in spans)


def true_distribution(game, actor):
    """By brute force on OpenSpiel's states."""
    found = Counter()
    seats = [*range(game.num_players), NOBODY][: max(game.num_players, 2)]

    def walk(state, seat, probability, trail):
        if state.is_terminal():
            later, steps = state.returns(), []
            for key, action, player, earned in reversed(trail):
                steps.insert(0, (key, action, round(later[player] - earned, 4)))
                later[player] = earned
            found[seat, tuple(steps), tuple(state.returns())] += probability / len(seats)
        elif state.is_chance_node():
            for action, chance in state.chance_outcomes():
                walk(state.child(action), seat, probability * chance, trail)
        else:
            player, row = state.current_player(), (game.features([state]), game.features.legal([state]))
            mix = actor(*row)[player == seat][0]
            for action in state.legal_actions():
                step = (int(row_keys(*row)[0]), action, player, state.returns()[player])
                walk(state.child(action), seat, probability * float(mix[action]), [*trail, step])

    for seat in seats:
        walk(game.spiel.new_initial_state(), seat, 1.0, [])
    return found


@pytest.mark.parametrize("name", GAMES)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("stratified", [False, True])
def test_both_samplers_draw_from_the_games_distribution(name, kind, stratified):
    game = load_game(name)
    actor, sampler = fixed_actor(game), make(kind, game, stratified)
    truth = true_distribution(game, actor)
    seen = sum((episodes_of(sampler.sample(actor, 600, seed)) for seed in range(20)), Counter())
    assert set(seen) <= set(truth)
    expected = np.array(list(truth.values()))
    assert chisquare([seen[episode] for episode in truth], 12_000 * expected / expected.sum()).pvalue > 1e-4


@pytest.mark.parametrize("kind", KINDS)
def test_stratified_batches_of_two_are_still_unbiased(kind):
    game = load_game("kuhn_poker")
    actor, sampler = fixed_actor(game), make(kind, game)
    truth = true_distribution(game, actor)
    seen = Counter()
    for seed in range(1000):
        seen.update(episodes_of(sampler.sample(actor, 2, seed)))
    expected = np.array(list(truth.values()))
    assert chisquare([seen[episode] for episode in truth], 2000 * expected / expected.sum()).pvalue > 1e-4


@pytest.mark.parametrize("kind", KINDS)
def test_stratifying_removes_most_of_the_noise(kind):
    game = load_game("kuhn_poker")

    def spread(stratified):
        sampler = make(kind, game, stratified)
        return np.std(
            [sampler.sample(fixed_actor(game), 600, seed).returns[:, 0].mean() for seed in range(20)]
        )

    assert spread(True) < spread(False) / 2


def carrying(game, seed, **how):
    sampler = TreeSampler(game.tree, **how)
    sampler.carry_remainders(seed)
    return sampler


@pytest.mark.parametrize("name", GAMES)
def test_with_remainders_carried_the_error_of_the_counts_does_not_grow(name):
    game = load_game(name)
    actor = fixed_actor(game)
    truth = true_distribution(game, actor)

    def largest_error(sampler):
        seen = Counter()
        for seed in range(1000):
            seen.update(episodes_of(sampler.sample(actor, 6, seed)))
        assert set(seen) <= set(truth)
        return max(abs(seen[episode] - 6000 * chance) for episode, chance in truth.items())

    assert largest_error(carrying(game, 0)) < 3 and largest_error(TreeSampler(game.tree)) > 10


def test_with_remainders_carried_a_later_batch_is_still_unbiased():
    game = load_game("kuhn_poker")
    actor, sampler, seen = fixed_actor(game), TreeSampler(game.tree), Counter()
    truth = true_distribution(game, actor)
    for seed in range(2000):
        sampler.carry_remainders(seed)
        seen.update(episodes_of([sampler.sample(actor, 2, 0) for _ in range(3)][-1]))
    expected = np.array(list(truth.values()))
    assert chisquare([seen[episode] for episode in truth], 4000 * expected / expected.sum()).pvalue > 1e-4


def test_independent_draws_carry_nothing_and_nor_does_a_huge_tree(monkeypatch):
    game = load_game("kuhn_poker")
    assert carrying(game, 0).remainders.size and not carrying(game, 0, stratified=False).remainders.size
    monkeypatch.setattr("envs.sampling.tree_sampler._MOST_REMAINDERS", game.tree.num_nodes)
    assert not carrying(game, 0).remainders.size


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["leduc_poker", "dark_hex(num_rows=2,num_cols=2)"])
@pytest.mark.parametrize("episodes", [7, 2000])  # the tree sampler asks for a few rows, or for all
def test_a_batch_is_consistent_and_repeatable(kind, name, episodes):
    game = load_game(name)
    actor = fixed_actor(game)
    batch = make(kind, game).sample(actor, episodes, 5)
    assert batch.episodes == episodes
    assert (np.diff(batch.key.astype(object)) > 0).all() and set(batch.row) == set(range(len(batch.key)))
    assert (batch.key == row_keys(batch.features, batch.legal)).all()
    assert batch.legal[batch.row, batch.action].all()
    policy, mix = actor(batch.features, batch.legal)
    explores = batch.explorer.repeat(np.diff(batch.starts)) == batch.player[batch.row]
    drawn_from = np.where(explores[:, None], mix[batch.row], policy[batch.row])
    np.testing.assert_allclose(batch.policy, policy, rtol=1e-6)
    np.testing.assert_allclose(batch.behaviour, drawn_from[np.arange(batch.steps), batch.action], rtol=1e-6)
    again = make(kind, game).sample(actor, episodes, 5)
    assert all(np.array_equal(getattr(batch, f.name), getattr(again, f.name)) for f in fields(batch))


def test_the_two_batches_have_the_same_types():
    game = load_game("kuhn_poker")
    tree, live = (make(kind, game).sample(fixed_actor(game), 50, 0) for kind in KINDS)
    for field in fields(tree):
        one, other = (np.asarray(getattr(batch, field.name)) for batch in (tree, live))
        assert (one.dtype, one.shape[1:]) == (other.dtype, other.shape[1:]), field.name


def test_a_small_batch_asks_only_for_the_rows_that_it_meets():
    game, asked = load_game("leduc_poker"), []

    def actor(features, legal):
        asked.append(len(features))
        return fixed_actor(game)(features, legal)

    assert len(TreeSampler(game.tree).sample(actor, 10, 0).key) == sum(asked) < 100


@pytest.mark.parametrize("kind", KINDS)
def test_a_nan_policy_is_not_sampled(kind):
    def actor(features, legal):
        return (np.full(legal.shape, np.nan, np.float32),) * 2

    with pytest.raises(FloatingPointError):
        make(kind, load_game("kuhn_poker")).sample(actor, 4, 0)
