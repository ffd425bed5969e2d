from dataclasses import fields

import numpy as np
import pytest
from support.holdem import holdem
from support.sampling import fixed_actor, strategies, uniform_actor

import rpg
from envs.errors import InputError
from envs.sampling.batch import Batch
from envs.sampling.sampler import Sampler
from envs.tree import exact
from rpg.players.policy import UniformPolicy

SMALL_POKER = holdem(numSuits=2, numRanks=3, numHoleCards=1, numBoardCards="0 1", maxRaises="1 1")


def assert_same(batch, other):
    for field in fields(Batch):
        ours, theirs = (np.asarray(getattr(each, field.name)) for each in (batch, other))
        np.testing.assert_array_equal(ours, theirs, field.name)
        assert ours.dtype == theirs.dtype


@pytest.mark.parametrize("name", ["phantom_ttt", "dark_hex(gameversion=adh)", "liars_dice(numdice=2)"])
@pytest.mark.parametrize("explore", [True, False])
def test_a_seed_gives_the_live_samplers_very_batch(name, explore):
    game = rpg.load_game(name)
    samplers = [Sampler(game, kind=kind, overviews=explore) for kind in ("native", "live")]
    assert_same(*(sampler.sample(fixed_actor(game), 200, 3, explore=explore) for sampler in samplers))


def test_a_frozen_seat_makes_no_steps():
    game = rpg.load_game("phantom_ttt")
    native, live = (Sampler(game, kind=x, opponent=UniformPolicy(game), seats=[1]) for x in ("auto", "live"))
    batch = native.sample(fixed_actor(game), 100, 0)
    assert native.simulator is game.native.simulator and set(batch.player) == {1}
    assert_same(batch, live.sample(fixed_actor(game), 100, 0))


@pytest.mark.parametrize("stratified", [True, False])
def test_dealt_episodes_are_the_games_own(stratified):
    game = rpg.load_game(SMALL_POKER)
    actor, sampler = fixed_actor(game), Sampler(game, stratified=stratified, kind="native")
    returns = sampler.sample(actor, 40_000, 0, explore=False).returns[:, 0]
    expected = exact.values(game.tree, strategies(game, actor)[0])[0]
    assert abs(returns.mean() - expected) < 4 * returns.std() / np.sqrt(len(returns))


@pytest.mark.parametrize("stratified", [True, False])
def test_stratified_deals_are_spread_evenly(stratified):
    game = rpg.load_game(SMALL_POKER)
    batch = Sampler(game, stratified=stratified, kind="native").sample(fixed_actor(game), 6000, 0)
    _, hands = np.unique(batch.row[batch.starts[:-1]], return_counts=True)
    assert len(hands) == 6 and (np.abs(hands - 1000).max() <= 3) == stratified


def test_a_games_own_encoding_is_the_same_on_either_kind_of_state():
    game = rpg.load_game(SMALL_POKER)
    encoding = next(iter(game.own_encodings.values()))

    native, live = (
        Sampler(game, encoding, kind).sample(uniform_actor, 5000, 0) for kind in ("native", "live")
    )
    np.testing.assert_array_equal(native.features, live.features)
    assert native.features.shape[1] == encoding.size != game.features.size


def test_a_game_without_a_simulator_is_refused():
    with pytest.raises(InputError, match="no native simulator"):
        rpg.train("kuhn_poker", sampler="native")
