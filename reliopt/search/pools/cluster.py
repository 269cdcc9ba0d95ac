"""Evaluations on a Dask cluster. The scheduler hands a lost worker's slices to the others."""

import contextlib
import pickle
import time
import weakref
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError
from typing import Any

from reliopt.core.errors import InputError, quote, warn
from reliopt.core.objective import Objective
from reliopt.core.stops import ObjectiveError
from reliopt.search.pools.base import Outcome, RemotePool, packed

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60
_GRACE_SECONDS = 3  # for a worker that is being restarted
_RETURN_SECONDS = 30  # for a new worker to come, once none is left


def address_of(client: Any) -> str:
    """The address of the scheduler behind a Dask client or cluster."""
    scheduler = getattr(client, "scheduler", None)
    address = getattr(client, "scheduler_address", None) or getattr(scheduler, "address", None)
    if not isinstance(address, str):
        cause = f"{quote(client)} is neither the address of a Dask scheduler nor an open client"
        raise InputError(cause, key="scheduler")
    return address


class Cluster(RemotePool):
    def __init__(self, objective: Objective, address: str, given: Any = None) -> None:
        """`given` is the user's own client or cluster, which is left open."""
        super().__init__(objective)
        payload = packed(objective)
        try:
            from distributed import Client
        except ImportError:
            cause = 'Dask is not installed; in a clone of reliopt, run pip install ".[dask]"'
            raise InputError(cause, key="scheduler") from None
        self._address, self._borrowed = address, isinstance(given, Client)
        self._seen_workers, self._warned = time.monotonic(), False
        try:
            self._client = (
                given
                if self._borrowed
                else Client(given or address, timeout=_CONNECT_SECONDS, set_as_default=False)
            )
        except (OSError, TypeError, ValueError) as error:
            cause = f"no Dask scheduler answers at {quote(address)} ({error})"
            raise InputError(cause, key="scheduler") from None
        try:
            self._client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            self.close()
            cause = f"the scheduler has no workers; start one with: dask worker {address}"
            raise InputError(cause, key="scheduler") from None
        # A task, not scattered data, so that it can be made again if its worker dies.
        self._objective = self._client.submit(pickle.loads, payload, pure=False)
        self._holders: dict[str, object] = {}

    def width(self) -> int:
        threads = self._threads()
        for worker in threads.keys() - self._holders.keys():
            # The scheduler gives short tasks only to workers that already hold what they need.
            self._holders[worker] = self._client.submit(
                id, self._objective, workers=[worker], pure=False
            )
        return max(1, sum(threads.values()))

    def failure(self) -> ObjectiveError | None:
        """Work that waits for a worker would wait for ever, so a cluster without any fails."""
        if self._threads():
            return None
        waited = time.monotonic() - self._seen_workers
        if waited > _GRACE_SECONDS and not self._warned:
            self._warned = True
            warn(f"the cluster has no worker left; start one with: dask worker {self._address}")
        if waited < _RETURN_SECONDS:
            return None
        return ObjectiveError(f"the cluster has had no worker left for {_RETURN_SECONDS} s")

    def _threads(self) -> dict[str, int]:
        try:
            threads: dict[str, int] = self._client.nthreads()
        except (OSError, AttributeError, RuntimeError) as error:
            raise ObjectiveError(f"the Dask scheduler no longer answers ({error})") from None
        if threads:
            self._seen_workers = time.monotonic()
        return threads

    def submit(self, function: Callable[..., Outcome], *arguments: Any) -> Future[Outcome]:
        call = pickle.dumps((function, arguments))  # Dask would rebuild the containers
        task = self._client.submit(_call, self._objective, call, pure=False)
        future: Future[Outcome] = Future()
        held = weakref.ref(task)  # so that Dask frees a result once it is relayed

        def cancel_task(done: Future[Outcome]) -> None:
            if done.cancelled() and (waiting := held()) and waiting.status != "cancelled":
                waiting.cancel()

        future.add_done_callback(cancel_task)
        self._client.loop.add_callback(_relay, task, future)
        return future

    def close(self) -> None:
        if not self._borrowed:
            self._client.close()


async def _relay(task: Any, future: Future[Outcome]) -> None:
    """Pass on the outcome of a Dask task.

    Dask's own executor fails if a worker is lost just after its result was fetched.
    """
    with contextlib.suppress(InvalidStateError):  # the future was cancelled meanwhile
        try:
            outcome = await task
        except BaseException as error:
            if task.status == "cancelled":
                future.cancel()
                future.set_running_or_notify_cancel()
            else:
                future.set_exception(error)
        else:
            future.set_result(outcome)


def _call(objective: Objective, call: bytes) -> Any:
    function, arguments = pickle.loads(call)
    return function(objective, *arguments)
