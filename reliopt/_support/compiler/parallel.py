"""Compiles many kernels at once, in a process for each core. They meet in the cache."""

import contextlib
import functools
import gc
import graphlib
import importlib
import logging
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from concurrent import futures
from pathlib import Path
from typing import Any

from reliopt._support import clock
from reliopt._support.compiler.cache import cache_folder, modules_with_kernels
from reliopt._support.compiler.signatures import Kernel, callees, is_kernel, signature, size
from reliopt._support.processes import process_pool
from reliopt._support.status import status_line
from reliopt._support.threads import POLL_SECONDS, cores

Calls = dict[Kernel, list[Kernel]]

_MOST_PROCESSES = 8  # each takes about 300 MB, and few kernels can be compiled at the same time
_UNCOUNTED = "compiling", None

progress: tuple[str, float | None] = _UNCOUNTED
"""What the status line says while a kernel compiles."""


@functools.cache
def announce() -> None:
    """Say why this run is slow, once."""
    logging.getLogger("reliopt").warning(
        "Compiling for this machine. Only a first run waits for this."
    )


def compile_all(kernels: Iterable[Kernel]) -> int:
    """See that these kernels and those that they call are compiled. Returns how many were not."""
    global progress
    calls = _missing(kernels)
    if not calls:
        return 0
    announce()
    try:
        with clock.stopped(), status_line() as show:
            for done, _ in enumerate(_compiling(calls)):
                progress = f"compiling, {done} of {len(calls)} done", done / len(calls)
                show(*progress)
    finally:
        progress = _UNCOUNTED
    return len(calls)


def _missing(kernels: Iterable[Kernel]) -> Calls:
    """Each kernel that is neither loaded nor cached, with those of its callees that are not."""
    calls: Calls = {}
    waiting = [each for each in kernels if not _is_compiled(each)]
    for each in waiting:  # the list grows as callees are found
        if each not in calls:
            calls[each] = [other for other in callees(each.py_func) if not _is_compiled(other)]
            waiting += calls[each]
    return calls


def _is_compiled(kernel: Kernel) -> bool:
    return bool(kernel.overloads) or kernel._cache.holds(_signature(kernel), kernel.targetctx)


@functools.cache
def _signature(kernel: Kernel) -> tuple[Any, ...]:
    return signature(kernel.py_func)


def _compiling(calls: Calls) -> Iterator[None]:
    """Yields at the start, and after each kernel."""
    yield
    count, left = min(cores(), len(calls), _MOST_PROCESSES), dict(calls)
    if count > 1 and cache_folder() and not getattr(sys, "frozen", False):
        # What other processes cannot do is done here. loky may replace one that has grown.
        with contextlib.suppress(Exception), warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="loky")
            for kernel in _in_processes(calls, count):
                if _is_compiled(kernel):
                    del left[kernel]
                    yield
    for kernel in graphlib.TopologicalSorter(calls).static_order():
        if kernel in left:
            kernel.compile(_signature(kernel))
            yield


def _in_processes(calls: Calls, count: int) -> Iterator[Kernel]:
    """The kernels as they are done. Those that most work waits for go first."""

    @functools.cache
    def urgency(kernel: Kernel) -> int:
        callers = [each for each in calls if kernel in calls[each]]
        return size(kernel.py_func) + max(map(urgency, callers), default=0)

    order = graphlib.TopologicalSorter(calls)
    order.prepare()
    ready: list[Kernel] = []
    running: dict[futures.Future[None], Kernel] = {}
    pool = process_pool(count, _prepare_helper)
    try:
        while order.is_active():
            ready = sorted([*ready, *order.get_ready()], key=urgency, reverse=True)
            while ready and len(running) < count:
                kernel = ready.pop(0)
                running[pool.submit(_compile, kernel.__module__, kernel.__name__)] = kernel
            for job in futures.wait(running, POLL_SECONDS, futures.FIRST_COMPLETED).done:
                job.result()
                order.done(running[job])
                yield running.pop(job)
    finally:
        pool.shutdown(kill_workers=True)


def _prepare_helper() -> None:
    sys.stderr = Path(os.devnull).open("w")  # noqa: SIM115 (the parent does the talking)
    gc.disable()


def _compile(module: str, name: str) -> None:
    kernel = _as_kernel(getattr(importlib.import_module(module), name))
    kernel.compile(_signature(kernel))


def _as_kernel(value: Any) -> Any:
    """A tiered kernel's compiled form, or else the value itself."""
    return value.compiled if hasattr(type(value), "taking") else value


def every_kernel() -> list[Kernel]:
    """All those of the package."""
    modules = map(importlib.import_module, modules_with_kernels())
    values = [_as_kernel(value) for module in modules for value in vars(module).values()]
    return list(dict.fromkeys(filter(is_kernel, values)))
