"""Arrays as tensors."""

from typing import Any

import torch
from numpy.typing import NDArray
from torch import Tensor


def as_tensor(array: NDArray[Any], device: torch.device) -> Tensor:
    """On the device, with floats in single precision."""
    return torch.as_tensor(array, dtype=torch.float32 if array.dtype.kind == "f" else None, device=device)
