"""What a kernel's source says of it: the types of its arguments, and the kernels that it calls."""

import dis
import functools
import typing
from collections.abc import Callable, Iterator
from types import CodeType
from typing import Annotated, Any

import numba
import numpy as np
from numba import types
from numba.core.dispatcher import Dispatcher

from reliopt._support.arrays import is_by_reference
from reliopt._support.compiler.references import Reference

Kernel = Any
"""One of numba's dispatchers, whose internals have no types."""

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}


def signature(function: Callable[..., Any]) -> tuple[Any, ...]:
    """The numba types of a kernel's arguments, from its annotations."""
    hints = function.__annotations__
    return tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")


def _numba_type(hint: Any) -> Any:
    if hint in _SCALARS:
        return _SCALARS[hint]
    if hasattr(hint, "_fields"):
        members = [_numba_type(each) for each in hint.__annotations__.values()]
        if is_by_reference(hint):
            return Reference(hint, members)
        return types.BaseTuple.from_types(members, hint)
    if typing.get_origin(hint) is tuple:
        return types.BaseTuple.from_types([_numba_type(each) for each in typing.get_args(hint)])
    array, *notes = typing.get_args(hint) if typing.get_origin(hint) is Annotated else [hint]
    dimensions = next((note for note in notes if isinstance(note, int)), 1)
    element = next((note for note in notes if not isinstance(note, int)), None)
    if element is None:
        element = typing.get_args(array)[-1]
        if typing.get_origin(element) is np.dtype:
            (element,) = typing.get_args(element)
    return types.Array(numba.from_dtype(np.dtype(element)), dimensions, "C")


def is_kernel(value: object) -> bool:
    """Whether Python can call it, unlike a function that is only copied into kernels."""
    return isinstance(value, Dispatcher) and "nogil" in value.targetoptions


def callees(function: Callable[..., Any]) -> list[Kernel]:
    """The kernels that a function calls, itself or through inner functions."""
    return _reach(function)[1]


def size(function: Callable[..., Any]) -> int:
    """The bytes of code in a function and its inner functions. Compiling takes time in step."""
    return sum(len(each.__code__.co_code) for each in _reach(function)[0])


@functools.cache
def _reach(function: Callable[..., Any]) -> tuple[list[Callable[..., Any]], list[Kernel]]:
    reached, found = [function], []
    for each in reached:  # the list grows as inner functions are found
        for name in _global_names(each.__code__):
            value: Any = each.__globals__.get(name)
            if is_kernel(value):
                found.append(value)
            elif isinstance(value, Dispatcher) or "_numba_type_" in getattr(value, "__dict__", ()):
                inner = getattr(value, "py_func", value)
                reached += [inner] * (inner not in reached)
    return reached, [each for each in dict.fromkeys(found) if each.py_func is not function]


def _global_names(code: CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _global_names(constant)
