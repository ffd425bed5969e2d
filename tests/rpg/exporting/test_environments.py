import warnings

import gymnasium
import numpy as np
import pyspiel
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.wrappers import RescaleObservation
from pettingzoo.classic import rps_v2
from pettingzoo.test import api_test, seed_test
from support.environments import Survivors

import rpg

GAMES = [
    "leduc_poker",
    "kuhn_poker(players=3)",
    "tic_tac_toe",
    "goofspiel(num_cards=4)",
    "cliff_walking",
    "negotiation",
    "hearts",
    "liars_dice_ir",
    "python_kuhn_poker",
]


def episode_return(env, seed=None):
    env.reset(seed=seed)
    total, over = 0.0, False
    while not over:
        _, reward, over, _, _ = env.step(env.action_space.sample())
        total += reward
    return total


@pytest.mark.parametrize("seat", [0, None])
@pytest.mark.parametrize("game", GAMES)
def test_gymnasiums_checker_passes_without_a_warning(game, seat):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(rpg.make_gym_env(game, seat=seat))


@pytest.mark.filterwarnings("ignore::UserWarning")  # it frowns at masks in games not on its own list
@pytest.mark.parametrize("game", GAMES)
def test_pettingzoos_checkers_pass(game):
    api_test(rpg.make_aec_env(game), num_cycles=30)
    seed_test(lambda: rpg.make_aec_env(game), num_cycles=30)


@pytest.mark.parametrize(("seat", "expected"), [(0, -0.904391), (1, -0.581007)])  # by OpenSpiel
def test_random_play_earns_what_it_should_against_cfr(seat, expected):
    env = rpg.make_gym_env("leduc_poker", opponent="cfr:500", seat=seat)
    env.action_space.seed(0)
    returns = [episode_return(env, seed) for seed in range(3_000)]
    assert np.mean(returns) == pytest.approx(expected, abs=3 * np.std(returns) / 3_000**0.5)


def test_rewards_come_along_the_way():
    env = rpg.make_gym_env("cliff_walking")
    env.reset()
    up, down = 1, 3
    assert [env.step(action)[1:3] for action in (up, down, 0)] == [(-1, False), (-1, False), (-100, True)]


def test_a_seed_repeats_hidden_chance_and_the_parameters_stay():
    env = rpg.make_gym_env("negotiation(num_items=2)", render_mode="ansi")
    shown = [(env.reset(seed=seed)[0].tolist(), env.render()) for seed in (1, 2, 1)]
    assert shown[0] == shown[2] != shown[1]
    assert all(len(observation) == env.observation_space.shape[0] for observation, _ in shown)
    assert env.observation_space != rpg.make_gym_env("negotiation").observation_space


def test_masks_seats_and_illegal_actions():
    env = rpg.make_gym_env("leduc_poker")
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(1)
    _, info = env.reset(seed=0)
    assert info["action_mask"].tolist() == [0, 1, 1] == env.action_masks().tolist()
    for action in (0, 3, -1, 1.0, None, "1", True):
        with pytest.raises(rpg.InputError, match="illegal"):
            env.step(action)
    assert env.action_masks().tolist() == [0, 1, 1]
    episode_return(env)
    with pytest.raises(rpg.InputError, match="reset"):
        env.step(1)
    assert [env.reset(options=options)[1]["seat"] for options in ({"seat": 1}, None)] == [1, 0]
    drawn = rpg.make_gym_env("leduc_poker", seat=None)
    assert {drawn.reset(seed=seed)[1]["seat"] for seed in range(20)} == {0, 1}
    with pytest.raises(rpg.InputError, match="Seat 2"):
        rpg.make_gym_env("leduc_poker", seat=2)


def test_a_bot_as_the_opponent():
    spiel = pyspiel.load_game("leduc_poker")
    check_env(rpg.make_gym_env(spiel, opponent=pyspiel.make_stateful_random_bot(spiel, 1, 0)))
    with pytest.raises(rpg.InputError, match="Give 1"):
        rpg.make_gym_env(spiel, opponent=pyspiel.make_uniform_random_bot(0, 0))


def test_environments_stack_in_a_vector():
    envs = gymnasium.vector.SyncVectorEnv([lambda: rpg.make_gym_env("leduc_poker")] * 3)
    observations, info = envs.reset(seed=0)
    assert observations.shape[0] == 3 and info["action_mask"].shape == (3, 3)
    assert envs.step(np.ones(3, dtype=int))[1].shape == (3,)


def test_aec_rewards_add_up_to_openspiels_returns():
    name = "repeated_game(stage_game=matrix_pd(),num_repetitions=3)"
    env, earned = rpg.make_aec_env(name), {"player_0": 0.0, "player_1": 0.0}
    env.reset(seed=0)
    with pytest.raises(rpg.InputError, match="illegal"):
        env.step(2)
    for agent in env.agent_iter():
        _, reward, over, _, _ = env.last()
        earned[agent] += reward
        env.step(None if over else int(agent == "player_1"))
    state = pyspiel.load_game(name).new_initial_state()
    for _ in range(3):
        state.apply_actions([0, 1])
    assert list(earned.values()) == state.returns()


@pytest.mark.parametrize("make", [rpg.make_gym_env, rpg.make_aec_env])
@pytest.mark.parametrize("mode", ["human", "ansi", None])
def test_only_the_human_mode_shows_each_reset_and_step_by_itself(make, mode, capsys):
    env, twin = make("tic_tac_toe", render_mode=mode), make("tic_tac_toe", render_mode="ansi")
    for move in (lambda each: each.reset(seed=0), lambda each: each.step(4)):
        move(env), move(twin)
        assert capsys.readouterr().out == (f"{twin.render()}\n" if mode == "human" else "")
    assert "x" in twin.render()


def ends(env, actions):
    env.reset(seed=0)
    return [env.step(action)[2:4] for action in actions]


GOES_ON, TERMINATED, TRUNCATED = (False, False), (True, False), (False, True)


def test_a_time_limit_truncates_and_the_rules_terminate():
    right, up, down = 0, 1, 3
    env = rpg.make_gym_env("cliff_walking(horizon=3)")
    assert ends(env, [up, up, up]) == [GOES_ON, GOES_ON, TRUNCATED]
    assert ends(env, [up, down, right]) == [GOES_ON, GOES_ON, TERMINATED]  # off the cliff at the last step
    inside = "zerosum(game=coop_box_pushing())"
    assert ends(rpg.make_gym_env(inside), [3] * 100)[-2:] == [GOES_ON, TRUNCATED]
    assert ends(rpg.make_gym_env("matrix_rps"), [0]) == [TERMINATED]
    pole = rpg.make_gym_env(gymnasium.make("CartPole-v1", max_episode_steps=2))
    assert ends(pole, [0, 1]) == [GOES_ON, TRUNCATED]


@pytest.mark.parametrize(
    ("game", "expected"),
    [("markov_soccer(horizon=2)", TRUNCATED), (rps_v2.env, TRUNCATED), ("kuhn_poker", TERMINATED)],
)
def test_every_agent_is_told_of_a_time_limit(game, expected):
    env, last = rpg.make_aec_env(game), {}
    env.reset(seed=0)
    for agent in env.agent_iter():
        last[agent] = env.last()[2:4]
        env.step(None if any(last[agent]) else 0)
    assert list(last.values()) == [expected] * 2


@pytest.mark.parametrize(
    "game", ["leduc_poker", "connect_four", "liars_dice_ir", "coordinated_mp", "sheriff", Survivors]
)
def test_rescaling_keeps_observations_apart_and_in_bounds(game):
    env = rpg.make_gym_env(game, seat=None)
    rescaled, seen = RescaleObservation(env, np.float32(0), np.float32(1)), []
    env.action_space.seed(0)
    for seed in range(20):
        seen.append(env.reset(seed=seed)[0])
        over = False
        while not over:
            observation, _, *ended, _ = env.step(env.action_space.sample())
            seen.append(observation)
            over = any(ended)
    assert all(map(env.observation_space.contains, seen))
    rows = np.array([rescaled.observation(observation) for observation in seen])
    assert len(np.unique(rows, axis=0)) == len(np.unique(seen, axis=0)) > 1 and np.ptp(rows) > 0.99


def test_bounds_are_an_environments_own_and_infinite_where_none_are_known():
    car = gymnasium.make("MountainCar-v0")
    space = rpg.make_gym_env(car).observation_space
    assert [*space.low[1:], *space.high[1:]] == [*car.observation_space.low, *car.observation_space.high]
    assert not rpg.make_gym_env("backgammon").observation_space.is_bounded("above")
