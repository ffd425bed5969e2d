"""What a network is made of, found by looking at it: whether it is ours unaltered, or can be kept as data."""

import inspect
from typing import Any

from torch import nn

from agents.neural.nn.bodies.perceptron import additions, is_plain_stack
from agents.neural.nn.networks import PolicyNetwork

Layer = dict[str, Any]  # JSON: {"type": a class in torch.nn, **its arguments}; a Sequential has "layers"

_NOT_ARGUMENTS = ("self", "args", "kwargs", "device", "dtype")


def is_perceptron(network: nn.Module) -> bool:
    """Whether it is the built-in mlp behind its link, so that its spec and weights say all that it does."""
    spec: Any = getattr(network, "spec", None)
    body: Any = getattr(network, "body", None)
    if not (has_stock_link(network) and spec.network == "mlp" and is_plain_stack(body)):
        return False
    widths, layers = (spec.inputs, *spec.hidden, spec.actions), list(body)
    has_its_shapes = [x.weight.shape for x in layers[::3]] == list(zip(widths[1:], widths, strict=False))
    return has_its_shapes and all(isinstance(x, nn.LayerNorm) == spec.layer_norm for x in layers[1::3])


def is_built_in(network: Any) -> bool:
    """The same for the mlp and the gru, which only the stock agents train."""
    return is_perceptron(network) or (has_stock_link(network) and network.spec.memory > 0)


def has_stock_link(network: nn.Module) -> bool:
    """Whether nothing but the body, and the link that its spec names, makes the policy."""
    return type(network) is PolicyNetwork and not additions(network) and list(network._modules) == ["body"]


def outline(network: nn.Module, *, hooks: bool = True) -> list[tuple[Any, ...]]:
    """Equal for networks of the same classes, hooks and shapes, whatever their weights."""
    return [
        (
            name,
            type(module).__qualname__,
            module.extra_repr(),
            [added for added in additions(module) if hooks or added != "hook"],
            [weight.shape for weight in module.parameters(recurse=False)],
        )
        for name, module in network.named_modules(remove_duplicate=False)
    ]


def describe(module: nn.Module) -> Layer | None:
    """A stack of torch's own layers as JSON. None if it takes any other code to say what it does."""
    kind = type(module)
    if getattr(nn, kind.__name__, None) is not kind or additions(module):
        return None
    if kind is nn.Sequential:
        layers = {name: None if child is None else describe(child) for name, child in module._modules.items()}
        return {"type": "Sequential", "layers": list(layers.items())} if all(layers.values()) else None
    names = [name for name in inspect.signature(kind.__init__).parameters if name not in _NOT_ARGUMENTS]
    arguments = {name: getattr(module, name) for name in names if hasattr(module, name)}
    if "bias" in arguments:
        arguments["bias"] = arguments["bias"] is not None
    is_data = not module._modules and all(map(_is_data, arguments.values()))
    return {"type": kind.__name__, **arguments} if is_data else None


def rebuild(layer: Layer) -> nn.Module:
    """The module that was described, with new weights. It can make nothing but torch's own layers."""
    arguments: Layer = {
        key: tuple(value) if isinstance(value, list) else value for key, value in layer.items()
    }
    kind = getattr(nn, arguments.pop("type"), None)
    if not (isinstance(kind, type) and issubclass(kind, nn.Module)):
        raise ValueError(f"torch has no layer {layer['type']}")
    module: nn.Module = kind() if kind is nn.Sequential else kind(**arguments)
    for name, child in arguments.get("layers", ()):
        module.add_module(name, rebuild(child))
    return module


def _is_data(value: object) -> bool:
    if isinstance(value, tuple | list):
        return all(map(_is_data, value))
    return value is None or type(value) in (bool, int, float, str)
