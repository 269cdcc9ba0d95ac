"""Evaluations on a Dask cluster. The scheduler hands a lost worker's slices to the others."""

import pickle
from concurrent.futures import Future

from reliopt.core.arrays import Floats
from reliopt.core.errors import InputError, quote
from reliopt.core.objective import Cutoff, Effort, Objective
from reliopt.search.pool import RemotePool, Slice, evaluate_slice, packed

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60


class Cluster(RemotePool):
    def __init__(self, objective: Objective, address: str) -> None:
        super().__init__(objective)
        payload = packed(objective)
        try:
            from distributed import Client
        except ImportError:
            cause = 'Dask is not installed; in a clone of reliopt, run pip install ".[dask]"'
            raise InputError(cause, key="scheduler") from None
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, TypeError, ValueError) as error:
            cause = f"no Dask scheduler answers at {quote(address)} ({error})"
            raise InputError(cause, key="scheduler") from None
        try:
            self._client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            self._client.close()
            cause = f"the scheduler has no workers; start one with: dask worker {address}"
            raise InputError(cause, key="scheduler") from None
        # A task, not scattered data, so that it can be made again if its worker dies.
        self._objective = self._client.submit(pickle.loads, payload, pure=False)
        self._executor = self._client.get_executor(pure=False)
        self._holders: dict[str, object] = {}

    def width(self) -> int:
        threads = self._client.nthreads()
        for worker in threads.keys() - self._holders.keys():
            # The scheduler gives short tasks only to workers that already hold what they need.
            self._holders[worker] = self._client.submit(
                id, self._objective, workers=[worker], pure=False
            )
        return max(1, sum(threads.values()))

    def submit(
        self, start: int, designs: Floats, cutoffs: list[Cutoff], effort: Effort
    ) -> Future[Slice]:
        job = pickle.dumps((start, designs, cutoffs, effort))  # Dask would rebuild the containers
        future: Future[Slice] = self._executor.submit(_evaluate, self._objective, job)
        return future

    def close(self) -> None:
        self._client.close()


def _evaluate(objective: Objective, job: bytes) -> Slice:
    return evaluate_slice(objective, *pickle.loads(job))
