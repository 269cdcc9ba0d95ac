"""Helper processes, which leave Ctrl-C and standard output to their parent, and end with it."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any

from reliopt._support.threads import cores

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def process_pool(count: int, initializer: Callable[..., None], *arguments: object) -> Any:
    """An executor whose processes each have their share of the cores, and call `initializer`."""
    import loky

    share = str(max(1, min(cores(), loky.cpu_count()) // count))
    reader, writer = multiprocessing.Pipe(duplex=False)
    pool = loky.ProcessPoolExecutor(
        count,
        initializer=_start,
        initargs=(reader, initializer, arguments),
        env={name: os.environ.get(name, share) for name in _THREAD_LIMITS},
    )
    pool.lifeline = writer  # the system closes it when this process ends, however it does
    return pool


def _start(lifeline: Any, initializer: Callable[..., None], arguments: tuple[object, ...]) -> None:
    sys.stdout = sys.stderr
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, args=(lifeline,), daemon=True).start()
    initializer(*arguments)


def _exit_with_parent(lifeline: Any) -> None:
    with contextlib.suppress(EOFError, OSError):
        lifeline.recv_bytes()
    os._exit(1)
