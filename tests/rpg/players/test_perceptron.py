import numpy as np
import pytest
import torch
from torch import nn

from agents.neural.nn.backends.perceptron import fast_body
from agents.neural.nn.networks import NetworkSpec, PolicyNetwork


def random_network(inputs, hidden, outputs, layer_norm=True):
    torch.manual_seed(0)
    network = PolicyNetwork(NetworkSpec(inputs, outputs, hidden, layer_norm))
    for weights in network.parameters():
        nn.init.normal_(weights, std=0.5)
    return network


@pytest.mark.parametrize("layer_norm", [True, False])
@pytest.mark.parametrize("inputs, hidden, outputs", [(3, (), 21), (16, (7,), 1), (37, (50, 5, 18), 3)])
@pytest.mark.parametrize("bases, offsets", [(1, 1), (1, 70), (32, 3), (15, 17), (4, 0)])
def test_the_kernel_gives_what_torch_gives(layer_norm, inputs, hidden, outputs, bases, offsets):
    network, rng = random_network(inputs, hidden, outputs, layer_norm), np.random.default_rng(0)
    bases, offsets = (
        (rng.normal(size=(rows, inputs)) * (rng.random((rows, inputs)) < 0.2)).astype(np.float32)
        for rows in (bases, offsets)
    )
    found = fast_body(network)(bases, offsets)
    expected = network.body.double()(torch.tensor(offsets[:, None] + bases).double()).detach().numpy()
    assert found.shape == expected.shape
    np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-4)


def test_a_nan_among_the_features_is_not_lost():
    features = np.array([[0, np.nan, 0], [0, 1, 0]], np.float32)
    found = fast_body(random_network(3, (8,), 2))(features, np.zeros((1, 3), np.float32))[0]
    assert np.isnan(found).tolist() == [[True, True], [False, False]]


def test_any_other_network_is_left_to_torch():
    other_activation, hooked, diverged = (random_network(3, (4,), 2) for _ in range(3))
    other_activation.body[2] = nn.Tanh()
    hooked.body[0].register_forward_hook(lambda module, inputs, outputs: 2 * outputs)
    diverged.body[0].weight.data[0, 0] = np.inf
    others = [other_activation, hooked, diverged, random_network(3, (4,), 2).double()]
    assert [fast_body(network) for network in others] == [None] * 4
