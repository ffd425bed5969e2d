"""A user's own network: made by their function, and tried before anything is trained."""

import copy
import inspect
import re

import torch
from torch import nn

from agents.neural.nn.spec import NetworkSpec
from envs.errors import InputError, require

_TRIED_ROWS = (5, 1)  # two counts, since an axis of the wrong kind may happen to have the size of one
_ABOUT_SHAPES = re.compile(r"shape|size|dimension|channels|should contain|\dD\b", re.IGNORECASE)


def own_network(spec: NetworkSpec) -> nn.Module:
    """In eval mode. It is a copy, so that networks share no weights even if the function reuses a module."""
    factory, name = spec.factory, spec.network.rpartition("#")[0] or spec.network
    assert factory is not None
    require(
        not isinstance(factory, nn.Module) and _takes_one_argument(factory),
        f"The network {name} must be a function or a class that takes one argument, the spec, and gives a "
        "new torch.nn.Module. A run needs several networks, of different shapes.",
    )
    module = factory(spec)
    require(isinstance(module, nn.Module), f"{name} gave {type(module).__name__}. Return a torch.nn.Module.")
    whose = f"The {spec.role} network from {name}"
    kinds = {weight.dtype for weight in module.parameters() if weight.requires_grad}
    require(
        kinds, f"{whose} has no weights to train. Give it some, and keep lists of layers in nn.ModuleList."
    )
    require(kinds == {torch.float32}, f"{whose} has weights that are not float32. Call .float() on it.")
    module.eval().cpu()
    for rows in _TRIED_ROWS:  # this also gives lazy layers their weights
        _try(module, spec, rows, whose)
    _try(copy.deepcopy(module).train(), spec, max(_TRIED_ROWS), whose)
    for key, value in module.state_dict().items():
        require(
            isinstance(value, torch.Tensor) and value.dtype != torch.bfloat16 and not value.is_sparse,
            f"{whose} holds {key}, which a checkpoint cannot. Keep its state in dense, float32 buffers.",
        )
    return copy.deepcopy(module)


def _takes_one_argument(factory: object) -> bool:
    try:
        inspect.signature(factory).bind(None)  # type: ignore[arg-type]
    except TypeError:
        return False
    return True


def _try(module: nn.Module, spec: NetworkSpec, rows: int, whose: str) -> None:
    given, wanted = [rows, spec.inputs], [rows, spec.outputs]
    contract = f"{whose} must map {given} to {wanted}, which is [n, spec.inputs] to [n, spec.outputs]."
    inputs = torch.zeros(given)
    try:
        with torch.set_grad_enabled(module.training):
            outputs = module(inputs)
    except (RuntimeError, ValueError) as error:
        if not _ABOUT_SHAPES.search(str(error)):
            raise
        raise InputError(f"{contract}\nIt does not take that input: {str(error).splitlines()[0]}") from error
    require(not inputs._version, f"{whose} writes into its input, which others share. Work on a copy of it.")
    require(isinstance(outputs, torch.Tensor), f"{contract} It gave a {type(outputs).__name__}.")
    require(list(outputs.shape) == wanted, f"{contract} It gave {list(outputs.shape)}.")
    require(outputs.dtype == torch.float32, f"{whose} gave {outputs.dtype}. Return float32.")
