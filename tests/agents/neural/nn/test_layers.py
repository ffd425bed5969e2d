import json

import pytest
import torch
from torch import nn

from agents.neural.nn import layers
from agents.neural.nn.networks import NetworkSpec, PolicyNetwork


class Doubled(PolicyNetwork):
    def forward(self, features, legal):
        return super().forward(2 * features, legal)


CHANGES = {
    "activation": lambda net: net.body.__setitem__(2, nn.Tanh()),
    "epsilon": lambda net: setattr(net.body[1], "eps", 0.5),
    "no bias": lambda net: net.body.__setitem__(0, nn.Linear(3, 4, bias=False)),
    "no norm": lambda net: net.body.__setitem__(1, nn.Identity()),
    "one more layer": lambda net: net.body.append(nn.Tanh()),
    "link": lambda net: setattr(net, "link", lambda outputs, legal: outputs),
    "a layer's forward": lambda net: setattr(net.body[2], "forward", torch.tanh),
    "hook": lambda net: net.body[0].register_forward_hook(lambda *args: 2 * args[-1]),
    "pre-hook": lambda net: net.register_forward_pre_hook(lambda *args: None),
    "subclass": lambda net: setattr(net, "__class__", Doubled),
}


@pytest.mark.parametrize("spec", [{}, {"hidden": ()}, {"layer_norm": False}, {"link": "polynomial"}])
def test_the_built_in_network_is_a_perceptron(spec):
    assert layers.is_perceptron(PolicyNetwork(NetworkSpec(3, 2, **spec)))


@pytest.mark.parametrize("change", CHANGES)
def test_a_changed_network_is_no_perceptron_and_has_another_outline(change):
    network = PolicyNetwork(NetworkSpec(3, 2, (4,)))
    before = layers.outline(network)
    CHANGES[change](network)
    assert not layers.is_perceptron(network) and layers.outline(network) != before


def test_torchs_layers_come_back_from_json_with_their_arguments():
    shared = nn.LeakyReLU(0.3)
    module = nn.Sequential(
        *(nn.Unflatten(1, (2, 3)), nn.Conv1d(2, 4, 2, padding=1), nn.BatchNorm1d(4, eps=0.1), shared),
        nn.Sequential(nn.Flatten(), nn.Dropout(0.4), nn.Linear(16, 5, bias=False), nn.LayerNorm(5, 0.2)),
        *(shared, nn.GELU("tanh"), nn.PReLU(5), nn.Softplus(3.0)),
    ).eval()
    again = layers.rebuild(json.loads(json.dumps(layers.describe(module)))).eval()
    again.load_state_dict(module.state_dict())
    inputs = torch.randn(7, 6)
    assert torch.equal(again(inputs), module(inputs))


def test_other_code_has_no_description_and_a_description_makes_only_layers():
    class Tanh(nn.ReLU):
        pass

    assert layers.describe(nn.Sequential(nn.Linear(2, 2), Tanh())) is None
    with pytest.raises(ValueError, match="no layer"):
        layers.rebuild({"type": "Parameter"})
