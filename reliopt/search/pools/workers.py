"""Evaluations in other processes of this machine."""

import functools
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import loky

from reliopt.core.objective import Objective
from reliopt.search.pools.base import Outcome, RemotePool, packed

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

_payload = b""


class Workers(RemotePool):
    def __init__(self, objective: Objective, count: int) -> None:
        super().__init__(objective)
        self._count = count
        threads = str(max(1, loky.cpu_count() // count))
        self._executor = loky.ProcessPoolExecutor(
            count,
            initializer=_start_worker,
            initargs=(packed(objective), os.getpid()),
            env={name: os.environ.get(name, threads) for name in _THREAD_LIMITS},
        )

    def width(self) -> int:
        return self._count

    def submit(self, function: Callable[..., Outcome], *arguments: Any) -> Future[Outcome]:
        future: Future[Outcome] = self._executor.submit(_call, function, *arguments)
        return future

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)


def silent_worker() -> Any:
    """An executor of one process, whose output is dropped even where C code prints it."""
    return loky.ProcessPoolExecutor(1, initializer=_start_silently, initargs=(os.getpid(),))


def _start_silently(parent: int) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    _start_worker(b"", parent)


def _start_worker(payload: bytes, parent: int) -> None:
    global _payload
    _payload = payload
    sys.stdout = sys.stderr  # standard output is for the result alone
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to answer
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    """Leave no worker behind when the parent is killed."""
    while os.name != "posix" or os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


@functools.cache
def _objective() -> Objective:
    objective: Objective = pickle.loads(_payload)
    return objective


def _call(function: Callable[..., Outcome], *arguments: Any) -> Outcome:
    return function(_objective(), *arguments)
