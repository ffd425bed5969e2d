"""What a `Packer` made, back into the values that `__init__` built, so that whatever holds them sees it."""

import copy
import random
from collections import defaultdict, deque
from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from agents.neural.nn.state import kinds
from agents.neural.nn.state.kinds import Built, attribute_path
from agents.neural.nn.state.packing import Node

_BIT_GENERATORS = {kind.__name__: kind for kind in np.random.BitGenerator.__subclasses__()}


class Unpacker:
    """Raises KeyError, with the path, for what is missing on either side."""

    def __init__(self, built: Built, tensors: Mapping[str, Tensor], block: bytes) -> None:
        self._built, self._tensors, self._block = built, tensors, block
        self._done: dict[str, Any] = {}

    def unpack(self, path: str, node: Node) -> Any:
        match node:
            case {"is": "number"}:
                value: Any = self._tensors[path].item()
            case {"is": "bytes"}:
                value = bytes.fromhex(node["hex"])
            case {"is": "shared"}:
                value = self._done[node["with"]]
            case {"is": "built"}:
                self.unpack(f"{path}.__self__", node["owner"])
                value = self._built.values[node["at"]]
            case {"is": "member"}:
                value = self._class(path, node)(self.unpack(path, node["value"]))
            case {"is": "scalar"}:
                value = self._array(path, node)[()]
            case {"is": kind}:
                value = getattr(self, f"_{kind}")(path, node)
            case literal:
                return literal
        self._done[path] = value
        return value

    def _class(self, path: str, node: Node) -> Any:
        if (kind := self._built.class_named(node["class"], path)) is None:
            raise KeyError(f"{path}'s class {node['class']}")
        return kind

    def _array(self, path: str, node: Node) -> Any:
        if "at" not in node:
            return self._tensors[path].numpy()
        return np.frombuffer(self._block[slice(*node["at"])], node["dtype"]).reshape(node["shape"]).copy()

    def _tensor(self, path: str, node: Node) -> Tensor:
        new = torch.from_numpy(self._array(path, node)) if "at" in node else self._tensors[path]
        new, old = new.to(getattr(torch, node["precision"])), self._built.values.get(path)
        if isinstance(old, Tensor) and old.is_leaf and old.requires_grad == node["learns"]:
            old.data = new.to(old.device)  # the same object, which an optimizer may hold
            return old
        new = new.to("cpu" if node["on cpu"] else getattr(self._built.values[""], "device", "cpu"))
        return nn.Parameter(new, node["learns"]) if node["parameter"] else new.requires_grad_(node["learns"])

    def _generator(self, path: str, node: Node) -> Any:
        state = self.unpack(f"{path}.state", node["state"])
        if node["kind"] == "torch":
            value = self._built.at(path, torch.Generator) or torch.Generator(state[0])
            return value.set_state(state[1])
        if node["kind"] == "python":
            value = self._built.at(path, random.Random) or random.Random()
            value.setstate(state)
            return value
        bits = _BIT_GENERATORS[state["bit_generator"]]()
        if node["kind"] == "legacy":
            value = self._built.at(path, np.random.RandomState) or np.random.RandomState(bits)
            value.set_state(state)
        else:
            value = self._built.at(path, np.random.Generator) or np.random.Generator(bits)
            value.bit_generator.state = state
        return value

    def _state_dict(self, path: str, node: Node) -> Any:
        value = self._built.values[node.get("copy of", path)]
        if "copy of" in node:
            value = copy.deepcopy(value).train(node["training"])
            for weight, learns in zip(value.parameters(), node["learns"], strict=True):
                weight.requires_grad_(learns)
        if "keys" in node:
            value.load_state_dict({key: self._tensors[f"{path}.{key}"] for key in node["keys"]})
        else:
            value.load_state_dict(self.unpack(f"{path}.state_dict()", node["state"]))
        if isinstance(value, nn.Module):
            self._done |= kinds.module_parts(path, value)
        return value

    def _to_fill(self, path: str, kind: Any) -> Any:
        """It is known before its parts are read, since they may hold it."""
        old = self._built.at(path, kind)
        self._done[path] = kind.__new__(kind) if old is None or kinds.is_stateless(old) else old
        return self._done[path]

    def _collection(self, path: str, node: Node) -> Any:
        kind = self._class(path, node)
        items = (self.unpack(f"{path}[{index}]", x) for index, x in enumerate(node["items"]))
        if issubclass(kind, tuple | frozenset):
            return getattr(kind, "_make", kind)(list(items))
        (value := self._to_fill(path, kind)).clear()
        if isinstance(value, deque):
            deque.__init__(value, (), node["maxlen"])
        (value.update if isinstance(value, set) else value.extend)(items)
        return value

    def _dict(self, path: str, node: Node) -> Any:
        (value := self._to_fill(path, self._class(path, node))).clear()
        keys = [self.unpack(f"{path}.keys[{index}]", key) for index, key in enumerate(node["keys"])]
        for key, part in zip(keys, node["items"], strict=True):
            value[key] = self.unpack(f"{path}[{key!r}]", part)
        if isinstance(value, defaultdict):
            value.default_factory = self.unpack(f"{path}.default_factory", node["factory"])
        return value

    def _object(self, path: str, node: Node) -> Any:
        value = self._to_fill(path, self._class(path, node))
        for name in (kinds.attributes(value) or {}).keys() - node["parts"].keys():
            object.__delattr__(value, name)  # the run had deleted it
        for name, part in node["parts"].items():
            object.__setattr__(value, name, self.unpack(attribute_path(path, name), part))
        return value
