"""Decorators that compile functions with numba. NUMBA_DISABLE_JIT=1 leaves them as Python."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from reliopt._support import clock
from reliopt._support.compiler import parallel
from reliopt._support.compiler.cache import KernelCache
from reliopt._support.compiler.linking import linking_once
from reliopt._support.compiler.references import register_tuples
from reliopt._support.garbage import gc_paused
from reliopt._support.status import Show, status_line

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile `function` at its first call, or load it from the cache. It runs without the GIL."""
    if numba.config.DISABLE_JIT:  # compiled arithmetic overflows and divides by zero in silence
        return np.errstate(all="ignore")(function)
    compiled = numba.njit(nogil=True, _nrt=True, **_OPTIONS)(function)
    compiled._cache = KernelCache(function)
    for hint in function.__annotations__.values():
        register_tuples(hint)
    return cast(Function, compiled)


def compile_ahead(*kernels: Callable[..., Any]) -> int:
    """Compile kernels that are about to be called, on all cores. Returns how many that took."""
    return 0 if numba.config.DISABLE_JIT else parallel.compile_all(kernels)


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
    """Announces the compilation of a kernel, and keeps all compilations off the clock."""

    def __init__(self) -> None:
        self.depth = 0
        self.outermost = contextlib.ExitStack()
        self.show: Show | None = None

    def on_start(self, compilation: Any) -> None:
        self.depth += 1
        if self.depth == 1:
            self.show = None
            self.outermost.enter_context(clock.stopped())
            if isinstance(getattr(compilation.data["dispatcher"], "_cache", None), KernelCache):
                parallel.announce()
                self.outermost.enter_context(gc_paused())
                self.outermost.enter_context(linking_once())
                self.show = self.outermost.enter_context(status_line())
        if self.show:
            self.show(*parallel.progress)

    def on_end(self, compilation: Any) -> None:
        self.depth -= 1
        if not self.depth:
            self.outermost.close()


event.register("numba:compile", _Compilations())
