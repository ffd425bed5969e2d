"""Saved weights open only with code that gives the outputs that they gave."""

from pathlib import Path

import pytest
import torch

import rpg

NETWORK = """
from torch import nn

def make(spec):
    activation = nn.ReLU() if spec.role == "critic" else nn.ReLU(False)
    return nn.Sequential(nn.Linear(spec.inputs, 8), activation, nn.Linear(8, spec.outputs))
"""
SHORT = {"episodes": 60, "batch_episodes": 20, "hidden": [8], "against": "none", "progress": False}
RESUME = "train --resume run --episodes 80"


def test_edited_code_is_refused_wherever_the_run_is_opened(cli):
    Path("net.py").write_text(NETWORK)
    expected = rpg.train("kuhn_poker", network="net.py:make", out="run", **SHORT)["nash_conv"]
    for other in ("Sigmoid()", "LeakyReLU(0.01)"):
        Path("net.py").write_text(NETWORK.replace("ReLU(False)", other))
        for command in (
            *("eval run", "eval run --which ema", "export run --format csv --out p.csv", RESUME),
            *("train --init run --episodes 9", "train --opponent run --episodes 9", "solve --init run"),
        ):
            found = cli(*command.split(), "--trust-code")
            assert found.code == 2 and "gives other outputs" in found.err, command

    Path("net.py").write_text(NETWORK.replace("ReLU()", "Tanh()") + "# only the critic")
    assert cli("eval", "run", "--trust-code", "--json").json["nash_conv"] == expected
    assert "critic.network gives other outputs" in cli(*RESUME.split(), "--trust-code").err
    Path("net.py").write_text(f"{NETWORK}# a comment")
    assert cli(*RESUME.split(), "--trust-code").code == 0


def network_with(error):
    class Net(torch.nn.Linear):
        def __init__(self, spec):
            super().__init__(spec.inputs, spec.outputs)

        def forward(self, x):
            return super().forward(x) * (1 + error) + error

    return Net


@pytest.mark.parametrize("options", [{"agent": "rcfr"}, {"agent": "qpg", "critic": "state"}])
def test_rounding_is_tolerated_and_no_more(options, tmp_path):
    game = rpg.load_game("kuhn_poker", max_nodes=10)
    rpg.train(game, network=network_with(0), out=tmp_path, **options, **SHORT)
    assert any(
        key.endswith("outputs.critic.network")
        for key in rpg.runs.checkpoints.format.load_checkpoint(tmp_path).state
    )
    rpg.load_policy(tmp_path, game, network=network_with(2e-6))
    with pytest.raises(rpg.InputError, match="other outputs"):
        rpg.load_policy(tmp_path, game, network=network_with(1e-2))
    rpg.train(game, network=network_with(2e-6), resume=tmp_path, episodes=80, progress=False)


def agent_with(power):
    class Sharp(rpg.agents.QPG):
        def __init__(self, *args):
            super().__init__(*args)
            self.network.link = lambda x, legal: (power * x).masked_fill(~legal, -1e9).softmax(-1)

    return Sharp


@pytest.mark.parametrize("max_nodes", [None, 10])
def test_an_agent_that_changes_its_network_must_do_so_as_it_did(max_nodes, tmp_path):
    game = rpg.load_game("kuhn_poker", max_nodes=max_nodes)
    rpg.train(game, agent_with(2), out=tmp_path, learning_rate=0.05, **SHORT)
    with pytest.raises(rpg.InputError, match="other outputs"):
        rpg.train(game, agent_with(3), resume=tmp_path, episodes=80, progress=False)
    if max_nodes:
        rpg.load_policy(tmp_path, game, which="current", agent=agent_with(2))
        with pytest.raises(rpg.InputError, match="other outputs"):
            rpg.load_policy(tmp_path, game, which="current", agent=agent_with(3))
