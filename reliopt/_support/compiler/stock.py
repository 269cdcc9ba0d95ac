"""Compiles kernels with numba's public functions alone, where `tuned.py` cannot be used.

The answers are the same. Nothing is cached, as numba's cache misses a change to a callee.
"""

import functools
import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numba
from numba.extending import register_jitable


def kernel(function: Callable[..., Any]) -> Any:
    _announce()
    return numba.njit(nogil=True, error_model="numpy")(function)


def for_kernels(function: Callable[..., Any], counting: bool) -> Any:
    return register_jitable(error_model="numpy")(function)


def folded(function: Callable[..., Any]) -> Any:
    return numba.njit(error_model="numpy")(function)


def compile_all(kernels: Iterable[Any]) -> int:
    """Leave each kernel to be compiled at its first call."""
    return 0


@contextmanager
def compiling(dispatcher: Any) -> Iterator[Callable[[], None]]:
    yield lambda: None


@functools.cache
def _announce() -> None:
    logging.getLogger("reliopt").warning(
        f"numba {numba.__version__} lacks parts that reliopt uses to compile quickly, so every run "
        "compiles anew. Install reliopt again to get a numba that suits it."
    )
