"""Work that frees the GIL, shared out among the cores."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextvars import copy_context
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

POLL_SECONDS = 0.1
"""How long to wait at a time. An endless wait would not hear Ctrl-C on Windows."""
_own = threading.local()


def allowed_cores() -> int:
    """The number of cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def cores() -> int:
    """The number of cores to use. Workers are given their share by OMP_NUM_THREADS."""
    if (share := os.environ.get("OMP_NUM_THREADS", "")).isdecimal() and int(share):
        return int(share)
    return allowed_cores()


def stop_if_abandoned() -> None:
    """Long work calls this now and then, so that Ctrl-C need not wait for it."""
    if (abandoned := getattr(_own, "abandoned", None)) and abandoned.is_set():
        raise futures.CancelledError


def in_threads(function: Callable[[Item], Outcome], items: Sequence[Item]) -> Iterator[Outcome]:
    """Like `map`. The threads share the caller's allowance of time."""
    if (count := min(cores(), len(items))) < 2:
        yield from map(function, items)
        return
    abandoned = threading.Event()
    pool = futures.ThreadPoolExecutor(
        count, initializer=setattr, initargs=(_own, "abandoned", abandoned)
    )
    try:
        for each in [pool.submit(copy_context().run, function, item) for item in items]:
            while not each.done():
                futures.wait([each], POLL_SECONDS)
            yield each.result()
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)
