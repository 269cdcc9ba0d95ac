"""Compiles kernels with our own cache, linking and references, on private parts of numba."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numba

from reliopt._support.compiler import parallel
from reliopt._support.compiler.cache import KernelCache
from reliopt._support.compiler.linking import linking_once
from reliopt._support.compiler.parallel import compile_all as compile_all
from reliopt._support.compiler.references import register_tuples
from reliopt._support.garbage import gc_paused
from reliopt._support.status import status_line

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Any:
    compiled = numba.njit(nogil=True, _nrt=True, **_OPTIONS)(function)
    compiled._cache = KernelCache(function)
    for hint in function.__annotations__.values():
        register_tuples(hint)
    return compiled


def for_kernels(function: Callable[..., Any], counting: bool) -> Any:
    """Give a function a compiled form, which keeps a count of references only if `counting`."""
    compiled = numba.njit(
        no_cpython_wrapper=True, _nrt=counting, forceinline=not counting, **_OPTIONS
    )(function)
    vars(function).update(compiled=compiled, _numba_type_=numba.typeof(compiled))
    return function


def folded(function: Callable[..., Any]) -> Any:
    return numba.njit(inline="always", **_OPTIONS)(function)


@contextmanager
def compiling(dispatcher: Any) -> Iterator[Callable[[], None]]:
    """Surround the compilation of a function, ours or a user's. Yields what shows its progress."""
    if not isinstance(getattr(dispatcher, "_cache", None), KernelCache):
        yield lambda: None
        return
    parallel.announce()
    with gc_paused(), linking_once(), status_line() as show:
        yield lambda: show(*parallel.progress)
