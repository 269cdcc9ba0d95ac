"""Decorators that compile functions with numba. NUMBA_DISABLE_JIT=1 leaves them as Python."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from reliopt._support import clock
from reliopt._support.compiler.internals import missing_internals

IS_TUNED = not missing_internals()

if IS_TUNED:
    from reliopt._support.compiler import tuned as _compiler
else:
    from reliopt._support.compiler import stock as _compiler  # type: ignore[no-redef]

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` at its first call, or load it from the cache. It runs without the GIL."""
    if numba.config.DISABLE_JIT:  # compiled arithmetic overflows and divides by zero in silence
        return np.errstate(all="ignore")(function)
    return cast(Function, _compiler.kernel(function))


def compile_ahead(*kernels: Callable[..., Any]) -> int:
    """Compile kernels that are about to be called, on all cores. Returns how many that took."""
    return 0 if numba.config.DISABLE_JIT else _compiler.compile_all(kernels)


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
    return cast(Function, _compiler.folded(function))


def _for_kernels(function: Function, counting: bool) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    return cast(Function, _compiler.for_kernels(function, counting))


class _Compilations(event.Listener):  # type: ignore[misc]
    """Keeps all compilations off the clock, and shows the progress of a kernel's."""

    def __init__(self) -> None:
        self.depth = 0
        self.outermost = contextlib.ExitStack()
        self.show: Callable[[], None] = lambda: None

    def on_start(self, compilation: Any) -> None:
        self.depth += 1
        if self.depth == 1:
            self.outermost.enter_context(clock.stopped())
            dispatcher = compilation.data["dispatcher"]
            self.show = self.outermost.enter_context(_compiler.compiling(dispatcher))
        self.show()

    def on_end(self, compilation: Any) -> None:
        self.depth -= 1
        if not self.depth:
            self.outermost.close()


event.register("numba:compile", _Compilations())
