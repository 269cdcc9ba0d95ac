"""Lends the workers of the whole to the search of one part."""

import functools
import pickle
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from reliopt.core.objective import Objective
from reliopt.core.stops import ObjectiveError
from reliopt.search.pools.base import Outcome, Pool, RemotePool, packed


def pool_of_part(objective: Objective, whole: Pool) -> Pool:
    """A pool that evaluates a part wherever the whole is evaluated. It needs no closing."""
    return _Borrowed(objective, whole) if isinstance(whole, RemotePool) else Pool(objective)


class _Borrowed(RemotePool):
    """Sends the part's objective with each task, as the workers hold only that of the whole."""

    def __init__(self, objective: Objective, whole: RemotePool) -> None:
        super().__init__(objective)
        self._whole = whole
        self._payload = packed(objective)

    def width(self) -> int:
        return self._whole.width()

    def failure(self) -> ObjectiveError | None:
        return self._whole.failure()

    def submit(self, function: Callable[..., Outcome], *arguments: Any) -> Future[Outcome]:
        return self._whole.submit(_call, self._payload, function, *arguments)


@functools.lru_cache(2)
def _unpacked(payload: bytes) -> Objective:
    objective: Objective = pickle.loads(payload)
    return objective


def _call(
    whole: Objective, payload: bytes, function: Callable[..., Outcome], *arguments: Any
) -> Outcome:
    return function(_unpacked(payload), *arguments)
