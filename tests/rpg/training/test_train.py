import csv
import tomllib
from pathlib import Path

import numpy as np
import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import rpg
from agents.neural.registry import AGENTS
from rpg.runs.checkpoints.format import load_checkpoint
from rpg.training.planning.config import resolve

QUICK = ("--game", "kuhn_poker", "--episodes", 3000)


def same_state(one, other):
    one, other = load_checkpoint(Path(one)).state, load_checkpoint(Path(other)).state
    return one.keys() == other.keys() and all(np.array_equal(one[key], other[key]) for key in one)


def config_of(run):
    return tomllib.loads(Path(run, "config.toml").read_text())


def test_the_main_job(cli):
    trained = cli("train", "--game", "kuhn_poker", "--agent", "rpg", "--episodes", "1e5", "--json")
    result = trained.json
    assert Path(result["run"]).name.startswith("kuhn_poker__rpg__0__") and "tensorboard" in trained.err
    assert result["nash_conv"] == 2 * result["exploitability"] < 0.1
    assert result["episodes"] == 100_000 and 2e5 < result["steps"] < 3e5

    measured = cli("eval", result["run"], "--against", "cfr:500", "--json").json
    assert measured["nash_conv"] == result["nash_conv"] and measured["ci95"] == 0
    assert measured["which"] == result["which"] == "ema"
    assert measured["return"] == pytest.approx(result["return_vs_cfr"])

    events = EventAccumulator(result["run"]).Reload()
    tags = {
        *(f"eval/{name}" for name in ("nash_conv", "exploitability", "return_vs_cfr")),
        *(f"eval/nash_conv_{which}" for which in ("current", "ema", "average")),
        *(f"losses/{name}" for name in ("policy_loss", "value_loss", "entropy", "explained_variance")),
        *(f"charts/{name}" for name in ("SPS", "episodes", "steps", "episode_length")),
        *(f"charts/{name}" for name in ("learning_rate", "entropy", "magnet")),
        *(f"eval/self_play_return{seat}" for seat in ("_seat_0", "_seat_1")),
        *(f"steering/{name}" for name in ("batch_episodes", "learning_rate", "entropy", "magnet")),
        *(f"losses/{name}" for name in ("advantage_size", "gradient_norm", "approx_kl")),
    }
    assert set(events.Tags()["scalars"]) == tags and events.PluginTagToContent("hparams")
    curve = events.Scalars("eval/nash_conv")
    assert (curve[-1].step, curve[-1].value) == (result["steps"], pytest.approx(result["nash_conv"]))
    assert curve[0].value > 0.5
    last = list(csv.DictReader(Path(result["run"], "metrics.csv").read_text().splitlines()))[-1]
    assert float(last["eval/nash_conv"]) == result["nash_conv"]
    for which in ("current", "ema", "average"):
        found = cli("eval", result["run"], "--which", which, "--json").json["nash_conv"]
        assert found == float(last[f"eval/nash_conv_{which}"])


def test_a_seed_or_a_runs_config_repeats_it(cli):
    cli("train", *QUICK, "--seed", 3, "--agent", "neurd", "--out", "a")
    cli("train", *QUICK, "--seed", 3, "--agent", "neurd", "--out", "b")
    cli("train", *QUICK, "--seed", 4, "--agent", "neurd", "--out", "c")
    cli("train", "--config", "a/config.toml", "--out", "d")
    assert same_state("a", "b") and same_state("a", "d") and not same_state("a", "c")


def test_a_run_holds_its_game_file(cli):
    Path("game.csv").write_text("0,-1,3\n1,0,-1\n-1,1,0\n")
    result = cli("train", "--game", "game.csv", "--episodes", 1000, "--out", "a", "--json").json
    Path("game.csv").unlink()
    assert cli("eval", "a", "--json").json["nash_conv"] == result["nash_conv"]
    assert cli("train", "--config", "a/config.toml", "--out", "b").code == 0 and same_state("a", "b")
    assert cli("train", "--resume", "a", "--episodes", 2000, "--json").json["episodes"] == 2000


def test_flags_override_the_file_which_overrides_the_plan(cli):
    Path("mine.toml").write_text(
        'game = "kuhn_poker"\nagent = "qpg"\nepisodes = 1e3\nseed = 5\nentropy = 0.25\n'
    )
    assert cli("train", "--config", "mine.toml", "--seed", 0, "--out", "run").code == 0
    config = config_of("run")
    assert (config["seed"], config["entropy"], config["episodes"], config["agent"]) == (0, 0.25, 1000, "qpg")
    assert config["hidden"] == [64, 64]


@pytest.mark.setting("minutes")
def test_schedules_follow_a_budget_of_minutes(tmp_path):
    rates = []
    result = rpg.train(
        "kuhn_poker",
        minutes=0.01,
        learning_rate=0.01,
        out=tmp_path,
        hooks=[lambda r: rates.append(r.metrics["charts/learning_rate"])],
    )
    config = config_of(tmp_path)
    assert result["seconds"] >= 0.6 and "episodes" not in config
    assert rates == sorted(rates, reverse=True) and rates[0] == config["learning_rate"]


@pytest.mark.setting("target")
def test_a_target_stops_the_run(cli):
    result = cli("train", "--game", "kuhn_poker", "--episodes", "1e8", "--target", 0.5, "--json").json
    assert result["target_reached"] and result["nash_conv"] <= 0.5 and result["episodes"] < 1e8


def test_the_payoff_scale_follows_the_game():
    kuhn, leduc = (
        resolve(rpg.load_game(name), "rpg", {})[1].payoff_scale for name in ("kuhn_poker", "leduc_poker")
    )
    assert 1 < kuhn < 2 < 3.5 < leduc < 6


class Hedge(rpg.Agent):
    """A user's own agent, with state of its own."""

    def __init__(self, *args):
        super().__init__(*args)
        self.extra = torch.optim.SGD(self.network.parameters(), lr=0.02, momentum=0.5)
        self.seen = 0

    def learn(self, batch):
        self.seen += batch.episodes
        values = self.critic.learn(batch)
        policy = self.network(self.tensor(batch.features), self.tensor(batch.legal))
        self.extra.zero_grad()
        (-values.weight @ (policy * values.q).sum(-1) + 1e-3 * torch.rand(()) * policy[0, 0]).backward()
        self.extra.step()
        return {"seen": self.seen}


def test_a_users_agent_and_hook_plug_in_and_resume(tmp_path):
    def hook(record):
        record.metrics["mine/first_bet"] = record.policies["current"].strategy()[3]
        return record.episodes >= 8000 and stop

    settings = {"episodes": 20_000, "batch_episodes": 200, "hooks": [hook], "progress": False}
    stop = True
    assert 8000 <= rpg.train("kuhn_poker", Hedge, out=tmp_path / "a", **settings)["episodes"] < 20_000
    with pytest.raises(rpg.InputError, match="agent=Hedge"):
        rpg.train(resume=tmp_path / "a")
    stop = False
    rpg.train(agent=Hedge, resume=tmp_path / "a", **settings)
    rpg.train("kuhn_poker", Hedge, out=tmp_path / "b", **settings)
    assert same_state(tmp_path / "a", tmp_path / "b")
    assert rpg.evaluate(tmp_path / "a", which="current")["nash_conv"] < 0.8
    events = EventAccumulator(str(tmp_path / "a")).Reload()
    assert events.Scalars("losses/seen")[-1].value == 20_000 and events.Scalars("mine/first_bet")


@pytest.mark.setting("device")
def test_the_device_is_honoured(tmp_path, monkeypatch):
    devices = []

    class Spy(Hedge):
        def __init__(self, *args):
            super().__init__(*args)
            devices.append(self.device)

    rpg.train("kuhn_poker", Spy, device="cpu:0", episodes=100, out=tmp_path, progress=False)
    assert devices == [torch.device("cpu:0")]


@pytest.mark.parametrize("name", AGENTS)
def test_every_network_is_built_on_the_device(name):
    from agents.neural.registry import agent_class
    from agents.neural.settings import Settings

    state = agent_class(name)(4, 2, Settings(), torch.device("meta")).state_dict()
    arrays = ("store.", "offset", "units.", "<layout>")
    assert all(x.is_meta for key, x in state.items() if x.ndim and not any(part in key for part in arrays))


def test_training_leaves_the_callers_torch_state_alone(tmp_path):
    before = torch.get_rng_state()
    rpg.train("kuhn_poker", episodes=200, out=tmp_path, progress=False)
    rpg.load_policy(tmp_path)
    assert torch.equal(torch.get_rng_state(), before)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--game", "kuhn_pokr"], ["kuhn_pokr", "kuhn_poker"]),
        (["--game", "kuhn_poker(playrs=3)"], ["playrs", "players"]),
        (["--game", "mfg_crowd_modelling"], ["mean-field"]),
        (["--game", "chess", "--sampler", "tree"], ["too large"]),
        (["--agent", "rgp"], ["rgp", "neurd"]),
        (["--episods", "5"], ["--episodes"]),
        (["--episodes", "-5"], ["episodes", "above 0"]),
        (["--episodes", "many"], ["--episodes", "many"]),
        (["--minutes", "nan"], ["minutes", "finite"]),
        (["--seed", "-1"], ["seed"]),
        (["--power", "1"], ["p > 1"]),
        (["--temperature", "0"], ["temperature"]),
        (["--device", "quantum"], ["quantum", "--device cpu"]),
        (["--device", "cuda:99"], ["cuda:99", "--device cpu"]),
        (["--against", "cfr:x"], ["cfr:500"]),
        (["--config", "missing.toml"], ["missing.toml"]),
        (["--config", "typo.toml"], ["entropi", "entropy", "typo.toml"]),
        (["--config", "kind.toml"], ["hidden", "list"]),
        (["--config", "broken.toml"], ["broken.toml", "line 1"]),
        (["--out", "typo.toml/run"], ["typo.toml", "--out"]),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing_behind(cli, flags, words):
    files = {"typo.toml": "entropi = 1", "kind.toml": "hidden = 'wide'", "broken.toml": "game = kuhn\n"}
    for name, text in files.items():
        Path(name).write_text(text)
    assert cli("train", *QUICK, *flags).refused(*words)
    assert {path.name for path in Path().iterdir()} == set(files)


def test_a_used_folder_is_not_overwritten(cli):
    cli("train", *QUICK, "--out", "run")
    before = {path: path.read_bytes() for path in Path("run").rglob("*") if path.is_file()}
    assert cli("train", *QUICK, "--out", "run").refused("already holds a run", "--resume run")
    assert {path: path.read_bytes() for path in Path("run").rglob("*") if path.is_file()} == before


def test_a_config_pasted_from_a_page_is_read(cli):
    Path("mine.toml").write_text(
        '```toml\ngame =\xa0"kuhn_poker"\nagent = "QPG"\nepisodes = "500"\n```\n', "utf-16"
    )
    result = cli("train", "--config", "mine.toml", "--json").json
    assert (result["agent"], result["episodes"]) == ("qpg", 500)
