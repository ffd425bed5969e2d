"""Arrays as tensors."""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor


def as_tensor(array: NDArray[Any], device: torch.device) -> Tensor:
    """On the device, with floats, and features that were kept as bytes, in single precision."""
    if array.dtype == np.uint8:
        return torch.as_tensor(array, device=device).float()
    return torch.as_tensor(array, dtype=torch.float32 if array.dtype.kind == "f" else None, device=device)
