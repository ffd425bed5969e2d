"""One end of a schedule that is given takes the other along."""

from pathlib import Path

import pytest

import rpg
from agents.neural.settings import Settings as StockSettings
from rpg.runs.reporting.metrics import read_metrics
from rpg.training.planning.config import resolve
from rpg.training.planning.schedules import SCHEDULES, giving_way
from rpg.training.studies.sweep_plan import Grid


def chosen(agent="qpg", **given):
    return resolve(rpg.load_game("kuhn_poker"), agent, given)[1]


@pytest.mark.parametrize("agent", ["qpg", "mmd", "politex", "rnad"])
@pytest.mark.parametrize(("start", "end"), SCHEDULES.items())
def test_an_end_that_is_not_given_follows_the_one_that_is(agent, start, end):
    first, last = getattr(chosen(agent), start), getattr(chosen(agent), end)
    for value in (1e-6, 50.0):
        expected = value * last / first if first else value
        assert getattr(chosen(agent, **{start: value}), end) == pytest.approx(expected, rel=0.005)
        assert getattr(chosen(agent, **{end: value}), start) == max(first, value)
    assert chosen(agent, **{start: first}, steer=()) == chosen(agent, steer=())
    rising = chosen(agent, **{start: 1e-4, end: 0.5})
    assert (getattr(rising, start), getattr(rising, end)) == (1e-4, 0.5)


def test_no_entropy_means_none_and_a_small_rate_stays_small_when_resumed(cli):
    Path("mine.toml").write_text("entropy = 0\n")
    flags = ("--game", "kuhn_poker", "--config", "mine.toml", "--learning-rate", 1e-4, "--against", "none")
    first = cli("train", *flags, "--episodes", 600, "--out", "run", "--json").json["settings"]
    later = cli("train", "--resume", "run", "--episodes", 900, "--json").json["settings"]
    assert first["final_entropy"] == later["final_entropy"] == 0
    assert first["final_learning_rate"] == later["final_learning_rate"] == 5e-5  # 1e-2 goes to 5e-3
    rates = [row["charts/learning_rate"] for row in read_metrics(Path("run"))]
    assert rates == sorted(rates, reverse=True) and rates[0] == 1e-4 > rates[-1]


def test_a_flag_does_not_turn_round_the_schedule_of_a_config_file(cli):
    Path("mine.toml").write_text("entropy = 0.1\nfinal_entropy = 0.01\nepisodes = 10\nagainst = 'none'\n")
    result = cli("train", "--game", "kuhn_poker", "--config", "mine.toml", "--entropy", 0, "--json").json
    assert result["settings"]["final_entropy"] == 0
    axes = {"game": "kuhn_poker", "agent": None, "seed": None}
    jobs = Grid(axes, "mine.toml", {}, is_remote=False).jobs({"entropy": [0, 0.2]})
    assert [job.settings["final_entropy"] for job in jobs] == [0, 0.01]


def test_a_users_agent_that_has_its_own_start_gets_an_end_to_match(tmp_path):
    class Gentle(rpg.Agent):
        class Settings(StockSettings):
            learning_rate: float = 1e-5

        def learn(self, batch):
            return {}

    result = rpg.train("kuhn_poker", Gentle, episodes=10, against="none", out=tmp_path, progress=False)
    assert result["settings"]["final_learning_rate"] == 3.33e-6  # 3e-3 goes to 1e-3


FALLING = {"entropy": 0.1, "final_entropy": 0.01}


@pytest.mark.parametrize(
    ("layers", "moved"),
    [
        ((FALLING, {"entropy": 0}), {"final_entropy": 0}),
        ((FALLING, {"entropy": 0.005}), {"final_entropy": 0.0005}),
        ((FALLING, {"final_entropy": 0.3}), {"entropy": 0.3}),
        ((FALLING, {"entropy": 0.02}), {}),
        ((FALLING, {"entropy": 0, "final_entropy": 0.3}), {}),
        ((FALLING, {"entropy": 0}, {"entropy": 0.2, "final_entropy": 0.1}), {}),
        (({"final_entropy": 0.01}, {"entropy": 0}), {}),
        (({"entropy": 0.01, "final_entropy": 0.1}, {"entropy": 0}), {}),
    ],
)
def test_a_files_end_gives_way_only_if_a_flag_would_turn_its_schedule_round(layers, moved):
    assert giving_way(*layers) == moved
