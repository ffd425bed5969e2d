import copy
import functools

import numpy as np
import pytest
import torch
from torch import nn

import rpg
from agents.neural.building import build_agent
from agents.neural.nn import links
from agents.neural.nn.backends import kernels
from agents.neural.nn.backends.compiled import CompiledInputs, can_compile
from agents.neural.nn.inputs import Inputs
from agents.neural.nn.networks import NetworkSpec, build_body, perceptron
from agents.neural.registry import AGENTS, agent_class
from agents.neural.rules.rpg import RPG
from agents.neural.settings import Settings
from envs.game import load_game
from envs.sampling.batch import Query
from envs.sampling.sampler import Sampler

CPU = torch.device("cpu")


def compiled(body, features):
    return CompiledInputs(CPU, Query(features.numpy(), np.ones((len(features), 1), bool))).outputs(body)


def random_body(inputs, hidden, outputs, layer_norm=True):
    torch.manual_seed(0)
    body = perceptron(inputs, hidden, outputs, layer_norm=layer_norm)
    for weights in body.parameters():
        nn.init.normal_(weights, std=0.3)
    return body


@pytest.mark.parametrize("layer_norm", [True, False])
@pytest.mark.parametrize(
    "inputs, hidden, outputs", [(3, (1,), 21), (64, (7,), 1), (110, (128, 128), 9), (137, (65, 5, 200), 70)]
)
@pytest.mark.parametrize("rows", [0, 1, 64, 150])
def test_outputs_and_gradients_are_torchs(layer_norm, inputs, hidden, outputs, rows):
    body = random_body(inputs, hidden, outputs, layer_norm)
    exact = copy.deepcopy(body).double()
    features = torch.randn(rows, inputs) * (torch.rand(rows, inputs) < 0.3)
    slopes = torch.randn(rows, outputs) * (torch.rand(rows, outputs) < 0.5)
    found = compiled(body, features)
    assert "Pass" in found.grad_fn.name() and can_compile(body)
    expected = exact(features.double())
    torch.testing.assert_close(found, expected.float(), rtol=1e-4, atol=1e-4)
    for ours, torchs in zip(
        torch.autograd.grad(found, list(body.parameters()), slopes),
        torch.autograd.grad(expected, list(exact.parameters()), slopes.double()),
        strict=True,
    ):
        torch.testing.assert_close(ours, torchs.float(), rtol=0, atol=1e-4 * (1 + float(torchs.abs().max())))


def row_by_row(body, features, legal, choices=None, parent=None):
    """In double precision, with torch's own layers and every action scored."""
    features = torch.tensor(features).double()
    if parent is None:
        outputs = body(features)
    else:
        first, size = body.layers[:3](features), body.cell.hidden_size

        @functools.cache
        def state(row):
            return torch.zeros(size).double() if row < 0 else body.cell(first[row], state(parent[row]))

        states = torch.stack([state(row) for row in range(len(first))])
        outputs = body.layers[3:](torch.cat([first[:, :size] + states, first[:, size:]], 1))
    is_picked = choices is not None and outputs.shape[1] > 1
    return outputs.gather(1, torch.tensor(choices).long()) * torch.tensor(legal) if is_picked else outputs


@pytest.mark.parametrize("kind", [Inputs, CompiledInputs])
@pytest.mark.parametrize("network", ["mlp", "gru"])
@pytest.mark.parametrize(
    "dtype, narrow, per_action, hidden",
    [
        (np.uint8, False, True, (128, 40)),
        (np.uint8, True, True, (70,)),
        (np.float32, True, True, (8, 8, 8)),
        (np.float32, True, False, (200, 16)),
    ],
)
def test_bytes_choices_and_memory_give_the_plain_outputs_and_gradients(
    kind, network, dtype, narrow, per_action, hidden
):
    rng, rows, actions = np.random.default_rng(0), 300, 50
    torch.manual_seed(0)
    body = build_body(NetworkSpec(131, actions, hidden, network=network, per_action=per_action))
    for weights in body.parameters():
        nn.init.normal_(weights, std=0.3)
    features = (rng.random((rows, next(body.parameters()).shape[1])) < 0.2).astype(dtype)
    legal, context = rng.random((rows, 6 if narrow else actions)) < 0.7, {}
    if narrow:
        context["choices"] = np.array([rng.permutation(actions)[:6] for _ in range(rows)], np.int32)
    if network == "gru":  # a forest, whose rows come in any order
        place, earlier = rng.permutation(rows), np.maximum(np.arange(rows) - rng.integers(1, 20, rows), -1)
        context["parent"] = np.empty(rows, np.int32)
        context["parent"][place] = np.append(place, -1)[earlier]
    exact = copy.deepcopy(body).double()
    found = kind(CPU, Query(features, legal, **context)).outputs(body)
    expected = row_by_row(exact, features, legal, **context)
    assert ("Pass" in found.grad_fn.name()) == (kind is CompiledInputs)
    torch.testing.assert_close(found, expected.float(), rtol=1e-4, atol=1e-4)
    slopes = torch.randn(found.shape)
    for ours, torchs in zip(
        torch.autograd.grad(found, list(body.parameters()), slopes),
        torch.autograd.grad(expected, list(exact.parameters()), slopes.double()),
        strict=True,
    ):
        margin = 1e-4 * (1 + float(torchs.abs().max()))
        torch.testing.assert_close(ours.to_dense(), torchs.float(), rtol=0, atol=margin)


@pytest.mark.parametrize("layer_norm", [True, False])
def test_a_nan_is_not_lost(layer_norm):
    body = random_body(3, (8, 8), 2, layer_norm)
    found = compiled(body, torch.tensor([[0, torch.nan, 0], [0, 1, 0]]))
    assert found.isnan().tolist() == [[True, True], [False, False]]


def test_any_other_network_is_left_to_torch():
    other_activation, hooked = random_body(3, (4,), 2), random_body(3, (4,), 2)
    other_activation[2] = nn.Tanh()
    hooked[0].register_forward_hook(lambda module, inputs, outputs: 2 * outputs)
    assert not any(map(can_compile, [other_activation, hooked, random_body(3, (4,), 2).double()]))


def test_logits_give_one_policy_however_they_are_stored():
    logits, legal = torch.randn(40, 5), torch.rand(40, 5) < 0.7
    legal[:, 0] = True
    by_columns = logits.T.contiguous().T
    torch.testing.assert_close(links.log_softmax(by_columns, legal), links.log_softmax(logits, legal))


@pytest.mark.parametrize("name", AGENTS)
def test_an_agent_learns_the_same_through_the_kernels(name, monkeypatch):
    game, calls, last = load_game("phantom_ttt"), [], kernels.last_gradients
    settings = Settings(hidden=(16, 8), optimizer="adam", critic_steps=1.0, average_steps=1.0)
    spec, agents = NetworkSpec(game.encoding().size, 9), []
    for compiled in ("all", "none"):
        torch.manual_seed(0)
        agents.append(build_agent(agent_class(name), spec, settings, torch.device("cpu"), kernels=compiled))
        # From values that are all equal, rounding would decide which actions count as better.
        torch.nn.init.normal_(agents[-1].critic.network[-1].weight, std=0.1)
    monkeypatch.setattr(kernels, "last_gradients", lambda *given: calls.append(1) or last(*given))
    for seed in range(3):
        batch = Sampler(game, kind="native").sample(agents[1].act, 50, seed)
        ours, torchs = (agent.update(batch) for agent in agents)
        assert ours == pytest.approx(torchs, rel=1e-2, abs=1e-4)
    assert len(calls) >= 6


def test_a_users_rule_stays_in_torch():
    own = type("Own", (RPG,), {"__module__": "own", "learn": lambda self, batch: {}})
    agent = build_agent(own, NetworkSpec(4, 2), Settings(), torch.device("cpu"), kernels="all")
    assert not agent._workshop.compiles


def test_second_derivatives_are_torchs():
    body, features = random_body(3, (8, 8), 2), torch.randn(5, 3)

    def penalty_gradients(outputs):
        weights = list(body.parameters())
        slopes = torch.autograd.grad(outputs.square().sum(), weights, create_graph=True)
        return torch.autograd.grad(sum(slope.square().sum() for slope in slopes), weights)

    ours = penalty_gradients(compiled(body, features))
    torch.testing.assert_close(ours, penalty_gradients(body(features)), rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize(("batch_episodes", "is_compiled"), [(64, True), (1024, False)])
def test_a_tree_gets_the_kernels_only_for_batches_that_miss_most_of_it(
    batch_episodes, is_compiled, monkeypatch, tmp_path
):
    calls, last = [], kernels.last
    monkeypatch.setattr(kernels, "last", lambda *given: calls.append(1) or last(*given))
    rpg.train("leduc_poker", episodes=2048, batch_episodes=batch_episodes, against="none", out=tmp_path)
    assert bool(calls) == is_compiled
