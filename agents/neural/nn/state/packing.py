"""Values into a checkpoint: a layout in JSON, named tensors, and one block of bytes for the other arrays."""

import random
from collections.abc import Mapping
from enum import Enum
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from agents.neural.nn.state import kinds
from agents.neural.nn.state.built import Built, attribute_path, item_path, module_parts, owner_of
from envs.errors import InputError

Node = Any  # a literal, or {"is": its kind, ...}


class Packer:
    def __init__(self, built: Built) -> None:
        self.tensors: dict[str, Tensor] = {}
        self.bytes = bytearray()
        self._built = built
        self._seen: dict[int, tuple[str, object]] = {}  # holding a value keeps its id its own

    def pack(self, path: str, value: Any, *, named: bool = False) -> Node:
        """A number or array that is `named` becomes a tensor of its own, in which a NaN stops the run."""
        if named and (type(value) in (bool, float) or (type(value) is int and abs(value) < 2**63)):
            self.tensors[path] = torch.from_numpy(np.array(value))
            return {"is": "number"}
        if type(value) in kinds.LITERALS:
            return value
        if id(value) in self._seen:
            return {"is": "shared", "with": self._seen[id(value)][0]}
        if isinstance(value, np.generic):
            return self._array(path, value, named)
        if isinstance(value, Enum):
            return {"is": "member", "class": self._class(path, value), "value": self.pack(path, value.value)}
        if kinds.is_stateless(value) and (found := self._built.path_of(value, path)) is not None:
            owner = self.pack(f"{path}.__self__", owner_of(value))
            return {"is": "as built", "at": found, "owner": owner}
        if type(value) in kinds.SPELLED:
            return {"is": "spelled", "class": type(value).__name__, "text": str(value)}
        if isinstance(value, type) and self._built.class_named(value.__name__, "") is value:
            return {"is": "class", "class": value.__name__}
        if type(value) is bytes:
            return {"is": "raw", "at": self._add(value)}
        if not isinstance(value, tuple | frozenset):
            self._seen[id(value)] = path, value
        return self._holder(path, value, named)

    def _holder(self, path: str, value: Any, named: bool) -> Node:
        if isinstance(value, Tensor) and value.layout == torch.strided:
            return self._tensor(path, value, named)
        if type(value) is np.ndarray:
            return self._array(path, value, named)
        if isinstance(value, np.random.Generator | np.random.RandomState | random.Random | torch.Generator):
            return self._generator(path, value)
        if hasattr(value, "state_dict") and not kinds.is_ours(value):
            return self._by_state_dict(path, value)
        if isinstance(value, (dict, *kinds.COLLECTIONS)):
            return self._collection(path, value)
        if kinds.is_stateless(value) and not kinds.is_frozen(value):
            raise _refusal(path, value, "that __init__ did not make", "Make it there")
        if (held := kinds.attributes(value)) is None:
            raise _refusal(path, value, "whose state is out of reach")
        if kinds.is_ours(value) and type(self._built.values.get(path)) is not type(value):
            raise _refusal(path, value, "that __init__ did not make", "Make it there")
        name, named = self._class(path, value), kinds.is_ours(value)
        parts = {key: self.pack(attribute_path(path, key), x, named=named) for key, x in held.items()}
        return {"is": "object", "class": name, "parts": parts}

    def _collection(self, path: str, value: Any) -> Node:
        if getattr(value, "__dict__", None):
            raise _refusal(path, value, "with attributes beside its items")
        node = {"is": "collection", "class": self._class(path, value)}
        if not isinstance(value, dict):
            items = [self.pack(item_path(path, index), x) for index, x in enumerate(value)]
            return {**node, "items": items, "maxlen": getattr(value, "maxlen", None)}
        pairs = [
            (self.pack(f"{path}.keys[{index}]", key), self.pack(item_path(path, key), x))
            for index, (key, x) in enumerate(value.items())
        ]
        factory = self.pack(f"{path}.default_factory", getattr(value, "default_factory", None))
        return {**node, "is": "dict", "pairs": pairs, "factory": factory}

    def _by_state_dict(self, path: str, value: Any) -> Node:
        node: Node = {"is": "state dict"}
        if isinstance(value, nn.Module):
            for place, part in module_parts(path, value):
                self._seen.setdefault(id(part), (place, part))
        if type(self._built.values.get(path)) is not type(value):
            original = self._built.original_of(value) if isinstance(value, nn.Module) else None
            if original is None:
                raise _refusal(path, value, "that __init__ did not make", "Make it there")
            learns = [weight.requires_grad for weight in value.parameters()]
            node |= {"copy of": original, "learns": learns, "training": value.training}
        state = value.state_dict()
        if isinstance(state, Mapping) and all(map(_has_numpy_form, state.values())):
            self.tensors |= {f"{path}.{key}": part for key, part in state.items()}
            return {**node, "keys": list(state)}
        return {**node, "state": self.pack(f"{path}.state_dict()", state)}

    def _generator(self, path: str, value: Any) -> Node:
        state: object
        if isinstance(value, torch.Generator):
            kind, state = "torch", (str(value.device), value.get_state())
        elif isinstance(value, random.Random):
            kind, state = "python", value.getstate()
        elif isinstance(value, np.random.RandomState):
            kind, state = "legacy", value.get_state(legacy=False)
        else:
            kind, state = "numpy", value.bit_generator.state
        return {"is": "generator", "kind": kind, "state": self.pack(f"{path}.state", state)}

    def _tensor(self, path: str, value: Tensor, named: bool) -> Node:
        node = {
            "is": "tensor",
            "on cpu": value.is_cpu,
            "learns": value.is_leaf and value.requires_grad,
            "parameter": isinstance(value, nn.Parameter),
        }
        if named and _has_numpy_form(value):
            self.tensors[path] = value.detach()
            return node
        raw = value.detach().cpu().flatten().clone(memory_format=torch.contiguous_format).view(torch.uint8)
        dtype = str(value.dtype).removeprefix("torch.")
        return {**node, "at": self._add(raw.numpy().tobytes()), "dtype": dtype, "shape": value.shape}

    def _array(self, path: str, value: Any, named: bool) -> Node:
        node = {"is": "array", "scalar": isinstance(value, np.generic)}
        if named and value.dtype.kind in "biuf":
            self.tensors[path] = torch.from_numpy(np.array(value))
            return node
        if value.dtype == object:
            return {**node, "shape": value.shape, "items": self.pack(f"{path}.flat", list(value.flat))}
        if value.dtype.hasobject:
            raise _refusal(path, value, "with objects in its fields")
        dtype = self.pack(f"{path}.dtype", np.lib.format.dtype_to_descr(value.dtype))
        return {**node, "shape": value.shape, "dtype": dtype, "at": self._add(value.tobytes())}

    def _add(self, data: bytes) -> tuple[int, int]:
        self.bytes += data
        return len(self.bytes) - len(data), len(self.bytes)

    def _class(self, path: str, value: object) -> str:
        if self._built.class_named(name := type(value).__name__, path) is not type(value):
            raise _refusal(path, value, "whose class the agent's file does not name", f"Import {name} there")
        return name


def _has_numpy_form(value: object) -> bool:
    is_dense = isinstance(value, Tensor) and value.layout == torch.strided
    return is_dense and value.dtype != torch.bfloat16 and not value.is_complex()  # type: ignore[attr-defined]


def _refusal(
    path: str, value: object, why: str, fix: str = "Keep its state in numbers, arrays, lists and dicts"
) -> InputError:
    name = path.partition(".")[0].partition("[")[0]
    return InputError(
        f"A checkpoint cannot hold the agent's {path[:80]}: it is a {type(value).__name__} {why}.\n"
        f"{fix}. If resuming needs nothing of it, give the class `unsaved = ({name!r},)`."
    )
