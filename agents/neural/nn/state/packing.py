"""Values into a checkpoint: a layout in JSON, named tensors, and one block of bytes for the other arrays."""

import random
from collections.abc import Mapping
from dataclasses import is_dataclass
from enum import Enum
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from agents.neural.nn.state import kinds
from agents.neural.nn.state.kinds import Built, attribute_path
from envs.errors import InputError

Node = Any  # a literal, or {"is": the method of `Unpacker` that reads it, ...}

_LATE = "that __init__ did not make", "Make it there"


class Packer:
    def __init__(self, built: Built) -> None:
        self.tensors: dict[str, Tensor] = {}
        self.block = bytearray()
        self._built = built
        self._seen: dict[int, tuple[str, object]] = {}  # holding a value keeps its id its own

    def pack(self, path: str, value: Any, *, named: bool = False) -> Node:
        """A number or array that is `named` becomes a tensor of its own, in which a NaN stops the run."""
        if named and (type(value) in (bool, float) or (type(value) is int and abs(value) < 2**63)):
            return {"is": "number", **self._array(path, np.array(value), named)}
        if type(value) in kinds.LITERALS:
            return value
        if type(value) is bytes:
            return {"is": "bytes", "hex": value.hex()}
        if id(value) in self._seen:
            return {"is": "shared", "with": self._seen[id(value)][0]}
        if id(value) in self._built.paths and kinds.is_stateless(value):
            owner = self.pack(f"{path}.__self__", kinds.owner_of(value))
            return {"is": "built", "at": self._built.paths[id(value)], "owner": owner}
        if isinstance(value, type) and self._built.class_named(value.__name__, "") is value:
            return {"is": "class", "class": value.__name__}  # as in defaultdict(list)
        if isinstance(value, Enum):
            return {"is": "member", "class": self._class(path, value), "value": self.pack(path, value.value)}
        if not isinstance(value, tuple | frozenset):
            self._seen[id(value)] = path, value
        if (type(value) is np.ndarray or isinstance(value, np.generic)) and value.dtype.kind not in "OV":
            kind = "array" if isinstance(value, np.ndarray) else "scalar"
            return {"is": kind, **self._array(path, np.asarray(value), named)}
        if isinstance(value, Tensor) and value.layout == torch.strided:
            return self._tensor(path, value, named)
        if type(value) in (random.Random, np.random.Generator, np.random.RandomState, torch.Generator):
            return self._generator(path, value)
        if kinds.has_own_state_dict(value):
            return self._state_dict(path, value)
        if isinstance(value, (dict, *kinds.COLLECTIONS)) and not getattr(value, "__dict__", None):
            return self._collection(path, value)
        return self._object(path, value)

    def _array(self, path: str, value: NDArray[Any], named: bool) -> Node:
        if named and value.dtype.kind in "biuf":
            self.tensors[path] = torch.from_numpy(np.array(value))
            return {}
        start = len(self.block)
        self.block += value.tobytes()
        return {"dtype": value.dtype.str, "shape": value.shape, "at": (start, len(self.block))}

    def _tensor(self, path: str, value: Tensor, named: bool) -> Node:
        learns, precision = value.is_leaf and value.requires_grad, str(value.dtype).removeprefix("torch.")
        node = {"is": "tensor", "precision": precision, "on cpu": value.is_cpu, "learns": learns}
        node["parameter"] = isinstance(value, nn.Parameter)
        if named and _is_storable(value):
            self.tensors[path] = value.detach()
            return node
        value = value.float() if value.dtype == torch.bfloat16 else value  # numpy has no such type
        return {**node, **self._array(path, value.numpy(force=True), named=False)}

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

    def _state_dict(self, path: str, value: Any) -> Node:
        node: Node = {"is": "state_dict"}
        if self._built.at(path, type(value)) is None:
            alike = (place for place, x in self._built.values.items() if _is_copy(value, x))
            if (original := next(alike, None)) is None:
                raise _refusal(path, value, *_LATE)
            learns = [weight.requires_grad for weight in value.parameters()]
            node |= {"copy of": original, "learns": learns, "training": value.training}
        if isinstance(value, nn.Module):
            for place, part in kinds.module_parts(path, value).items():
                self._seen.setdefault(id(part), (place, part))
        state = value.state_dict()
        if isinstance(state, Mapping) and all(map(_is_storable, state.values())):
            self.tensors |= {f"{path}.{key}": part for key, part in state.items()}
            return {**node, "keys": list(state)}
        return {**node, "state": self.pack(f"{path}.state_dict()", state)}

    def _collection(self, path: str, value: Any) -> Node:
        node = {"is": "collection", "class": self._class(path, value)}
        if not isinstance(value, dict):
            items = [self.pack(f"{path}[{index}]", x) for index, x in enumerate(value)]
            return {**node, "items": items, "maxlen": getattr(value, "maxlen", None)}
        keys = [self.pack(f"{path}.keys[{index}]", key) for index, key in enumerate(value)]
        items = [self.pack(f"{path}[{key!r}]", x) for key, x in value.items()]
        factory = self.pack(f"{path}.default_factory", getattr(value, "default_factory", None))
        return {**node, "is": "dict", "keys": keys, "items": items, "factory": factory}

    def _object(self, path: str, value: Any) -> Node:
        is_ours = hasattr(value, "state_dict")
        if kinds.is_stateless(value) and not is_dataclass(type(value)):
            raise _refusal(path, value, *_LATE)
        if is_ours and self._built.at(path, type(value)) is None:
            raise _refusal(path, value, *_LATE)
        if (held := kinds.attributes(value)) is None:
            fix = "Keep its state in numbers, arrays, lists and dicts"
            raise _refusal(path, value, "whose state is out of reach", fix)
        parts = {name: self.pack(attribute_path(path, name), x, named=is_ours) for name, x in held.items()}
        return {"is": "object", "class": self._class(path, value), "parts": parts}

    def _class(self, path: str, value: object) -> str:
        if self._built.class_named(name := type(value).__name__, path) is not type(value):
            raise _refusal(path, value, "whose class the agent's file does not name", f"Import {name} there")
        return name


def _is_storable(value: object) -> bool:
    if not isinstance(value, Tensor):
        return False
    return value.layout == torch.strided and value.dtype != torch.bfloat16 and not value.is_complex()


def _is_copy(one: object, other: object) -> bool:
    def outline(module: Any) -> tuple[object, ...]:
        return str(module), getattr(module, "spec", None), list(module.state_dict())

    return isinstance(one, nn.Module) and type(one) is type(other) and outline(one) == outline(other)


def _refusal(path: str, value: object, why: str, fix: str) -> InputError:
    name = path.partition(".")[0].partition("[")[0]
    return InputError(
        f"A checkpoint cannot hold the agent's {path[:80]}: it is a {type(value).__name__} {why}.\n"
        f"{fix}. If resuming needs nothing of it, give the class `unsaved = ({name!r},)`."
    )
