"""The default network, and how to tell one that nobody has altered."""

from itertools import pairwise
from typing import Any

from torch import nn


def perceptron(inputs: int, hidden: tuple[int, ...], outputs: int, *, layer_norm: bool) -> nn.Sequential:
    """Its last layer starts at 0, so a policy starts uniform and a critic starts unbiased."""
    layers: list[nn.Module] = []
    for before, after in pairwise((inputs, *hidden)):
        layers += [nn.Linear(before, after), nn.LayerNorm(after) if layer_norm else nn.Identity(), nn.ReLU()]
    last = nn.Linear((inputs, *hidden)[-1], outputs)
    nn.init.zeros_(last.weight)
    nn.init.zeros_(last.bias)
    return nn.Sequential(*layers, last)


def is_plain_stack(body: nn.Module) -> bool:
    """Whether its layers are those that `perceptron` makes, of any widths."""
    if type(body) is not nn.Sequential or len(body) % 3 != 1:
        return False
    layers: list[Any] = list(body)
    norms = [layer for layer in layers[1::3] if type(layer) is not nn.Identity]
    return (
        list(body._modules) == [str(i) for i in range(len(layers))]
        and all(type(layer) is nn.Linear and layer.bias is not None for layer in layers[::3])
        and all(type(x) is nn.LayerNorm and x.bias is not None and x.eps == 1e-5 for x in norms)
        and all(type(layer) is nn.ReLU for layer in layers[2::3])
        and not any(map(additions, (body, *layers)))
    )


def additions(module: nn.Module) -> list[str]:
    """The hooks on one module, and the methods that were replaced on it."""
    replaced = [
        name for name, value in vars(module).items() if callable(value) and hasattr(type(module), name)
    ]
    return sorted(replaced) + ["hook"] * (len(module._forward_hooks) + len(module._forward_pre_hooks))
