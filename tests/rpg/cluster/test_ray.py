import json
import os
import signal
import socket
import subprocess
import sys
import threading
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
import support.networks
import torch
from support.user_game import Guess

import rpg
from agents.neural.building import build_agent
from agents.neural.rules.nfsp import NFSP
from agents.neural.settings import Settings
from envs.catalog.code import references
from envs.sampling.batch import merge
from envs.sampling.draws import derive_seed
from envs.sampling.sampler import Sampler
from rpg.cluster.connection import connect
from rpg.cluster.sampling import ray_sampler
from rpg.players.network import network_spec
from rpg.runs.checkpoints.format import load_checkpoint

AGENT = """
from __future__ import annotations

from typing import Literal

import rpg
from early import twice


class Mine(rpg.agents.QPG):
    class Settings(rpg.agents.Settings):
        home: int = 0
        mood: Literal["calm", "wild"] = "calm"

    def act(self, *rows):
        import late

        if self.settings.home not in (0, late.PROCESS):
            raise OSError(f"abroad {twice(21)}")
        return super().act(*rows)
"""


@pytest.fixture(scope="module")
def ray():
    with connect(None, cpus=2) as module:
        yield module


def assert_same(one, other):
    for field in fields(rpg.Batch):
        np.testing.assert_array_equal(getattr(one, field.name), getattr(other, field.name), field.name)


def test_a_private_ray_stays_on_loopback_and_reports_nothing(ray):
    assert [node["NodeManagerAddress"] for node in ray.nodes()] == ["127.0.0.1"]
    assert "dashboard" not in ray._private.worker._global_node.all_processes
    assert ray.get(ray.remote(lambda: os.environ["RAY_USAGE_STATS_ENABLED"]).remote()) == "0"


def test_workers_play_the_newest_weights_and_a_killed_one_is_replaced(ray, capfd):
    game = rpg.load_game("phantom_ttt")
    settings = Settings(hidden=(16,), average_steps=2.0)
    agent = NFSP(
        game.features.size, game.num_actions, settings, torch.device("cpu")
    )  # acts with two networks
    with ray_sampler(game, game.encoding(), agent, 2, None, kind="live") as sampler:
        first = sampler.sample(agent.act, 41, 7)
        agent.update(first)
        second = sampler.sample(agent.act, 41, 7)
        here = [Sampler(game, kind="live").sample(agent.act, 20 + i, derive_seed(7, i)) for i in (0, 1)]
        assert_same(second, merge(here))
        assert not np.array_equal(first.behaviour[:5], second.behaviour[:5])

        os.kill(ray.get(sampler.workers[1].__ray_call__.remote(lambda worker: os.getpid())), signal.SIGKILL)
        assert_same(sampler.sample(agent.act, 41, 7), second)
        assert "Worker 1 died" in capfd.readouterr().err
        assert sampler.sample(agent.act, 1, 0).episodes == 1


@pytest.mark.setting("workers")
def test_a_users_own_game_trains_on_a_worker(ray, tmp_path):
    ray.cloudpickle.register_pickle_by_value(sys.modules[Guess.__module__])  # as if it were in __main__
    game = Guess()
    result = rpg.train(game, "qpg", episodes=5_000, workers=1, final="current", out=tmp_path)
    assert result["values"][0] > 0.8  # chance alone gets a third


def test_a_users_network_plays_on_a_worker_as_it_does_here(ray, tmp_path):
    (tmp_path / "far_nets.py").write_text(Path(support.networks.__file__).read_text())
    game, factory = (
        rpg.load_game("kuhn_poker"),
        references.load(f"{tmp_path}/far_nets.py:Everything", "network"),
    )
    spec = network_spec(game, game.encoding(), factory, separate=True)
    agent = build_agent(NFSP, spec, Settings(average_steps=1.0), torch.device("cpu"))
    agent.update(Sampler(game, kind="live").sample(agent.act, 30, 0))
    with ray_sampler(game, game.encoding(), agent, 1, None, kind="live") as sampler:
        far, here = (
            sampler.sample(agent.act, 30, 7),
            Sampler(game, kind="live").sample(agent.act, 30, derive_seed(7, 0)),
        )
    np.testing.assert_allclose(far.policy, here.policy, atol=1e-5)
    assert far.features.flags.writeable


def test_a_memory_and_narrow_rows_play_on_a_worker_as_they_do_here(ray):
    game = rpg.load_game("leduc_poker")
    settings = Settings(network="gru", narrow=True, hidden=(16,), average_memory="network", average_steps=1.0)
    agent = build_agent(NFSP, network_spec(game, game.encoding(), "gru"), settings, torch.device("cpu"))
    here = Sampler(game, kind="live", layout=agent.layout)
    for seed in range(3):
        agent.update(here.sample(agent.act, 30, seed))
    with ray_sampler(game, game.encoding(), agent, 1, None, kind="live", layout=agent.layout) as sampler:
        far, near = sampler.sample(agent.act, 30, 7), here.sample(agent.act, 30, derive_seed(7, 0))
    assert (far.parent >= 0).any() and far.choices is not None
    assert_same(far, near)


def write_agent(folder):
    (folder / "early.py").write_text("def twice(x): return 2 * x")
    (folder / "late.py").write_text("import os\nPROCESS = os.getpid()")
    (folder / "mine.py").write_text(AGENT)
    return f"{folder}/mine.py:Mine"


def test_a_users_agent_reaches_a_worker_and_its_traceback_comes_back(ray, cli, tmp_path):
    command = ("train", "--game", "kuhn_poker", "--workers", 1, "--episodes", 100, "--against", "none")
    failed = cli(*command, "--agent", write_agent(tmp_path), "--home", os.getpid())
    assert failed.code == 1 and 'mine.py", line' in failed.err and "OSError: abroad 42" in failed.err


def test_a_sweep_joins_a_cluster_and_brings_the_folders_back(ray, tmp_path):
    (tmp_path / "pennies.csv").write_text("2,-1\n-1,1\n")
    address = ray.get_runtime_context().gcs_address
    command = ["sweep", "--games", "pennies.csv", "--episodes", "500", "--address", address, "--json"]
    command += ["--agents", write_agent(tmp_path)]
    loopback = {**os.environ, "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0", "RAY_USAGE_STATS_ENABLED": "0"}
    done = subprocess.run(
        [sys.executable, "-P", "-m", "rpg", *command],
        cwd=tmp_path,
        env=loopback,
        capture_output=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr
    (run,) = json.loads(done.stdout)["runs"]
    assert rpg.evaluate(tmp_path / run["run"])["nash_conv"] == pytest.approx(run["nash_conv"])


@pytest.mark.setting("address")
def test_an_address_where_nothing_listens_is_refused_at_once(cli, monkeypatch, tmp_path):
    monkeypatch.setattr("ray.is_initialized", lambda: False)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        assert cli("sweep", "--games", "kuhn_poker", "--address", address).refused("Nothing answers")
    assert cli("sweep", "--games", "kuhn_poker", "--address", "no port").refused("host:port")
    assert not list(tmp_path.iterdir())


def test_a_game_from_a_file_and_an_opponent_reach_a_worker(ray, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "far_game.py").write_text(
        "import pyspiel\ndef make(): return pyspiel.create_matrix_game([[2, 0], [0, 1]], [[-2, 0], [0, -1]])"
    )
    game = rpg.load_game(f"{tmp_path}/far_game.py:make")
    given = {"episodes": 100, "workers": 1, "against": "none", "progress": False}
    assert rpg.train(game, opponent=lambda state: 0, out=tmp_path / "a", **given)["episodes"] == 100
    assert rpg.train("connect_four", opponent=lambda state: state.legal_actions()[0], **given)["steps"]
    lock = threading.Lock()  # without a tree, the function itself is sent
    with pytest.raises(rpg.InputError, match=r"opponent cannot be sent.*lock.*drop --workers"):
        rpg.train("connect_four", opponent=lambda state: lock and state.legal_actions()[0], **given)


def test_a_search_pauses_and_resumes_its_trials_on_the_cluster(ray, tmp_path):
    how = {"episodes": 1000, "hidden": [4], "against": "none", "progress": False}
    found = rpg.tune("kuhn_poker", "qpg", 1, seeds=[10], out=tmp_path, address="auto", **how)
    alone = rpg.train(config=found["config"], seed=10**6, out=tmp_path / "alone", **how)
    assert found["trials"][0]["figures"] == [alone["nash_conv"]]


def test_workers_meet_the_runs_newest_past(ray, tmp_path):
    how = {"episodes": 45, "batch_episodes": 15, "hidden": [4], "against": "none", "progress": False}
    rpg.train("kuhn_poker", opponent="pool(uniform, past)", workers=1, out=tmp_path, **how)
    assert any(key.startswith("<past>.1.") for key in load_checkpoint(tmp_path).state)
