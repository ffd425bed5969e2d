import os
import re
import shutil
import tomllib
from pathlib import Path

import pytest

import rpg
from agents.neural.registry import AGENTS, agent_class
from envs.catalog.code import references
from rpg.runs import run as run_module
from rpg.runs.checkpoints.format import load_checkpoint

AGENT = '''
from pathlib import Path
from typing import Literal

import rpg
from scales import FACTOR

Path("imported").touch()


class Scaled(rpg.agents.NeuRD):
    class Settings(rpg.agents.Settings):
        scale: float = 1.0
        """What the loss is multiplied by."""
        mood: Literal["calm", "wild"] = "calm"
        visit_power: float = 0.25

    def learn(self, batch):
        if self.settings.mood == "wild" and self.updates == 3:
            open("missing.txt")
        return {**super().learn(batch), "scale": FACTOR * self.settings.scale}
'''
MINE = "code/mine.py:Scaled"
SMALL = {"episodes": 200, "batch_episodes": 40, "hidden": (8,), "against": "none", "progress": False}
TRAIN = ("train", "--game", "kuhn_poker", "--episodes", 200, "--batch-episodes", 40, "--hidden", 8)


@pytest.fixture(autouse=True)
def own_code(cli):
    os.mkdir("code")
    Path("code/mine.py").write_text(AGENT)
    Path("code/scales.py").write_text("FACTOR = 10")


def scale_of(run):
    return rpg.load_metrics(run)["losses/scale"][-1]


def state_of(run):
    return {key: array.tobytes() for key, array in load_checkpoint(run).state.items()}


def test_every_stock_agent_is_public():
    public = {getattr(rpg.agents, name) for name in rpg.agents.__all__}
    assert set(map(agent_class, AGENTS)) <= public


def test_a_subclass_has_its_parents_plan_and_a_new_agent_has_none():
    class Same(rpg.agents.MMD):
        pass

    class New(rpg.Agent):
        def learn(self, batch):
            return {}

    stock, same, new = (rpg.train("kuhn_poker", agent, **SMALL) for agent in ("mmd", Same, New))
    assert state_of(stock["run"]) == state_of(same["run"]) and same["agent"] == "Same"
    assert new["settings"]["clip"] == rpg.agents.Settings.clip != stock["settings"]["clip"]


def test_own_settings_are_flags_config_keys_and_keywords(cli):
    shown = cli("train", "--agent", MINE, "--help").out.partition("agent options")[2]
    assert "What the loss is multiplied by" in shown
    assert re.findall(r"default: (\S+)\)", shown) == ["0.25", "1.0", "calm"]  # its own, and no stock one
    flagged = cli(*TRAIN, "--agent", MINE, "--scale", 2, "--json").json
    assert scale_of(flagged["run"]) == 20
    assert (flagged["settings"]["visit_power"], flagged["settings"]["threshold"]) != (1.0, 5.0)
    assert flagged["settings"]["visit_power"] == 0.25
    Path("code/mine.toml").write_text('agent = "mine.py:Scaled"\nscale = 3')
    assert scale_of(cli(*TRAIN, "--config", "code/mine.toml", "--json").json["run"]) == 30
    again = cli(
        "train", "--config", f"{flagged['run']}/config.toml", "--scale", 4, "--trust-code", "--json"
    ).json
    assert scale_of(again["run"]) == 40
    assert scale_of(rpg.train("kuhn_poker", references.load(MINE, "agent"), scale=5, **SMALL)["run"]) == 50
    assert cli(*TRAIN, "--agent", MINE, "--mood", "sad").refused("mood")
    assert cli(*TRAIN, "--scale", 2).refused("--scale")


def test_only_resuming_needs_the_code_and_only_with_leave(cli):
    cli(*TRAIN, "--agent", MINE, "--scale", 2, "--out", "run")
    Path("code/scales.py").write_text("FACTOR = 11")
    os.remove("imported")
    for command in ("eval run", "view run", "export run --format csv --out p.csv", "plot run --out p.svg"):
        assert cli(*command.split()).code == 0
    resume = ("train", "--resume", "run", "--episodes")
    assert cli(*resume, 240).refused("mine.py:Scaled", "--trust-code")
    assert cli(*resume, 240, "--agent", "neurd").refused("mine.py:Scaled", "neurd")
    shutil.copytree("run", "early", ignore=shutil.ignore_patterns("checkpoints"))
    assert cli("train", "--resume", "early").refused("mine.py:Scaled", "--trust-code")
    assert not Path("imported").exists()

    assert "has changed" in cli(*resume, 240, "--trust-code").err and scale_of("run") == 22
    again = cli(*resume, 280, "--agent", MINE)
    assert again.code == 0 and "has changed" not in again.err
    assert cli(*resume, 280, "--trust-code", "--scale", 3).refused("started with scale 2")


@pytest.mark.parametrize("key", ["game", "agent", "against"])
@pytest.mark.parametrize("has_checkpoint", [True, False])
def test_a_reference_written_into_a_runs_config_is_not_imported(cli, key, has_checkpoint):
    rpg.train("kuhn_poker", out="run", **SMALL)
    config = Path("run/config.toml")
    old = tomllib.loads(config.read_text())[key]
    config.write_text(config.read_text().replace(f'{key} = "{old}"', f'{key} = "{MINE}"'))
    if not has_checkpoint:
        shutil.rmtree("run/checkpoints")
    assert cli("train", "--resume", "run").refused("mine.py:Scaled")
    assert cli("plot", "run", "--out", "p.svg").code == 0 and not Path("imported").exists()


def test_an_exception_shows_its_traceback_and_the_moved_project_resumes_exactly(cli, monkeypatch):
    monkeypatch.setattr(run_module, "CHECKPOINT_SHARE", float("inf"))
    wild = (*TRAIN, "--agent", MINE, "--mood", "wild", "--checkpoint-seconds", 0)
    failed = cli(*wild, "--out", "code/run")
    assert failed.code == 1 and 'open("missing.txt")' in failed.err and "FileNotFoundError" in failed.err
    assert load_checkpoint("code/run").info["episodes"] == 80
    Path("missing.txt").touch()
    cli(*wild, "--out", "whole")
    os.rename("code", "moved")
    assert cli("train", "--resume", "moved/run", "--trust-code").code == 0
    assert state_of("moved/run") == state_of("whole")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("scale = 1.0", "scale: float = 1.0"),
        ("scale: float", "needs a default"),
        ("scale: dict = None", "needs the type"),
        ("seed: int = 3", "already a flag"),
        ("K: int = 3", "capitals"),
    ],
)
def test_a_setting_that_cannot_work_is_explained(cli, line, words):
    Path("code/mine.py").write_text(AGENT.replace("scale: float = 1.0", line))
    assert cli(*TRAIN, "--agent", MINE).refused(words)


def test_what_is_no_agent_is_refused(cli):
    assert cli(*TRAIN, "--agent", "code/mine.py").refused("mine.py:MyAgent")
    assert cli(*TRAIN, "--agent", "code/mine.py:Path").refused("subclass of rpg.Agent")
    assert cli(*TRAIN, "--agent", "rpg.agents:PolicyGradient").refused("has no loss")
    assert not Path("logs").exists()


def test_a_sweep_varies_own_settings_and_takes_a_class_that_no_process_could_import(capfd):
    class Local(references.load(MINE, "agent")):
        def learn(self, batch):
            return {"scale": -super().learn(batch)["scale"]}

    def sweep():
        return rpg.sweep("kuhn_poker", [Local], vary={"scale": [2]}, out="sweep", **SMALL)["runs"]

    (run,) = sweep()
    assert run["settings"] == {"scale": 2} and scale_of(run["run"]) == -20
    assert rpg.train(agent=Local, resume=run["run"], episodes=240)["episodes"] == 240


def test_a_sweep_shows_a_users_traceback(cli):
    command = ("sweep", "--games", "kuhn_poker", "--agents", MINE, "--vary", "mood=wild", "--episodes", 999)
    failed = cli(*command, "--no-progress")
    assert failed.code == 1 and 'open("missing.txt")' in failed.err and "mine.py:Scaled" in failed.out
