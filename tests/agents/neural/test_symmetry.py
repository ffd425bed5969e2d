"""A board's symmetries are OpenSpiel's too, and tied networks respect them."""

import copy
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch
import torchgen

import rpg
from agents.neural.building import build_agent
from agents.neural.nn.bodies.perceptron import perceptron
from agents.neural.nn.optimizer import Optimizer
from agents.neural.nn.ties import Ties
from agents.neural.registry import agent_class
from agents.neural.settings import Settings
from agents.torch_state import seeded
from envs.errors import InputError
from rpg.players.network import network_spec
from rpg.training.planning.config import resolve
from rpg.training.planning.symmetry import symmetries_of

ORDERS = {
    "phantom_ttt": 8,
    "phantom_ttt(gameversion=abrupt)": 8,
    "dark_hex(num_rows=3,num_cols=3)": 2,
    "dark_hex(num_rows=2,num_cols=4,gameversion=adh)": 2,
}
SMALL = "dark_hex(num_rows=2,num_cols=2)"
BRIEF = {"against": "none", "episodes": 400, "batch_episodes": 50, "hidden": (16, 8), "progress": False}


def images_in_play(game, episodes):
    """At each move of random play, OpenSpiel's state under every symmetry. The first is the identity."""
    rng, renamings = np.random.default_rng(0), symmetries_of(game).actions
    for _ in range(episodes):
        states = [game.spiel.new_initial_state() for _ in renamings]
        while not states[0].is_terminal():
            yield states
            action = rng.choice(states[0].legal_actions())
            states = [state.child(int(x[action])) for state, x in zip(states, renamings, strict=True)]
        assert all(state.is_terminal() and state.returns() == states[0].returns() for state in states)


def as_the_first(rows, renamings):
    return np.take_along_axis(np.asarray(rows), renamings, axis=1)


@pytest.mark.parametrize("name", ORDERS)
def test_mirrored_play_has_the_same_result_and_mirrored_inputs(name):
    game = rpg.load_game(name)
    symmetries, simulator = symmetries_of(game), game.native.simulator
    assert len({tuple(x) for x in symmetries.actions}) == ORDERS[name]
    for states in images_in_play(game, 40):
        own = simulator.replay([state.history() for state in states])
        tensors = as_the_first([state.information_state_tensor() for state in states], symmetries.tensor)
        overviews = as_the_first(simulator.overview(own, simulator.player(own)), symmetries.overview)
        assert (tensors == tensors[0]).all() and (overviews == overviews[0]).all()


def test_a_tied_gradient_is_that_of_all_the_images_of_a_batch():
    symmetries = symmetries_of(rpg.load_game("phantom_ttt"))
    torch.manual_seed(0)
    body = perceptron(symmetries.tensor.shape[1], (16, 8), 9, layer_norm=True)
    for parameter in body.parameters():
        parameter.data.normal_()
    ties = Ties(body, symmetries.tensor, symmetries.actions)
    inputs, targets = torch.randn(5, symmetries.tensor.shape[1]), torch.randn(5, 9)

    def gradient(inputs, targets):
        return torch.autograd.grad((body(inputs) - targets).square().mean(), list(body.parameters()))

    images = (
        torch.cat([rows[:, x] for x in renamings])
        for rows, renamings in ((inputs, symmetries.tensor), (targets, symmetries.actions))
    )
    for tied, wanted in zip(ties.pool(gradient(inputs, targets)), gradient(*images), strict=True):
        torch.testing.assert_close(tied, wanted, rtol=1e-3, atol=1e-4)


def test_tying_needs_only_operations_that_apples_gpus_have():
    """torch ships the list of its operations, with the devices that have a kernel for each."""
    listed = Path(torchgen.__file__).with_name("packaged") / "ATen/native/native_functions.yaml"
    entries = [entry for entry in listed.read_text().split("\n- func: ") if "\n  dispatch:" in entry]
    anywhere = {re.match(r"\w+", x)[0] for x in entries if re.search(r"\n    .*(MPS|Composite).*:", x)}
    lacking = {re.match(r"\w*", x)[0] for x in entries} - anywhere
    body, actions = torch.nn.Sequential(torch.nn.Linear(2, 2)), np.array([[0, 1], [1, 0]])
    with torch.profiler.profile() as profile:
        Ties(body, actions, actions).pool([x.detach() for x in body.parameters()])
    used = {event.name.removeprefix("aten::") for event in profile.events()}
    assert "bincount" in used - lacking and not used & lacking


def test_a_renewed_optimizer_keeps_the_ties():
    actions = np.array([[0, 1], [1, 0]])
    body = perceptron(2, (4,), 2, layer_norm=False)
    optimizer = Optimizer(body, "soap")
    optimizer.ties, twin = Ties(body, actions, actions), copy.deepcopy(body)
    optimizer.renewed(twin).descend(twin(torch.tensor([[1.0, 0.0]]))[0, 0], 0.1)
    outputs = twin(torch.eye(2))
    assert outputs.abs().sum() > 0
    torch.testing.assert_close(outputs[0], outputs[1].flip(0))


def asymmetry(policy):
    renamings = symmetries_of(policy.game).actions
    return max(
        np.ptp(as_the_first(policy.probabilities(states), renamings), axis=0).max()
        for states in images_in_play(policy.game, 3)
    )


@pytest.mark.setting("symmetric")
@pytest.mark.parametrize(
    ("game", "agent", "symmetric"),
    [
        ("phantom_ttt", "rpg", True),
        (SMALL, "ppo", True),
        (SMALL, "rcfr", True),
        (SMALL, "nfsp", True),
        (SMALL, "rpg", False),
    ],
)
def test_a_symmetric_run_plays_alike_on_every_image_even_when_resumed(game, agent, symmetric, tmp_path):
    rpg.train(game, agent, symmetric=symmetric, out=tmp_path, **BRIEF)
    rpg.train(resume=tmp_path, episodes=600, progress=False)
    for which in ("current", "ema", "average"):
        assert (asymmetry(rpg.load_policy(tmp_path, which=which)) < 1e-4) == symmetric


@pytest.mark.parametrize(("game", "sampler"), [("phantom_ttt", "native"), (SMALL, "native"), (SMALL, "live")])
def test_the_state_critic_gives_a_mirrored_batch_the_mirrored_values(game, sampler, monkeypatch, tmp_path):
    met, learn = [], rpg.agents.RPG.learn
    monkeypatch.setattr(rpg.agents.RPG, "learn", lambda *args: met.append(args) or learn(*args))
    eager = {"critic_steps": 2.0, "critic_learning_rate": 0.03, "critic_visits": 4.0}
    rpg.train(game, "rpg", symmetric=True, critic="state", sampler=sampler, out=tmp_path, **eager, **BRIEF)
    (agent, batch), symmetries = met[-1], symmetries_of(rpg.load_game(game))

    def image(rows, renaming):
        """Any columns before those renamed hold the seat."""
        seat, rest = np.split(np.asarray(rows), [rows.shape[1] - len(renaming)], axis=1)
        return np.hstack([seat, rest.take(np.argsort(renaming), axis=1)])

    values = copy.deepcopy(agent.critic).learn(batch)
    for tensor, overview, actions in zip(
        symmetries.tensor, symmetries.overview, symmetries.actions, strict=True
    ):
        mirrored = replace(
            batch,
            features=image(batch.features, tensor),
            overview=image(batch.overview, overview),
            legal=image(batch.legal, actions),
            policy=image(batch.policy, actions),
            action=actions[batch.action].astype(batch.action.dtype),
        )
        found = copy.deepcopy(agent.critic).learn(mirrored)
        np.testing.assert_allclose(found.q, image(values.q, actions), atol=1e-3)
        np.testing.assert_allclose(found.steady, image(values.steady, actions), atol=1e-3)


def test_a_critics_moving_average_starts_from_the_tied_weights():
    game = rpg.load_game(SMALL)
    spec = network_spec(game, game.encoding(), "mlp")
    design = agent_class("qpg"), spec, Settings(critic_ema_rate=0.1), torch.device("cpu")
    with seeded(0):
        untied = build_agent(*design).critic.network[0].weight
    with seeded(0):
        agent = build_agent(*design, symmetries=symmetries_of(game))
    assert not torch.equal(agent.critic.ema[0].weight, untied)
    torch.testing.assert_close(agent.critic.ema.state_dict(), agent.critic.network.state_dict())


@pytest.mark.parametrize(
    ("game", "given", "cause"),
    [
        ("flop_holdem", {}, "no symmetries"),
        ("kuhn_poker", {}, "no symmetries"),
        ("phantom_ttt", {"hidden": (64, 20)}, "multiples of 8"),
        ("phantom_ttt", {"history": 2}, "--history"),
        ("phantom_ttt", {"network": "resnet"}, "--network"),
        ("phantom_ttt", {"separate_networks": True}, "--separate-networks"),
        ("phantom_ttt", {"opponent": "uniform"}, "--opponent"),
        ("phantom_ttt", {"init": "uniform"}, "--init"),
    ],
)
def test_where_weights_cannot_be_tied_it_is_off_by_default_and_refused_if_asked_for(game, given, cause):
    assert not resolve(rpg.load_game(game), "rpg", given)[1].symmetric
    with pytest.raises(InputError, match=cause):
        resolve(rpg.load_game(game), "rpg", {**given, "symmetric": True})


def test_a_native_board_is_symmetric_by_default():
    game = rpg.load_game("phantom_ttt")
    assert resolve(game, "rpg", {})[1].symmetric
    assert not resolve(game, "rpg", {"symmetric": False})[1].symmetric


def test_it_is_refused_for_a_users_agent_whose_own_steps_could_untie_the_weights():
    class Mine(rpg.agents.QPG):
        def learn(self, batch):
            return super().learn(batch)

    with pytest.raises(InputError, match="stock agents only"):
        rpg.train(SMALL, Mine, symmetric=True, **BRIEF)


def test_a_stored_run_stays_symmetric_since_the_order_of_the_ties_is_part_of_the_format(tmp_path):
    run = shutil.copytree(Path(__file__).parents[2] / "fixtures/format_2/train_symmetric", tmp_path / "run")
    before = rpg.load_policy(run, which="current").strategy()
    rpg.train(resume=run, episodes=4000, progress=False)
    after = rpg.load_policy(run, which="current")
    assert asymmetry(after) < 1e-6 and np.abs(after.strategy() - before).max() > 1e-3
