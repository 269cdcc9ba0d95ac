"""Evaluations in other processes of this machine."""

import functools
import pickle
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from reliopt._support.processes import process_pool
from reliopt.core.objective import Objective
from reliopt.search.pools.base import Outcome, RemotePool, packed

_payload = b""


class Workers(RemotePool):
    def __init__(self, objective: Objective, count: int) -> None:
        super().__init__(objective)
        self._count = count
        self._executor = process_pool(count, _keep, packed(objective))

    def width(self) -> int:
        return self._count

    def submit(self, function: Callable[..., Outcome], *arguments: Any) -> Future[Outcome]:
        future: Future[Outcome] = self._executor.submit(_call, function, *arguments)
        return future

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)


def _keep(payload: bytes) -> None:
    global _payload
    _payload = payload


@functools.cache
def _objective() -> Objective:
    objective: Objective = pickle.loads(_payload)
    return objective


def _call(function: Callable[..., Outcome], *arguments: Any) -> Outcome:
    return function(_objective(), *arguments)
