"""The plan sees only facts and a budget, and what it chooses learns."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rpg
from agents.neural.plan import OWN_LOSS, Facts, plan
from agents.neural.registry import AGENTS
from agents.neural.settings import Settings, settings_read
from rpg.runs.checkpoints.format import load_checkpoint
from rpg.runs.settings.values import build, keys_of
from rpg.training.planning.config import TrainConfig, resolve
from rpg.training.planning.schedules import SCHEDULES

# About 1.35 times the worse of two seeds' NashConv. Uniform play has 4.75.
LEDUC_BARS = {
    "qpg": 0.8,
    "rpg": 1.1,
    "rmpg": 1.4,
    "a2c": 1.0,
    "neurd": 0.85,
    "rcfr": 0.42,
    "politex": 0.55,
    "mmd": 2.1,
    "nfsp": 1.8,
    "deep-cfr": 0.5,
    "ppo": 0.85,
    "rnad": 1.25,
}
CARDS = Facts(2, 100, 5, 8.0, 3.0, 0.2, 1700, 2.5, (1.0, 1.0), opposed=True, hidden=True)
STEPS = {"steps": 1e7}


@pytest.mark.parametrize("agent", AGENTS)
def test_every_agent_learns_leduc_from_its_plan(agent, tmp_path):
    budget = {"episodes": 900_000, "batch_episodes": 3000}
    rpg.train("leduc_poker", agent, **budget, against="none", out=tmp_path, progress=False)
    assert rpg.evaluate(tmp_path)["nash_conv"] < LEDUC_BARS[agent]


# What tells an agent from a simpler one.
DEFINING = {
    "rnad": lambda s: s.magnet > 0 and s.entropy_reward == 1,  # else neurd
    "ppo": lambda s: s.policy_steps > 1,  # else a2c, since a first step is never clipped
    "mmd": lambda s: s.policy_steps > 1 and s.final_entropy > 0,  # else qpg, or no pull to its magnet
    "nfsp": lambda s: 0 < s.anticipation < 1 and s.exploration > 0,
}
FACTS = st.builds(
    Facts,
    players=st.integers(1, 6),
    inputs=st.integers(1, 20_000),
    actions=st.integers(1, 30_000),
    length=st.floats(1, 5_000),
    branching=st.floats(1, 1_000),
    recurrence=st.floats(0, 1),
    rows=st.integers(1, 10**6),
    payoff_scale=st.floats(1e-9, 1e9),
    seat_scales=st.just(()),
    slow=st.booleans(),
    native=st.booleans(),
    nodes=st.none() | st.integers(1, 3 * 10**6),
)
BUDGETS = st.dictionaries(st.sampled_from(["episodes", "steps", "minutes"]), st.integers(1, 10**10))
GIVEN = st.fixed_dictionaries(
    {},
    optional={
        "opponent": st.just("uniform"),
        "workers": st.integers(0, 64),
        "history": st.integers(0, 10),
        "batch_episodes": st.integers(1, 10**5),
    },
)


@settings(max_examples=400, derandomize=True, deadline=None)
@given(st.sampled_from([*AGENTS, OWN_LOSS, "Mine"]), FACTS, BUDGETS, GIVEN)
def test_any_facts_give_valid_settings_that_keep_an_agent_what_it_is(rule, facts, budget, asked):
    values = plan(rule, facts, budget, asked)
    assert values == plan(rule, facts, budget, asked)
    assert values.keys() <= set(keys_of(TrainConfig, Settings))
    config, chosen = build(TrainConfig, values, budget), build(Settings, values)
    assert config.limits and config.batch_episodes <= config.most_batch_episodes
    assert DEFINING.get(rule, bool)(chosen)
    assert all(getattr(chosen, start) >= getattr(chosen, end) for start, end in SCHEDULES.items())
    assert rule not in AGENTS or set(chosen.steer) <= {"batch_episodes", *settings_read(rule)}


def test_a_games_name_and_spelling_change_nothing():
    def planned(game):
        config, chosen = resolve(rpg.load_game(game), "rpg", {"episodes": 16_000_000})
        return config, replace(chosen, payoff_scale=None, seat_scales=())

    assert planned("leduc_poker") == planned("leduc_poker(starting_player=1)")


@pytest.mark.parametrize(
    "key", ["batch_episodes", "learning_rate", "final_learning_rate", "entropy", "magnet"]
)
def test_giving_a_setting_pins_its_controller_and_no_other(key):
    steered = set(plan("rpg", CARDS, STEPS, {})["steer"])
    assert steered - set(plan("rpg", CARDS, STEPS, {key: 1})["steer"]) == {key.removeprefix("final_")}


def test_a_longer_budget_ends_finer_and_the_first_to_run_out_decides():
    def final_entropy(**budget):
        return plan("qpg", CARDS, budget, {})["final_entropy"]

    assert final_entropy(steps=1e9) < final_entropy(steps=1e7) == final_entropy(episodes=1e7 / CARDS.length)
    assert final_entropy(steps=1e9, minutes=0.1) == final_entropy(minutes=0.1) == final_entropy(steps=1)


def test_a_default_budget_gets_the_settings_that_it_would_if_it_were_given():
    values = plan("qpg", CARDS, {}, {})
    budget = {"episodes": values.pop("episodes")}
    assert values == plan("qpg", CARDS, budget, {})


def test_a_given_magnet_keeps_the_mirror_step_and_a_given_period_is_obeyed():
    usual, weak = plan("qpg", CARDS, STEPS, {}), plan("qpg", CARDS, STEPS, {"magnet": 0.05})
    assert math.isclose(weak["magnet_rate"] / 0.05, usual["magnet_rate"] / usual["magnet"], rel_tol=0.01)
    assert plan("qpg", CARDS, STEPS, {"magnet_updates": 40})["magnet_rate"] == 0


@pytest.mark.parametrize(
    ("game", "asked", "critic"),
    [
        ("phantom_ttt", {}, "state"),
        ("phantom_ttt", {"sampler": "live"}, "state"),
        ("phantom_ttt", {"opponent": "uniform"}, "state"),
        ("gin_rummy", {}, "infostate"),  # it has hundreds of inputs
        ("leduc_poker", {"steps": 10**6}, "state"),
        ("leduc_poker", {"steps": 10**8}, "infostate"),  # the draws have averaged the hidden card out
        ("connect_four", {}, "infostate"),  # which is the state
        ("phantom_ttt", {"network": "mine.py:net"}, "infostate"),
    ],
)
def test_the_critic_sees_the_state_wherever_that_tells_it_more(game, asked, critic):
    assert resolve(rpg.load_game(game), "rpg", asked)[1].critic == critic


def test_an_average_that_is_the_answer_is_fitted_as_often_in_a_vast_game():
    game = rpg.load_game("gin_rummy")
    usual, asked = (resolve(game, "qpg", given)[1].average_steps for given in ({}, {"final": "average"}))
    assert usual < asked == Settings.average_steps


def test_a_least_regret_that_the_plans_most_would_override_is_refused():
    game = rpg.load_game("phantom_ttt")
    with pytest.raises(rpg.InputError, match="above most_regret"):
        resolve(game, "rcfr", {"least_regret": 10})
    assert resolve(game, "rcfr", {"least_regret": 10, "most_regret": 20})[1].least_regret == 10
    assert resolve(game, "rcfr", {"least_regret": 10, "link": "exponential"})[1].link == "exponential"


@pytest.mark.parametrize("opponent", [None, "uniform"])
def test_rnad_is_not_neurd_with_a_magnet_in_a_long_game(opponent, tmp_path):
    usual = {"episodes": 24, "batch_episodes": 8, "hidden": [8], "opponent": opponent, "progress": False}
    alike = {"magnet": 0.2, "entropy": 0.03, "final_entropy": 0.01}
    weights = []
    for agent in ("rnad", "neurd"):
        rpg.train("connect_four", agent, out=tmp_path / agent, **usual, **alike)
        state = load_checkpoint(tmp_path / agent).state
        weights.append(state["network.body.0.weight"])
    assert not np.allclose(*weights)


def test_rpgs_current_policy_nears_the_equilibrium_of_leduc(tmp_path):
    rpg.train("leduc_poker", "rpg", episodes=4_000_000, against="none", out=tmp_path, progress=False)
    assert rpg.evaluate(tmp_path, which="current")["nash_conv"] < 0.5


def test_rpg_holds_a_mixed_policy_among_many_actions(tmp_path):
    """Blotto has 66. Uniform play has NashConv 0.64, and RPG with an unscaled bonus ended near 2."""
    result = rpg.train("blotto", "rpg", steps=300_000, against="none", out=tmp_path, progress=False)
    assert result["nash_conv"] < 0.15


def test_a_good_start_is_kept_and_a_poor_one_is_left(tmp_path):
    def trained(game, start):
        usual = {"episodes": 30_000, "against": "none", "progress": False}
        return rpg.train(game, "rpg", init=start, out=tmp_path / game, **usual)["nash_conv"]

    assert trained("leduc_poker", "cfr+:200") < 0.02  # the start has 0.010
    assert trained("kuhn_poker", "uniform") < 0.2
