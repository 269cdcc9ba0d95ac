"""Kernels that run as plain Python while their work is small, so that it needs no numba.

Importing numba takes a third of a second, and compiling takes far longer.
"""

import time
from collections.abc import Callable
from typing import Generic, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

_MOST_PLAIN_STEPS = 30_000
_MOST_PLAIN_SECONDS = 0.3

_uncompiled: list[Callable[..., object]] = []


def step(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Mark a small function that tiered kernels call. It must make no array."""
    _uncompiled.append(function)
    return function


class Tiered(Generic[Arguments, Returned]):
    """A kernel that gives the same answers in plain Python and compiled."""

    def __init__(self, function: Callable[Arguments, Returned]) -> None:
        self.plain = function
        self._compiled: Callable[Arguments, Returned] | None = None
        self._plain_seconds = 0.0

    def taking(self, steps: float) -> Callable[Arguments, Returned]:
        """The form to call for about so many steps of work."""
        small = steps <= _MOST_PLAIN_STEPS and self._plain_seconds < _MOST_PLAIN_SECONDS
        if self._compiled is None and small:
            return self._timed
        return self.compiled

    @property
    def compiled(self) -> Callable[Arguments, Returned]:
        if self._compiled is None:
            from reliopt._support.kernels import kernel, lean

            while _uncompiled:
                lean(_uncompiled.pop())
            self._compiled = kernel(self.plain)
        return self._compiled

    def _timed(self, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        start = time.perf_counter()
        returned = self.plain(*arguments, **keywords)
        self._plain_seconds += time.perf_counter() - start
        return returned
