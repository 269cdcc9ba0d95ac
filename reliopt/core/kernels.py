"""Decorators for numba compilation with a cache that cannot go stale.

numba checks a cached function against its own file alone, so it would keep running old code
after a change to a kernel that the function calls. Our cache folders are named after the text
of all the kernels that a module can reach instead.
"""

import contextlib
import functools
import hashlib
import logging
import os
import re
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.runtime import rtsys

from reliopt.core import clock

Function = TypeVar("Function", bound=Callable[..., Any])

as_int = cast(Callable[[Any], int], np.int64)
"""A plain int64. numba compiles a callee anew for each constant or unsigned argument."""

_PACKAGE = Path(__file__).parent.parent
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_IMPORT = re.compile(rb"^from (reliopt\.[\w.]+) import", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile `function` at its first call. It runs without the GIL."""
    folder = _cache_folder(function.__module__)
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        compiled = numba.njit(cache=folder is not None, nogil=True, _nrt=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    _load_directly(getattr(compiled, "_cache", None))
    return cast(Function, compiled)


def _load_directly(cache: Any) -> None:
    """Before it loads a kernel, numba imports all that it could compile, which takes most of a
    second. Loading needs only its run-time. With other internals than these, nothing changes."""
    if not (hasattr(cache, "_load_overload") and hasattr(rtsys, "initialize")):
        return

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with contextlib.suppress(PermissionError):  # Windows, while another process writes it
            return cache._load_overload(signature, context)

    cache.load_overload = load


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
    compiled = numba.njit(
        no_cpython_wrapper=True, _nrt=counting, forceinline=not counting, **_OPTIONS
    )(function)
    vars(function).update(compiled=compiled, _numba_type_=numba.typeof(compiled))
    return function


@functools.cache
def _source(module: str) -> bytes:
    path = _PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_bytes() if path.is_file() else b""


def _digest(module: str) -> str:
    """Of the text of a module, and of all those with kernels that it imports names from."""
    modules = [module]
    for each in modules:
        imported = (name.decode() for name in _IMPORT.findall(_source(each)))
        modules += (n for n in imported if n not in modules and b"core.kernels" in _source(n))
    return hashlib.sha256(b"".join(map(_source, [__name__, *modules]))).hexdigest()


@functools.cache
def _cache_folder(module: str) -> Path | None:
    """The first place that can be written, or None: kernels then compile in every process."""
    digest = _digest(module)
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
