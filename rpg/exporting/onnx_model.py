"""A policy network as an ONNX model.

The built-in mlp is written out layer by layer, since torch's exporter takes many seconds.
"""

from typing import Any

import numpy as np
import onnx
from numpy.typing import NDArray
from onnx import TensorProto, helper, numpy_helper
from torch import Tensor, nn

from agents.neural.nn.layers import is_perceptron
from agents.neural.nn.links import ILLEGAL_LOGIT
from agents.neural.nn.networks import NetworkSpec, PolicyNetwork
from agents.torch_state import plain_torch
from envs.arrays import Singles
from envs.game import Game
from envs.inputs.encoding import Encoding, ScaledTensor
from rpg._version import __version__
from rpg.exporting.onnx_metadata import describe
from rpg.exporting.onnx_traced import trace

_OPSET = 17  # The first with LayerNormalization. Older is better: more runtimes read it.


class _Graph:
    """Collects nodes and constants. A value is its name."""

    def __init__(self) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[TensorProto] = []

    def __call__(self, operator: str, *inputs: str | float | Tensor | NDArray[Any], **attributes: Any) -> str:
        names = [each if isinstance(each, str) else self._constant(each) for each in inputs]
        output = f"{operator}_{len(self.nodes)}"
        self.nodes.append(helper.make_node(operator, names, [output], **attributes))
        return output

    def _constant(self, value: float | Tensor | NDArray[Any]) -> str:
        if not isinstance(value, np.ndarray):
            value = np.asarray(value.detach().cpu() if isinstance(value, Tensor) else value).astype(
                np.float32
            )
        self.constants.append(numpy_helper.from_array(value, f"constant_{len(self.constants)}"))
        return self.constants[-1].name


@plain_torch()
def encode_network(game: Game, network: PolicyNetwork, encoding: Encoding) -> bytes:
    """`features` float32 [batch, F] and `mask` bool [batch, A] in; `probabilities` float32 [batch, A] out."""
    omitted, scales = (encoding.omitted, encoding.scales) if isinstance(encoding, ScaledTensor) else (0, None)
    model = (_perceptron if is_perceptron(network) else trace)(network, omitted, scales)
    model.producer_name, model.producer_version = "regret-pg", __version__
    helper.set_model_props(model, describe(game, encoding))
    onnx.checker.check_model(model, full_check=True)
    return bytes(model.SerializeToString())


def _perceptron(network: PolicyNetwork, omitted: int, scales: Singles | None) -> onnx.ModelProto:
    spec, graph = network.spec, _Graph()
    width = omitted + spec.inputs
    outputs = graph("Gather", "features", np.arange(omitted, width), axis=1) if omitted else "features"
    outputs = outputs if scales is None else graph("Div", outputs, scales)
    for layer in network.body.children():
        outputs = _layer(graph, layer, outputs)
    link = _polynomial if spec.link == "polynomial" else _exponential
    graph.nodes.append(helper.make_node("Identity", [link(graph, outputs, spec)], ["probabilities"]))
    inputs = [
        helper.make_tensor_value_info("features", TensorProto.FLOAT, ["batch", width]),
        helper.make_tensor_value_info("mask", TensorProto.BOOL, ["batch", spec.actions]),
    ]
    output = helper.make_tensor_value_info("probabilities", TensorProto.FLOAT, ["batch", spec.actions])
    return helper.make_model_gen_version(
        helper.make_graph(graph.nodes, "policy", inputs, [output], graph.constants),
        opset_imports=[helper.make_opsetid("", _OPSET)],
    )


def _layer(graph: _Graph, layer: nn.Module, x: str) -> str:
    if isinstance(layer, nn.Linear):
        return graph("Gemm", x, layer.weight, layer.bias, transB=1)
    if isinstance(layer, nn.LayerNorm):
        return graph("LayerNormalization", x, layer.weight, layer.bias, epsilon=layer.eps)
    return graph("Relu", x) if isinstance(layer, nn.ReLU) else x


def _exponential(graph: _Graph, outputs: str, spec: NetworkSpec) -> str:
    """As `agents.neural.nn.links.exponential`."""
    logits = graph("Where", "mask", graph("Div", outputs, spec.temperature), ILLEGAL_LOGIT)
    return graph("Softmax", logits, axis=-1)


def _polynomial(graph: _Graph, outputs: str, spec: NetworkSpec) -> str:
    """As `agents.neural.nn.links.polynomial`."""
    legal = graph("Cast", "mask", to=TensorProto.FLOAT)
    positive = graph("Mul", graph("Relu", outputs), legal)
    largest = graph("ReduceMax", positive, axes=[1])
    powers = graph("Pow", graph("Div", positive, graph("Max", largest, 1e-30)), spec.power - 1)
    weights = graph("Where", graph("Greater", largest, 0.0), powers, legal)
    return graph("Div", weights, graph("ReduceSum", weights, np.array([1], dtype=np.int64)))
