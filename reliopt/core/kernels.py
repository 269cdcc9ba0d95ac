"""Decorators for numba compilation with a cache that cannot go stale.

numba checks a cached function against its own file alone, so it would keep running old code
after a change to a kernel that the function calls. Our cache folder is named after the text of
all kernels instead.
"""

import functools
import hashlib
import logging
import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from reliopt.core import clock

Function = TypeVar("Function", bound=Callable[..., Any])

as_int = cast(Callable[[Any], int], np.int64)
"""A plain int64. numba compiles a callee anew for each constant or unsigned argument."""

_PACKAGE = Path(__file__).parent.parent


def kernel(function: Function) -> Function:
    """Compile `function` at its first call. It runs without the GIL."""
    folder = _cache_folder()
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        compiled = numba.njit(
            cache=folder is not None, nogil=True, error_model="numpy", no_cfunc_wrapper=True
        )(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call. Without a wrapper for Python, that is quicker."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


def portable(function: Function) -> Function:
    """A little arithmetic, which kernels compile in and Python runs as it stands."""
    return cast(Function, register_jitable(error_model="numpy")(function))


@functools.cache
def _cache_folder() -> Path | None:
    """The first place that can be written, or None: kernels then compile in every process."""
    texts = (path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py")))
    digest = hashlib.sha256(b"".join(text for text in texts if b"core.kernels" in text)).hexdigest()
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for base in (numba.config.CACHE_DIR, _PACKAGE / "__pycache__", Path(user_cache, "reliopt")):
        if not base:
            continue
        folder = Path(base, f"kernels-{digest[:16]}")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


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
