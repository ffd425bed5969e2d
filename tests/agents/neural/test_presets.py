"""The presets learn: on Leduc for every agent, and elsewhere by staying near settings that do."""

import tomllib
from importlib import resources
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from support.holdem import holdem

import rpg
from agents.neural.registry import AGENTS
from agents.neural.settings import Settings
from rpg.runs.checkpoints.format import load_checkpoint
from rpg.runs.settings.values import keys_of
from rpg.training.planning import presets
from rpg.training.planning.config import TrainConfig, resolve
from rpg.training.planning.presets import preset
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
FILES = {
    path.name: tomllib.loads(path.read_text("utf-8"))
    for path in (resources.files("agents.neural") / "presets").iterdir()
    if path.name.endswith(".toml")
}


@pytest.mark.parametrize("agent", AGENTS)
def test_every_agent_learns_leduc_from_its_preset(agent, tmp_path):
    budget = {"episodes": 900_000, "batch_episodes": 3000}
    rpg.train("leduc_poker", agent, **budget, against="none", out=tmp_path, progress=False)
    assert rpg.evaluate(tmp_path)["nash_conv"] < LEDUC_BARS[agent]


# How far tuning has ever moved these from the defaults, with room to spare.
PLAUSIBLE = {
    "learning_rate": (1e-4, 0.05),
    "final_learning_rate": (1e-6, 0.02),
    "critic_learning_rate": (1e-4, 0.05),
    "average_learning_rate": (1e-4, 0.05),
    "critic_steps": (0.05, 8),
    "average_steps": (0.05, 8),
    "entropy": (0, 0.5),
    "final_entropy": (0, 0.1),
    "barrier": (0, 1),
    "discount": (0.9, 1),
    "threshold": (2, 20),
    "clip": (0.05, 1),
    "step_size": (0.05, 100),
    "final_step_size": (0.05, 100),
    "optimism": (0, 100),
    "weight_decay": (0, 0.5),
    "ema_rate": (1e-4, 0.1),
}


@pytest.mark.parametrize("name", FILES)
def test_every_preset_stays_near_settings_that_learn(name):
    """To train from each would take an hour. This catches a slip of an exponent."""
    for table in tables_in(FILES[name]):
        for key, (least, most) in PLAUSIBLE.items():
            values = np.ravel(table.get(key, getattr(Settings(), key)))
            assert least <= values.min() and values.max() <= most, key


@pytest.mark.parametrize("name", FILES)
def test_presets_hold_only_known_settings(name):
    known = {"game", "batch_steps", "budgets", "by_budget", *AGENTS, *keys_of(TrainConfig, Settings)}
    assert all(set(" ".join(table).split()) <= known for table in tables_in(FILES[name]))


def tables_in(table):
    yield table
    for value in table.values():
        yield from tables_in(value) if isinstance(value, dict) else ()


@pytest.mark.parametrize("name", FILES)
def test_a_setting_that_follows_the_budget_has_a_value_for_each(name):
    budgets = FILES[name].get("budgets", {})
    assert not budgets or {"minutes"} < budgets.keys() <= {"minutes", "episodes", "steps"}
    assert all(sorted(amounts) == amounts for amounts in budgets.values())
    for table in tables_in(FILES[name]):
        for values in table.get("by_budget", {}).values():
            assert {len(values)} == {len(amounts) for amounts in budgets.values()}


def test_defaults_lie_between_those_of_the_nearest_budgets_and_never_beyond_them():
    game, short = rpg.load_game("phantom_ttt"), FILES["short.toml"]
    (few, many), (first, last) = short["budgets"]["steps"], short["by_budget"]["final_entropy"]

    def chosen(**given):
        return resolve(game, "qpg", given)[1].final_entropy

    assert chosen(steps=int(few)) == chosen(steps=100) == chosen(episodes=100) == first
    assert chosen(steps=int(many)) == chosen(minutes=10_000) == chosen(episodes=int(many)) == last
    assert chosen(steps=int((few * many) ** 0.5)) == pytest.approx((first * last) ** 0.5, rel=0.01)
    assert chosen(steps=int(many), minutes=0.1) == first  # the first to run out ends the run
    assert chosen(steps=int(many), final_entropy=0.07) == 0.07


def test_a_default_budget_gets_the_settings_that_it_would_if_it_were_given():
    game = rpg.load_game("dark_hex(num_rows=3,num_cols=3)")
    plan, settings = resolve(game, "qpg", {"workers": 8})
    assert settings == resolve(game, "qpg", {"workers": 8, "episodes": plan.episodes})[1]
    assert settings.final_entropy < resolve(game, "qpg", {})[1].final_entropy


def test_an_agent_that_keeps_no_regrets_is_not_changed_by_where_they_would_be_kept():
    game = rpg.load_game("leduc_poker")
    for agent, changes in (("qpg", False), ("rcfr", True)):
        plain, storeless = (resolve(game, agent, given)[1] for given in ({}, {"regret_memory": "network"}))
        assert (plain.average_steps != storeless.average_steps) == changes


def test_a_least_regret_that_the_presets_most_would_override_is_refused():
    game = rpg.load_game("phantom_ttt")
    with pytest.raises(rpg.InputError, match="above most_regret"):
        resolve(game, "rcfr", {"least_regret": 10})
    assert resolve(game, "rcfr", {"least_regret": 10, "most_regret": 20})[1].least_regret == 10
    assert resolve(game, "rcfr", {"least_regret": 10, "link": "exponential"})[1].link == "exponential"


def test_a_table_serves_each_agent_in_its_name_and_no_other():
    game, shared = rpg.load_game("flop_holdem"), FILES["very_short.toml"]["qpg rpg"]["gae_lambda"]
    found = {agent: preset(game, agent)["gae_lambda"] for agent in ("qpg", "rpg", "rmpg", "pg")}
    assert found["qpg"] == found["rpg"] == shared != found["rmpg"] == found["pg"]


@pytest.mark.parametrize("agent", ["rpg", "qpg"])
@pytest.mark.parametrize("game", ["kuhn_poker", "leduc_poker"])
def test_the_textbook_leaves_nothing_to_the_presets(game, agent):
    textbook = tomllib.loads((Path(__file__).parents[3] / "scripts/reproduce/textbook.toml").read_text())
    # Without a magnet it has no updates, and without the control variate the critic is all there is.
    idle = {"batch_steps", "magnet_updates", "critic_visits"}
    assert preset(rpg.load_game(game), agent).keys() - idle <= textbook.keys()
    assert not any(textbook[key] for key in ("magnet", "control_variate", "entropy_reward", "optimism"))


def test_a_fixed_opponent_switches_the_magnet_off_for_all_but_rnad():
    game = rpg.load_game("leduc_poker")
    assert [agent for agent in AGENTS if preset(game, agent, opponent=True).get("magnet")] == ["rnad"]


# What tells an agent from a simpler one.
DEFINING = {
    "rnad": lambda s: s.magnet > 0 and s.entropy_reward == 1,  # else neurd
    "ppo": lambda s: s.policy_steps > 1,  # else a2c, since a first step is never clipped
    "mmd": lambda s: s.policy_steps > 1 and s.final_entropy > 0,  # else qpg, or no pull to its magnet
    "nfsp": lambda s: 0 < s.anticipation < 1 and s.exploration > 0,
}
TRAITS = [[], ["small"], ["large"], ["large", "short"], ["large", "short", "very_short"]]


@pytest.mark.parametrize("own", [None, *(name for name in FILES if "game" in FILES[name])])
def test_no_layers_take_an_agents_defining_part_or_make_a_schedule_rise(own, monkeypatch):
    game = rpg.load_game("kuhn_poker")
    by_text = {
        (resources.files("agents.neural") / "presets" / name).read_text("utf-8"): name for name in FILES
    }
    monkeypatch.setattr(tomllib, "loads", lambda text: dict(FILES[by_text[text]]))  # for speed
    monkeypatch.setattr(presets, "_is_for", lambda name, _: own and name == FILES[own]["game"])
    for traits, agent, other, steps in product(TRAITS, AGENTS, (False, True), (1e3, 1e10)):
        monkeypatch.setattr(presets, "_traits", lambda _, traits=traits: traits)
        values = preset(game, agent, budget={"steps": steps}, opponent=other, storeless=steps > 1e3)
        settings = Settings(**{key: values[key] for key in keys_of(Settings) if key in values})
        assert DEFINING.get(agent, bool)(settings), (traits, agent, other)
        assert all(getattr(settings, start) >= getattr(settings, end) for start, end in SCHEDULES.items())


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


def test_a_games_file_overrides_its_sizes_which_overrides_the_defaults():
    kuhn, small, defaults = (FILES[f"{name}.toml"] for name in ("kuhn_poker", "small", "defaults"))
    found = preset(rpg.load_game("kuhn_poker"), "mmd")
    assert found["learning_rate"] == kuhn["mmd"]["learning_rate"] != small["mmd"]["learning_rate"]
    assert found["entropy"] == kuhn["entropy"] != small["entropy"]
    assert found["batch_episodes"] == small["batch_episodes"] != defaults["batch_episodes"]
    assert found["clip"] == defaults["mmd"]["clip"]
    assert preset(rpg.load_game("chess"), "qpg")["final"] == FILES["large.toml"]["final"]


def test_a_named_games_file_serves_every_spelling_and_no_variant():
    named = preset(rpg.load_game("flop_holdem"), "rpg")
    assert named["episodes"] == FILES["flop_holdem.toml"]["episodes"]
    assert preset(rpg.load_game(holdem(stack="500 500")), "rpg") == named
    assert "episodes" not in preset(rpg.load_game("limit_holdem"), "rpg")


@pytest.mark.parametrize(
    ("game", "kind"),
    [
        ("chess", "large"),
        ("negotiation", "large"),
        ("dark_hex(gameversion=adh)", "short"),
        ("liars_dice(numdice=3)", "very_short"),
    ],
)
def test_a_game_without_a_tree_gets_the_defaults_for_its_length(game, kind):
    assert preset(rpg.load_game(game), "a2c")["gae_lambda"] == FILES[f"{kind}.toml"]["gae_lambda"]


def test_only_a_stock_network_on_a_native_simulator_gets_the_state_critic_unasked():
    def critic(game, **given):
        return resolve(rpg.load_game(game), "rpg", given)[1].critic

    assert critic("phantom_ttt") == critic("connect_four", critic="state") == "state"
    assert critic("connect_four") == critic("phantom_ttt", sampler="live") == "infostate"
    assert critic("phantom_ttt", network="mine.py:net") == "infostate"
