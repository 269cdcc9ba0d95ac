"""Decorators that compile functions with numba. NUMBA_DISABLE_JIT=1 leaves them as Python."""

import logging
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from reliopt._support import clock
from reliopt._support.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile `function` at its first call, or load it from the cache. It runs without the GIL."""
    if numba.config.DISABLE_JIT:  # compiled arithmetic overflows and divides by zero in silence
        return np.errstate(all="ignore")(function)
    compiled = numba.njit(nogil=True, _nrt=True, **_OPTIONS)(function)
    compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """Compile `function` into the kernels that call it; from Python it runs as it stands.

    That spares a wrapper for Python, which can take longer to compile than the function.
    """
    return _for_kernels(function, counting=True)


def lean(function: Function) -> Function:
    """An `inner` function that makes no array, returns none, and gets none from a call.

    It is inlined and keeps no count of references. Where a small function takes a tuple of many
    arrays, passing and counting them would cost more than the work itself.
    """
    return _for_kernels(function, counting=False)


def folded(function: Function) -> Function:
    """Copy `function` into its one caller. What a compiled function calls is optimised with it all
    over again, so a step that calls a large kernel is dear as a function of its own."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def _for_kernels(function: Function, counting: bool) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    compiled = numba.njit(
        no_cpython_wrapper=True, _nrt=counting, forceinline=not counting, **_OPTIONS
    )(function)
    vars(function).update(compiled=compiled, _numba_type_=numba.typeof(compiled))
    return function


class _Compilations(event.Listener):  # type: ignore[misc]
    """Announces the first compilation of a kernel, and keeps all of them off the clock."""

    def __init__(self) -> None:
        self.starts: list[float] = []
        self.announced = False

    def on_start(self, compilation: Any) -> None:
        self.starts.append(time.perf_counter())
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("reliopt.") and not self.announced:
            self.announced = True
            logging.getLogger("reliopt").warning(
                "Compiling for this machine. Only a first run waits for this."
            )

    def on_end(self, compilation: Any) -> None:
        start = self.starts.pop()
        if not self.starts:
            clock.exclude(time.perf_counter() - start)


event.register("numba:compile", _Compilations())
