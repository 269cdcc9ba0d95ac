"""Names for the array types that signatures use."""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

# A kernel is compiled ahead for the types in its annotations, so these give an array's dimensions.
Floats2D = Annotated[Floats, 2]
Floats3D = Annotated[Floats, 3]
Ints2D = Annotated[Ints, 2]
Flags2D = Annotated[Flags, 2]
Flags3D = Annotated[Flags, 3]

Kind = TypeVar("Kind", bound=type)

as_int = cast(Callable[[Any], int], np.int64)
"""A plain int64. numba compiles a callee anew for each constant or unsigned argument."""
as_bool = cast(Callable[[Any], bool], np.bool_)


def by_reference(kind: Kind) -> Kind:
    """Mark a named tuple that kernels get as one pointer, which is far quicker to compile.

    Kernels can then only read its fields: they neither make nor unpack it, nor return its arrays.
    """
    kind._by_reference = True  # type: ignore[attr-defined]
    return kind


def is_by_reference(kind: object) -> bool:
    return hasattr(kind, "_by_reference")


def grown(array: NDArray[Any], size: int) -> NDArray[Any]:
    """A copy with so many rows, of which the new ones are 0."""
    larger = np.zeros((size, *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger
