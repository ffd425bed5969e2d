import numpy as np
import pyspiel
import pytest
from support.sampling import uniform_actor
from support.user_game import Guess

import rpg
from envs.sampling import survey as playouts
from envs.sampling.batch import merge
from envs.sampling.sampler import Sampler
from envs.simulator import choose
from envs.tree.spiel.size import estimate_nodes


@pytest.mark.parametrize("name", ["phantom_ttt", "cliff_walking", "python_tic_tac_toe", "oshi_zumo(coins=5)"])
def test_each_episode_replays_on_a_state_of_its_own(name):
    game = rpg.load_game(name)
    sampler = Sampler(game, kind="live")
    batch = merge([sampler.sample(uniform_actor, 15, seed) for seed in (0, 1)])
    assert batch.episodes == 30 and (np.diff(batch.key) > 0).all()
    for episode in range(batch.episodes):
        state, earned = game.spiel.new_initial_state(), np.zeros(game.num_players)
        for step in range(*batch.starts[episode : episode + 2]):
            row, player = batch.row[step], state.current_player()
            has_own = game.features.source == "information-state tensor"
            tensor = state.information_state_tensor(player) if has_own else state.observation_tensor(player)
            assert batch.features[row, game.features.seat_columns :].tolist() == tensor
            assert np.flatnonzero(batch.legal[row]).tolist() == state.legal_actions()
            assert batch.player[row] == player
            earned[player] += batch.reward[step]
            state.apply_action(batch.action[step])
        assert state.is_terminal() and state.returns() == batch.returns[episode].tolist() == earned.tolist()


@pytest.mark.parametrize("name", ["negotiation", "tarok", "zerosum(game=negotiation())"])
def test_hidden_chance_differs_between_episodes_and_repeats_with_the_seed(name):
    sampler = Sampler(rpg.load_game(name), kind="live")
    first, again, other = (sampler.sample(uniform_actor, 6, seed) for seed in (1, 1, 2))
    assert len(set(first.row[first.starts[:-1]].tolist())) == 6
    assert first.key.tolist() == again.key.tolist()
    assert not set(first.key[first.row[first.starts[:-1]]]) & set(other.key)


def test_a_frozen_seat_is_part_of_the_environment():
    game = rpg.load_game("kuhn_poker")
    sampler = Sampler(game, kind="live", opponent=rpg.load_policy(lambda state: 1, game), seats=[1])
    batch = sampler.sample(uniform_actor, 6_000, 0, explore=False)
    assert batch.steps == 6_000 and batch.player.tolist() == [1, 1, 1]
    assert batch.reward.mean() == pytest.approx(-0.5, abs=0.03)  # half fold, and the calls break even


def test_a_learner_that_never_gets_to_move_has_a_batch_without_steps():
    game = rpg.load_game("nim(pile_sizes=2;0,is_misere=False)")
    takes_all = rpg.load_policy(lambda state: state.legal_actions()[-1], game)
    nobody = Sampler(game, kind="live", opponent=takes_all, seats=[1]).sample(uniform_actor, 5, 0)
    assert (nobody.episodes, nobody.steps, nobody.features.shape) == (5, 0, (0, game.features.size))


def test_rounding_never_picks_an_impossible_action():
    chances = np.array([[0.0, 0.3, 0.6999, 0.0]])
    assert choose(chances, np.zeros(2, np.int64), np.array([0.0, 0.99999])).tolist() == [1, 2]
    with pytest.raises(FloatingPointError):
        choose(chances * np.nan, np.zeros(1, np.int64), np.zeros(1))


def test_a_game_that_never_ends_is_refused(monkeypatch):
    monkeypatch.setattr(playouts, "_MOST_MOVES", 50)
    game = rpg.load_game(Guess(ends=False))
    for play in (
        lambda: playouts.survey(game),
        lambda: Sampler(game, kind="live").sample(uniform_actor, 2, 0),
    ):
        with pytest.raises(rpg.InputError, match="never end"):
            play()


def test_the_size_estimate_is_near_the_true_count():
    for name, nodes in (("leduc_poker", 9_457), ("tic_tac_toe", 549_946)):
        assert estimate_nodes(pyspiel.load_game(name), width=1024, stop_above=1e9) == pytest.approx(
            nodes, rel=0.1
        )


def test_copies_that_point_into_their_original_stay_valid():
    game = rpg.load_game("morpion_solitaire")
    assert not game.has_tree
    batch = Sampler(game, kind="live").sample(uniform_actor, 20, 0)
    assert batch.returns[:, 0].tolist() == np.diff(batch.starts).tolist()  # a point for each line drawn


def test_a_small_game_that_is_only_observed_still_tells_its_infostates_apart():
    game = rpg.load_game("oshi_zumo(coins=4,size=1,horizon=4)")
    features = game.tree.features
    assert len(np.unique(features[:, :-128], axis=0)) < len(np.unique(features, axis=0)) == len(features)
    assert set(np.unique(features[:, -128:])) == {-0.25, 0.25}
    assert rpg.load_game(game, max_nodes=1).features.size == game.features.size
    assert rpg.load_game("tic_tac_toe").features.source == "observation tensor"
