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
from agents.neural.nn.state.built import Built, attribute_path, item_path, module_parts
from agents.neural.nn.state.packing import Node

_BIT_GENERATORS = {kind.__name__: kind for kind in np.random.BitGenerator.__subclasses__()}


class Unpacker:
    """Raises KeyError, with the path, for what is missing on either side."""

    def __init__(
        self, built: Built, tensors: Mapping[str, Tensor], data: memoryview, names: set[str]
    ) -> None:
        """`names` are those that `__init__` made when the state was saved."""
        self._built, self._tensors, self._bytes, self._names = built, tensors, data, names
        self._done: dict[str, Any] = {}
        self._device = getattr(built.values[""], "device", "cpu")

    def unpack(self, path: str, node: Node) -> Any:
        if not isinstance(node, dict):
            return node
        value = self._done[path] = getattr(self, "_" + node["is"].replace(" ", "_"))(path, node)
        return value

    def _number(self, path: str, node: Node) -> Any:
        return self._tensors[path].item()

    def _shared(self, path: str, node: Node) -> Any:
        return self._done[node["with"]]

    def _member(self, path: str, node: Node) -> Any:
        return self._class(path, node)(self.unpack(path, node["value"]))

    def _as_built(self, path: str, node: Node) -> Any:
        self.unpack(f"{path}.__self__", node["owner"])
        return self._built.values[node["at"]]

    def _spelled(self, path: str, node: Node) -> Any:
        return {kind.__name__: kind for kind in kinds.SPELLED}[node["class"]](node["text"])

    def _class(self, path: str, node: Node) -> Any:
        if (kind := self._built.class_named(node["class"], path)) is None:
            raise KeyError(f"{path}'s class {node['class']}")
        return kind

    def _raw(self, path: str, node: Node) -> bytes:
        return bytes(self._bytes[slice(*node["at"])])

    def _old(self, path: str, kind: type) -> Any:
        old = self._built.values.get(path)
        return old if type(old) is kind else None

    def _object(self, path: str, node: Node) -> Any:
        kind = self._class(path, node)
        if (value := self._old(path, kind)) is None:
            value = kind.__new__(kind)
        elif kinds.is_stateless(value):  # others may hold it as it was
            value = copy.copy(value)
        self._done[path] = value
        for name in (kinds.attributes(value) or {}).keys() - node["parts"].keys():
            if attribute_path(path, name) in self._names:  # the run had deleted it
                object.__delattr__(value, name)
        for name, part in node["parts"].items():
            object.__setattr__(value, name, self.unpack(attribute_path(path, name), part))
        return value

    def _emptied(self, path: str, kind: Any) -> Any:
        old = self._old(path, kind)
        value = self._done[path] = kind.__new__(kind) if old is None else old
        value.clear()
        return value

    def _collection(self, path: str, node: Node) -> Any:
        kind = self._class(path, node)
        items = (self.unpack(item_path(path, index), x) for index, x in enumerate(node["items"]))
        if issubclass(kind, tuple | frozenset):
            return getattr(kind, "_make", kind)(list(items))
        value = self._emptied(path, kind)
        if isinstance(value, deque):
            deque.__init__(value, (), node["maxlen"])
        (value.update if isinstance(value, set) else value.extend)(items)
        return value

    def _dict(self, path: str, node: Node) -> Any:
        value = self._emptied(path, self._class(path, node))
        for index, (packed, part) in enumerate(node["pairs"]):
            key = self.unpack(f"{path}.keys[{index}]", packed)
            value[key] = self.unpack(item_path(path, key), part)
        if isinstance(value, defaultdict):
            value.default_factory = self.unpack(f"{path}.default_factory", node["factory"])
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
            self._done.update(module_parts(path, value))
        return value

    def _generator(self, path: str, node: Node) -> Any:
        state = self.unpack(f"{path}.state", node["state"])
        if node["kind"] == "torch":
            value = self._old(path, torch.Generator) or torch.Generator(state[0])
            value.set_state(state[1])
        elif node["kind"] == "python":
            value = self._old(path, random.Random) or random.Random()
            value.setstate(state)
        elif node["kind"] == "legacy":
            bits = _BIT_GENERATORS[state["bit_generator"]]()
            value = self._old(path, np.random.RandomState) or np.random.RandomState(bits)
            value.set_state(state)
        else:
            bits = _BIT_GENERATORS[state["bit_generator"]]()
            value = self._old(path, np.random.Generator) or np.random.Generator(bits)
            value.bit_generator.state = state
        return value

    def _tensor(self, path: str, node: Node) -> Tensor:
        if "at" in node:
            raw = torch.tensor(np.frombuffer(self._raw(path, node), np.uint8))
            dtype = getattr(torch, node["dtype"])
            new = (raw.view(dtype) if len(raw) else raw.to(dtype)).reshape(node["shape"])
        else:
            new = self._tensors[path]
        old = self._built.values.get(path)
        if isinstance(old, Tensor) and old.is_leaf and old.requires_grad == node["learns"]:
            old.data = new.to(old.device)  # the same object, which an optimizer may hold
            return old
        new = new.to("cpu" if node["on cpu"] else self._device)
        return nn.Parameter(new, node["learns"]) if node["parameter"] else new.requires_grad_(node["learns"])

    def _array(self, path: str, node: Node) -> Any:
        if "items" in node:
            value = np.fromiter(self.unpack(f"{path}.flat", node["items"]), object).reshape(node["shape"])
        elif "at" in node:
            dtype = np.lib.format.descr_to_dtype(self.unpack(f"{path}.dtype", node["dtype"]))
            value = np.ndarray(node["shape"], dtype, bytearray(self._raw(path, node)))
        else:
            value = self._tensors[path].numpy()
        return value[()] if node["scalar"] else value
