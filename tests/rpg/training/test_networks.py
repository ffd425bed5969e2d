"""A user's own network, resnet, and a network for each seat."""

from pathlib import Path

import numpy as np
import pytest
import torch
from support.networks import Everything, small
from torch import nn

import rpg
from agents.neural.nn.bodies.perceptron import perceptron
from agents.neural.registry import AGENTS
from rpg.evaluation.responder import train_responder
from rpg.runs.checkpoints.format import load_checkpoint

SHORT = {"episodes": 200, "batch_episodes": 20, "against": "none", "progress": False}
EVERYTHING = {**SHORT, "episodes": 80, "network": Everything, "critic_steps": 1.0}
BOARD = "connect_four(rows=4,columns=5)"
NETS = (
    "from torch import nn\n\ndef net(spec):\n    return nn.Sequential(nn.Linear(spec.inputs, spec.outputs))\n"
)


@pytest.mark.setting("network")
@pytest.mark.parametrize("agent", AGENTS)
def test_every_agent_trains_and_saves_every_kind_of_layer(agent, tmp_path):
    result = rpg.train("kuhn_poker", agent, out=tmp_path, **EVERYTHING)
    assert rpg.evaluate(result["run"], network=Everything)["nash_conv"] == pytest.approx(result["nash_conv"])
    state = load_checkpoint(tmp_path).state
    for network in ("network.body", "ema.body", "average.network.body", "critic.network"):
        learned = state[f"{network}.head.1.running_mean"].any()
        assert learned != ((agent, network) == ("nfsp", "critic.network"))
    np.testing.assert_equal(state["ema.body.noise"], state["network.body.noise"])


@pytest.mark.parametrize("agent", ["mmd", "rcfr"])
def test_dropout_and_buffers_resume_exactly(agent, tmp_path):
    def stop(record):
        return record.episodes >= 40

    rpg.train("kuhn_poker", agent, out=tmp_path / "whole", **EVERYTHING)
    assert rpg.train("kuhn_poker", agent, out=tmp_path / "cut", hooks=[stop], **EVERYTHING)["episodes"] < 80
    rpg.train(resume=tmp_path / "cut", network=Everything, progress=False)
    whole, resumed = (load_checkpoint(tmp_path / name).state for name in ("whole", "cut"))
    np.testing.assert_equal(resumed, whole)


def test_an_own_network_learns_just_as_the_built_in_one_of_its_shape(tmp_path):
    def same(spec):
        return perceptron(spec.inputs, spec.hidden, spec.outputs, layer_norm=spec.layer_norm)

    for name, network in (("own", same), ("built in", "mlp")):
        rpg.train("kuhn_poker", network=network, critic="infostate", out=tmp_path / name, **SHORT)
    np.testing.assert_equal(*(load_checkpoint(tmp_path / name).state for name in ("own", "built in")))


def test_the_spec_says_which_network_is_wanted_and_the_tensors_shape(tmp_path):
    specs = {}
    rpg.train(
        BOARD, "a2c", network=lambda spec: small(specs.setdefault(spec.role, spec)), out=tmp_path, **SHORT
    )
    assert {role: spec.outputs for role, spec in specs.items()} == {"policy": 5, "critic": 1, "average": 5}
    game = rpg.load_game(BOARD)
    state = game.spiel.new_initial_state().child(3)
    board, seat = specs["policy"].split(torch.as_tensor(game.features([state])))
    assert board.tolist() == np.reshape(state.observation_tensor(), (1, 3, 4, 5)).tolist()
    assert seat.tolist() == [[0, 1]]


def test_the_specs_scales_give_back_the_games_own_numbers(tmp_path):
    game = rpg.load_game("universal_poker(numRanks=2,numSuits=2,blind=100 100,stack=1200 1200)")
    policy = rpg.load_policy(rpg.train(game, network=small, out=tmp_path, **SHORT)["run"], network=small)
    scales = policy.network.spec.scales
    np.testing.assert_allclose(game.inputs(policy.encoding) * scales, game.tree.features, rtol=1e-6)
    assert max(scales) > 100


def test_only_passes_that_a_gradient_follows_are_in_training_mode(tmp_path):
    seen = set()

    class Spy(nn.Linear):
        def forward(self, x):
            seen.add((self.training, torch.is_grad_enabled()))
            return super().forward(x)

    rpg.train("kuhn_poker", network=lambda spec: Spy(spec.inputs, spec.outputs), out=tmp_path, **SHORT)
    assert (True, True) in seen and (False, False) in seen and (True, False) not in seen


def test_batch_statistics_survive_a_seat_with_one_infostate(tmp_path):
    def normalised(spec):
        return nn.Sequential(nn.BatchNorm1d(spec.inputs), nn.Linear(spec.inputs, spec.outputs))

    result = rpg.train("matrix_pd", network=normalised, separate_networks=True, out=tmp_path, **SHORT)
    assert result["episodes"] == 200


def test_a_module_that_the_function_reuses_is_not_shared_or_changed(tmp_path):
    module = nn.Linear(11, 2)
    before = module.weight.clone()
    rpg.train("kuhn_poker", network=lambda spec: module, out=tmp_path, **SHORT)
    state = load_checkpoint(tmp_path).state
    assert torch.equal(module.weight, before)
    assert (state["network.body.weight"] != state["critic.network.weight"]).any()


class Projected(nn.Linear):
    def __init__(self, spec):
        super().__init__(spec.inputs, spec.outputs)
        self.projection = torch.randn(spec.inputs, spec.inputs)  # not a buffer

    def forward(self, x):
        return super().forward(x @ self.projection)


@pytest.mark.parametrize(
    ("network", "words"),
    [
        (lambda spec: nn.Linear(spec.inputs, 7), r"policy .* \[5, 11\] to \[5, 2\].* gave \[5, 7\]"),
        (lambda spec: nn.Linear(spec.inputs, spec.actions), r"critic .* to \[5, 1\].* gave \[5, 2\]"),
        (lambda spec: nn.Linear(9, spec.outputs), r"\[5, 11\] to \[5, 2\].*\n.*9x2"),
        (lambda spec: nn.GRU(spec.inputs, spec.outputs), "gave a tuple"),
        (lambda spec: small(spec).double(), "float32"),
        (lambda spec: nn.Identity(), "no weights"),
        (lambda spec: nn.Sequential(nn.Dropout(inplace=True), small(spec)), "writes into its input"),
        (lambda spec: None, "Return a torch.nn.Module"),
        (nn.Linear, "one argument"),
        (nn.Linear(11, 2), "one argument"),
        (Projected, "register_buffer"),
        ("resnet", r"stack of planes.*\[11\]"),
        ("resent", "resnet"),
    ],
)
def test_a_wrong_network_is_refused_before_training(network, words, tmp_path):
    with pytest.raises(rpg.InputError, match=words):
        rpg.train("kuhn_poker", "a2c", network=network, out=tmp_path / "run", **SHORT)
    assert not (tmp_path / "run").exists()


def test_an_error_in_the_users_code_is_not_hidden(tmp_path):
    class Broken(nn.Linear):
        def forward(self, x):
            raise RuntimeError("my own mistake")

    with pytest.raises(RuntimeError, match="my own mistake"):
        rpg.train("kuhn_poker", network=lambda spec: Broken(1, 1), out=tmp_path, **SHORT)


def test_a_reference_works_from_the_command_line_and_is_never_imported_unasked(cli):
    Path("own_nets.py").write_text(NETS)
    Path("own.toml").write_text('game = "kuhn_poker"\nnetwork = "own_nets.py:net"\nepisodes = 300\n')
    result = cli("train", "--config", "own.toml", "--out", "run", "--json").json
    assert cli("eval", "run").refused("own_nets.py:net", "--trust-code")
    assert cli("train", "--resume", "run", "--episodes", 400).refused("own_nets.py:net")
    for leave in (["--trust-code"], ["--network", "own_nets.py:net"]):
        assert cli("eval", "run", *leave, "--json").json["nash_conv"] == pytest.approx(result["nash_conv"])
    assert cli("train", "--resume", "run", "--episodes", 400, "--trust-code").code == 0


def test_a_sweep_takes_a_users_network(cli):
    Path("swept_nets.py").write_text(NETS)
    command = (
        "sweep",
        "--games",
        "kuhn_poker",
        "--episodes",
        100,
        "--network",
        "swept_nets.py:net",
        "--json",
    )
    (run,) = cli(*command).json["runs"]
    assert len(rpg.load_policy(run["run"], trust_code=True).network.body) == 1


def test_weights_that_no_longer_fit_the_code_are_refused(tmp_path):
    def net(spec):
        return nn.Sequential(nn.Linear(spec.inputs, width), nn.Linear(width, spec.outputs))

    width = 3
    rpg.train("kuhn_poker", network=net, out=tmp_path, **SHORT)
    width = 4
    with pytest.raises(rpg.InputError, match="do not fit"):
        rpg.load_policy(tmp_path, network=net)


def test_resnet_opens_without_any_code_and_sees_the_seat(tmp_path):
    rpg.train(BOARD, network="resnet", hidden=(8,), out=tmp_path, **SHORT | {"episodes": 60})
    policy = rpg.load_policy(tmp_path, which="current")
    assert any(isinstance(layer, nn.Conv2d) for layer in policy.network.modules())
    state = policy.game.spiel.new_initial_state().child(0)
    features = torch.as_tensor(policy.encoding([state, state]))
    features[1, :2] = features[1, :2].flip(0)
    one, other = policy.network(features, torch.ones(2, 5, dtype=torch.bool)).numpy()
    assert one == pytest.approx(policy.probabilities([state])[0], abs=1e-6) and (one != other).any()


@pytest.mark.setting("separate_networks")
@pytest.mark.parametrize("game", ["kuhn_poker(players=3)", "matrix_rps", "a file, which has no tensor"])
def test_a_seat_plays_by_its_own_network_alone(game, tmp_path):
    if "file" in game:
        (game := tmp_path / "game.csv").write_text("3,-1\n-2,1\n")
    run = rpg.train(game, separate_networks=True, hidden=(8,), out=tmp_path / "run", **SHORT)["run"]
    policy = rpg.load_policy(run, which="current")
    tree, state = policy.game.tree, load_checkpoint(Path(run)).state
    for seat, network in enumerate(policy.network.body.seats):
        before = tree.to_rows(policy.strategy())
        network[-1].bias += torch.arange(len(network[-1].bias))
        moved = (tree.to_rows(policy.strategy()) != before).any(axis=1)
        assert (moved == (tree.infostate_player == seat) & (tree.legal.sum(axis=1) > 1)).all()
        for name in ("network.body", "ema.body", "average.network.body", "critic.network"):
            assert state[f"{name}.seats.{seat}.3.weight"].any()


@pytest.mark.parametrize("settings", [{"network": Everything}, {"separate_networks": True}])
def test_a_responder_starts_from_a_copy_of_any_network(settings, tmp_path):
    rpg.train("kuhn_poker", out=tmp_path, **SHORT | settings)
    policy = rpg.load_policy(tmp_path, network=settings.get("network"))
    before = policy.strategy()
    untrained, responder = (train_responder(policy, 0, count, 0, lambda _: None) for count in (0, 3000))
    torch.testing.assert_close(untrained.network.state_dict(), policy.network.state_dict())
    gain = [rpg.evaluate(each, against=policy)["returns"][0] for each in (policy, responder)]
    assert gain[1] > gain[0] + 0.1 and (policy.strategy() == before).all()
