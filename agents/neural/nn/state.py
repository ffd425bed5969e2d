"""An object's learned state as named tensors, found by looking at its attributes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from torch import Tensor


class Stateful:
    """Saves the attributes that are numbers, arrays, tensors or optimizers, or have a `state_dict`."""

    def state_dict(self) -> dict[str, Tensor]:
        state: dict[str, Tensor] = {}
        for name, value in vars(self).items():
            if isinstance(value, torch.optim.Optimizer):
                for index, moments in value.state_dict()["state"].items():
                    held = {key: moment for key, moment in moments.items() if moment is not None}
                    state |= {f"{name}.{index}.{key}": torch.as_tensor(x) for key, x in held.items()}
            elif hasattr(value, "state_dict"):
                state |= {f"{name}.{key}": part for key, part in value.state_dict().items()}
            elif isinstance(value, Tensor):
                state[name] = value.detach()
            elif isinstance(value, int | float | np.ndarray | np.number):
                state[name] = torch.from_numpy(np.array(value))
        return state

    def load_state_dict(self, state: Mapping[str, Tensor]) -> None:
        for name, value in list(vars(self).items()):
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
                setattr(self, name, state[name].numpy() if state[name].ndim else state[name].item())
