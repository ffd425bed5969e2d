"""What a run measures, and what it tells of its settings."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

import rpg
from envs.sampling.overview import Overview
from envs.sampling.sampler import Sampler
from rpg.training.planning.measuring import measure

BRIEF = "--episodes", 200, "--against", "none", "--out"


def sources(folder):
    return dict(re.findall(r"(?m)^(\w+) = .*# (.*)$", Path(folder, "config.toml").read_text()))


def stored(folder):
    return tomllib.loads(Path(folder, "config.toml").read_text())


def test_the_facts_of_kuhn_poker():
    facts = measure(rpg.load_game("kuhn_poker"))
    assert (facts.nodes, facts.rows, facts.branching, facts.recurrence) == (58, 12, 2, 1)
    assert facts.length == pytest.approx(2.25, abs=0.08) and facts.opposed and facts.hidden
    assert measure(rpg.load_game("kuhn_poker", max_nodes=10)).rows == 12


@pytest.mark.parametrize(
    ("game", "opposed", "hidden"),
    [("tiny_hanabi", False, True), ("catch", False, False), ("nim", True, False), ("matrix_pd", True, True)],
)
def test_who_opposes_whom_and_what_is_hidden(game, opposed, hidden):
    facts = measure(rpg.load_game(game))
    assert (facts.opposed, facts.hidden) == (opposed, hidden)


def test_a_game_that_cannot_show_another_players_view_gets_a_plain_critic(monkeypatch):
    def refuse(*_):
        raise ValueError("Not this player's turn")

    monkeypatch.setattr(Overview, "__call__", refuse)
    assert not measure(rpg.load_game("kuhn_poker", max_nodes=11)).hidden


@pytest.mark.parametrize("name", ["leduc_poker", "kuhn_poker(players=3)", "liars_dice(dice_sides=3)"])
def test_the_tree_shows_a_critic_what_openspiels_states_do(name):
    def actor(features, legal):
        return (legal / legal.sum(axis=1, keepdims=True, dtype=np.float32),) * 2

    def seen(kind, episodes):
        sampler = Sampler(rpg.load_game(name), kind=kind, overviews=True)
        batches = [sampler.sample(actor, episodes, seed) for seed in range(3)]
        return {row.tobytes() for x in batches for row in np.hstack([x.features[x.row], x.overview])}

    on_tree = seen("tree", 60)
    assert len(on_tree) > 100 and on_tree <= seen("live", 15_000)


def test_a_run_says_what_it_measured_and_marks_each_settings_source(cli):
    Path("mine.toml").write_text("momentum = 0.25\n")
    said = cli("train", "--game", "kuhn_poker", "--config", "mine.toml", "--entropy", 0.2, *BRIEF, "run").err
    assert "Measured: 2 players who oppose each other" in said and "Chosen: episodes 200" in said
    assert "Steered during the run: batch_episodes, learning_rate, magnet." in said
    marks = sources("run")
    assert marks.keys() == stored("run").keys()
    wanted = {"momentum": "file", "entropy": "flag", "payoff_scale": "measured", "seed": "default"}
    assert marks.items() >= (wanted | {"hidden": "plan", "magnet": "plan, then steered"}).items()

    cli("train", "--resume", "run", "--episodes", 300)
    assert sources("run") == marks | {"episodes": "given on resuming"}
    assert Path("run/config.toml").read_text().startswith("# Measured: 2 players")


def test_config_holds_only_what_the_agent_reads(cli):
    for agent in ("qpg", "nfsp"):
        cli("train", "--game", "kuhn_poker", "--agent", agent, *BRIEF, agent)
    assert {"entropy", "critic"} <= stored("qpg").keys() - stored("nfsp").keys()
    assert "anticipation" in stored("nfsp").keys() - stored("qpg").keys()


def test_a_runs_config_repeats_it_and_a_flag_over_it_pins(cli):
    first = cli("train", "--game", "kuhn_poker", *BRIEF, "first", "--json").json
    again = cli("train", "--config", "first/config.toml", "--out", "again", "--json").json
    assert (again["nash_conv"], again["settings"]) == (first["nash_conv"], first["settings"])
    cli("train", "--config", "first/config.toml", "--out", "pinned", "--entropy", 0.3)
    assert set(stored("first")["steer"]) - set(stored("pinned")["steer"]) == {"entropy"}
