"""Checkpoints of formats 1 and 2, which hold only the numbers, arrays, modules and optimizers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from torch import Tensor

from agents.neural.nn.state import kinds

_SINCE_FORMAT_2 = {"head_start", "budget_spent"}


def load_without_layout(holder: Any, state: Mapping[str, Tensor]) -> None:
    """What they lack stays as `__init__` made it."""
    held = kinds.attributes(holder) or {}
    for name, value in held.items():
        parts = {key[len(name) + 1 :]: part for key, part in state.items() if key.startswith(f"{name}.")}
        if isinstance(value, torch.optim.Optimizer):
            moments: dict[int, dict[str, Any]] = {}
            for key, part in parts.items():
                index, _, moment = key.partition(".")
                moments.setdefault(int(index), {})[moment] = part
            value.load_state_dict({**value.state_dict(), "state": moments})
        elif hasattr(value, "state_dict"):
            value.load_state_dict(parts)
        elif isinstance(value, Tensor):
            value.data = state[name].to(value.device)  # the same object, which an optimizer may hold
        elif name in state:
            setattr(holder, name, state[name].numpy() if state[name].ndim else state[name].item())


def differences(holder: Any, state: Mapping[str, Tensor]) -> tuple[set[str], set[str]]:
    """The user's attributes that only the checkpoint has, and those that only the code has."""
    if not kinds.is_users(type(holder)):
        return set(), set()
    saved = {key.partition(".")[0] for key in state if not key.startswith("<")}
    mentioned = kinds.names_in_code(type(holder))
    held = kinds.attributes(holder) or {}
    numbers = {name for name, x in held.items() if isinstance(x, int | float | np.ndarray | np.number)}
    return saved - vars(holder).keys() - mentioned, (numbers & mentioned) - saved - _SINCE_FORMAT_2


def unrestored(holder: Any, state: Mapping[str, Tensor]) -> list[str]:
    """The user's lists and dicts, and what they made after `__init__`."""
    plain = {name for name, x in (kinds.attributes(holder) or {}).items() if isinstance(x, list | dict | set)}
    late = {key.partition(".")[0] for key in state} - vars(holder).keys()
    return sorted((plain | late) & kinds.names_in_code(type(holder)))
