"""The names of the array types. Shapes are given in comments, where each array is declared."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Indices = NDArray[np.int32]
Integers = NDArray[np.int64]
Keys = NDArray[np.int64]  # hashes
Mask = NDArray[np.bool_]
