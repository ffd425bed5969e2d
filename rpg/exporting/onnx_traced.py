"""Any network as an ONNX model, by torch's exporter."""

import copy
import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, suppress
from importlib.util import find_spec
from typing import Any

import onnx
import torch
from torch import Tensor, nn

from agents.neural.nn.networks import PolicyNetwork
from envs.arrays import Singles
from envs.errors import InputError, require

_OPSET = 18  # the oldest that torch writes
_EXAMPLE_ROWS = 7  # torch would take 0 or 1 for a constant
_MOST_ROWS = 2**31 - 1  # an older torch needs a bound


class _Scaled(nn.Module):
    def __init__(self, network: PolicyNetwork, scales: Singles | None) -> None:
        super().__init__()
        self.network = network
        self.scales = None if scales is None else nn.Buffer(torch.tensor(scales))

    def forward(self, features: Tensor, mask: Tensor) -> Tensor:
        return self.network(features if self.scales is None else features / self.scales, mask)


def trace(network: PolicyNetwork, scales: Singles | None) -> onnx.ModelProto:
    require(find_spec("onnxscript"), "To export this network, install onnxscript: pip install onnxscript")
    spec, module = network.spec, _Scaled(copy.deepcopy(network), scales).cpu().eval()
    example = (
        torch.zeros(_EXAMPLE_ROWS, spec.inputs),
        torch.ones(_EXAMPLE_ROWS, spec.actions, dtype=torch.bool),
    )
    try:
        with _exporting():
            names: Any = {"input_names": ["features", "mask"], "output_names": ["probabilities"]}
            program = _capture(module, example)
            exported: Any = torch.onnx.export(
                program, dynamo=True, opset_version=_OPSET, verbose=False, **names
            )
    except Exception as error:  # each stage fails in its own way
        cause = str(error.__cause__ or error).strip().partition("\n")[0][:200]
        raise InputError(
            f"torch cannot export this network: {cause}\nWrite its forward pass without branches on a "
            "tensor's values or calls to numpy, upgrade torch, or use --format csv."
        ) from error
    model: onnx.ModelProto = exported.model_proto
    _tidy(model.graph)
    return model


def _capture(module: nn.Module, example: tuple[Tensor, Tensor]) -> torch.export.ExportedProgram:
    """Done here, since torch.onnx would settle for a fixed number of rows without saying so."""
    shapes = ({0: torch.export.Dim("batch", max=_MOST_ROWS)},) * 2
    with suppress(Exception):  # quicker, but `len(x)` defeats it
        return torch.export.export(module, example, dynamic_shapes=shapes, strict=False)
    return torch.export.export(module, example, dynamic_shapes=shapes, strict=True)


def _tidy(graph: onnx.GraphProto) -> None:
    """Name the rows' axis, and drop the notes, which hold the paths of the user's files."""
    symbol = graph.input[0].type.tensor_type.shape.dim[0].dim_param
    values = (*graph.input, *graph.output, *graph.value_info)
    for value in values:
        for axis in value.type.tensor_type.shape.dim:
            if axis.dim_param == symbol:
                axis.dim_param = "batch"
    for part in (graph, *graph.node, *graph.initializer, *values):
        part.ClearField("metadata_props")


@contextmanager
def _exporting() -> Iterator[None]:
    """Without attention's fused kernel, which has no ONNX form, and without torch's chatter."""
    fused, silenced = torch.backends.mha.get_fastpath_enabled(), logging.root.manager.disable
    torch.backends.mha.set_fastpath_enabled(False)
    logging.disable(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"), redirect_stderr(io.StringIO()):
            yield
    finally:
        torch.backends.mha.set_fastpath_enabled(fused)
        logging.disable(silenced)
