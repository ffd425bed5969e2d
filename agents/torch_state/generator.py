"""A default generator for each thread, where torch has one for the whole process.

Layers such as nn.Linear and nn.Dropout take no generator, so ours is handed in by torch's dispatcher. Only
the operators that draw are diverted. A `TorchDispatchMode` would send every one through Python.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import torch

from agents.torch_state.modes import plain_torch

_KEY_NAME = "TESTING_ONLY_GenericMode"  # the one dispatch key for a mode that torch leaves unused
_internals: Any = torch._C
_KEY = _internals._dispatch_key_parse(_KEY_NAME)
_thread = threading.local()


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """`plain_torch`, in which this thread draws on the CPU what it would after `torch.manual_seed(seed)`."""
    outer, _thread.generator = _own(), torch.Generator().manual_seed(seed)
    try:
        with plain_torch(), _internals._IncludeDispatchKeyGuard(_KEY):
            yield
    finally:
        _thread.generator = outer


def reseed(seed: int) -> None:
    """Within `seeded`. Unlike `torch.manual_seed`, it leaves the other devices' generators alone."""
    _thread.generator.manual_seed(seed)


def _own() -> torch.Generator | None:
    return getattr(_thread, "generator", None)


class _ThreadsGenerator:
    """What `torch.manual_seed`, `fork_rng` and `torch.utils.checkpoint` reach, so that they go on working."""

    def __getattr__(self, name: str) -> Any:
        return getattr(_own() or torch.default_generator, name)


def _draw(operator: Any, keys: Any, *args: Any, **keywords: Any) -> Any:
    # A factory, such as torch.rand, has no tensor yet. It comes here again with the one that it fills.
    tensors = [x for x in (*args, *keywords.values()) if isinstance(x, torch.Tensor)]
    is_given = keywords.get("generator") or any(isinstance(x, torch.Generator) for x in args)
    if tensors and tensors[0].is_cpu and not is_given:
        keywords["generator"] = _own()
    return operator.redispatch(keys.remove(_KEY), *args, **keywords)


def _divert() -> tuple[torch.library.Library, ...]:
    everything, aten = torch.library.Library("_", "IMPL"), torch.library.Library("aten", "IMPL")
    everything.fallback(torch.library.fallthrough_kernel, _KEY_NAME)
    registered = set(_internals._dispatch_get_all_op_names())
    for schema in _internals._jit_get_all_schemas():
        name, overload = schema.name.removeprefix("aten::"), schema.overload_name
        is_operator = f"aten::{name}.{overload}".rstrip(".") in registered
        if is_operator and any(argument.name == "generator" for argument in schema.arguments):
            operator = getattr(getattr(torch.ops.aten, name), overload or "default")
            aten.impl(operator, partial(_draw, operator), _KEY_NAME, with_keyset=True)
    vars(torch.random)["default_generator"] = _ThreadsGenerator()
    return everything, aten


_LIBRARIES = _divert()  # their kernels last for as long as they are held
