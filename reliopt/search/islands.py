"""One round of a kind's own search: a job for each island, with its seed and its budget."""

from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from reliopt._support import clock
from reliopt.core.objective import Objective
from reliopt.search.pools.base import Deadline, Pool

Job = TypeVar("Job")
Found = TypeVar("Found")

_UNLIMITED = 2**62


class Island:
    """What a job may use while it runs, and what it has used."""

    def __init__(self, seed: int, room: int, deadline: Deadline) -> None:
        self.rng = np.random.default_rng(seed)
        self.room = room
        """The most evaluations that it may make."""
        self.deadline = deadline
        self.evaluations = 0
        self.rejected = 0

    @classmethod
    def idle(cls) -> "Island":
        """An island with nothing to spend, on which a task only compiles its kernels."""
        return cls(0, 0, Deadline(0))

    def count(self, evaluations: float, rejected: float) -> None:
        """Add evaluations, and those of them that were cut short."""
        self.evaluations += int(evaluations)
        self.rejected += int(rejected)


Walk = Callable[[Objective, Job, Island], Found]
"""What an island does with a job. Unless the deadline passes, it always finds the same."""


class Report(NamedTuple, Generic[Found]):
    """What one job found, and what that took."""

    found: Found
    evaluations: int
    rejected: int
    seconds: float


class _Order(NamedTuple, Generic[Job, Found]):
    walk: Walk[Job, Found]
    job: Job
    seed: int
    room: int


def run_round(
    pool: Pool,
    walk: Walk[Job, Found],
    jobs: Sequence[Job],
    rng: np.random.Generator,
    room: float,
    seconds: float,
) -> list[Report[Found]]:
    """Run the jobs side by side. They share `room` evaluations evenly, and each has the seconds."""
    total = int(min(max(room, 0), _UNLIMITED))
    orders = [
        _Order(walk, job, int(rng.integers(_UNLIMITED)), (total + place) // len(jobs))
        for place, job in enumerate(jobs)
    ]
    return pool.map(_carry_out, orders, seconds)


def _carry_out(
    objective: Objective, order: _Order[Job, Found], deadline: Deadline
) -> Report[Found]:
    island = Island(order.seed, order.room, deadline)
    began = clock.now()
    found = order.walk(objective, order.job, island)
    return Report(found, island.evaluations, island.rejected, clock.now() - began)
