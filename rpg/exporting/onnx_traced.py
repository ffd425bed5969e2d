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

from agents.neural.nn.bodies.seats import PerSeat
from agents.neural.nn.networks import PolicyNetwork
from envs.arrays import Singles
from envs.errors import InputError, require
from envs.inputs.actions import code_columns

_OPSET = 18  # the oldest that torch writes
_EXAMPLE_ROWS = 7  # torch would take 0 or 1 for a constant
_MOST_ROWS = 2**31 - 1  # an older torch needs a bound


class _Scaled(nn.Module):
    def __init__(self, network: PolicyNetwork, omitted: int, scales: Singles | None) -> None:
        super().__init__()
        self.network, self.omitted = network, omitted
        self.scales = None if scales is None else nn.Buffer(torch.tensor(scales))

    def forward(self, features: Tensor, mask: Tensor) -> Tensor:
        return self.network(self._read(features), mask)

    def _read(self, features: Tensor) -> Tensor:
        features = features[:, self.omitted :] if self.omitted else features
        return features if self.scales is None else features / self.scales


class _Remembering(_Scaled):
    """One turn of a gru."""

    def __init__(self, network: PolicyNetwork, omitted: int, scales: Singles | None) -> None:
        super().__init__(network, omitted, scales)
        worth, digit, self.base = code_columns(network.spec.actions)
        self.worth, self.digit = nn.Buffer(torch.tensor(worth)), nn.Buffer(torch.tensor(digit))

    def forward(self, features: Tensor, mask: Tensor, state: Tensor, last_action: Tensor) -> Any:  # type: ignore[override]
        action = last_action[:, None]
        code = (action.clamp(min=0) // self.worth % self.base == self.digit) & (action >= 0)
        inputs, body = torch.cat([self._read(features), code.float()], 1), self.network.body
        seats: Any = body.seats if isinstance(body, PerSeat) else [body]
        steps = [own.step(inputs, state) for own in seats]
        found = [torch.cat([own.rest(x), after], 1) for own, (x, after) in zip(seats, steps, strict=True)]
        both = found[0]
        for seat in range(1, len(found)):
            both = torch.where(inputs[:, seat, None] > 0, found[seat], both)
        actions = self.network.spec.actions
        return self.network.link(both[:, :actions], mask), both[:, actions:]


def trace(network: PolicyNetwork, omitted: int, scales: Singles | None) -> onnx.ModelProto:
    require(find_spec("onnxscript"), "To export this network, install onnxscript: pip install onnxscript")
    spec, kind = network.spec, _Remembering if network.spec.memory else _Scaled
    module, outputs = kind(copy.deepcopy(network), omitted, scales).cpu().eval(), ["probabilities"]
    example = {
        "features": torch.zeros(_EXAMPLE_ROWS, omitted + spec.inputs),
        "mask": torch.ones(_EXAMPLE_ROWS, spec.actions, dtype=torch.bool),
    }
    if spec.memory:
        example["state"] = torch.zeros(_EXAMPLE_ROWS, spec.memory)
        example["last_action"] = torch.zeros(_EXAMPLE_ROWS, dtype=torch.int64)
        outputs.append("next_state")
    try:
        with _exporting():
            names: Any = {"input_names": list(example), "output_names": outputs}
            program = _capture(module, tuple(example.values()))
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
    _name_the_rows(model.graph)
    _drop_notes(model)
    return model


def _capture(module: nn.Module, example: tuple[Tensor, ...]) -> torch.export.ExportedProgram:
    """Done here, since torch.onnx would settle for a fixed number of rows without saying so."""
    shapes = ({0: torch.export.Dim("batch", max=_MOST_ROWS)},) * len(example)
    with suppress(Exception):  # quicker, but `len(x)` defeats it
        return torch.export.export(module, example, dynamic_shapes=shapes, strict=False)
    return torch.export.export(module, example, dynamic_shapes=shapes, strict=True)


def _name_the_rows(graph: onnx.GraphProto) -> None:
    symbol = graph.input[0].type.tensor_type.shape.dim[0].dim_param
    for value in (*graph.input, *graph.output, *graph.value_info):
        for axis in value.type.tensor_type.shape.dim:
            if axis.dim_param == symbol:
                axis.dim_param = "batch"


def _drop_notes(part: Any) -> None:
    """They hold the paths of the user's files: also in functions, and in the branches of a condition."""
    for field, value in part.ListFields():
        if field.name in ("metadata_props", "doc_string"):
            part.ClearField(field.name)
        elif field.message_type:
            for inner in [value] if hasattr(value, "ListFields") else value:
                _drop_notes(inner)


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
