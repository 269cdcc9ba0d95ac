"""Names for the array types that signatures use."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

as_int = cast(Callable[[Any], int], np.int64)
"""A plain int64. numba compiles a callee anew for each constant or unsigned argument."""


def grown(array: NDArray[Any], size: int) -> NDArray[Any]:
    """A copy with so many rows, of which the new ones are 0."""
    larger = np.zeros((size, *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger
