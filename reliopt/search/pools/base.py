"""Where evaluations run. This module has the common part, and the pool that is this process."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Sequence
from concurrent import futures
from typing import Any, NamedTuple, TypeVar

from reliopt._support import clock
from reliopt._support.arrays import Floats
from reliopt._support.threads import POLL_SECONDS
from reliopt.core.errors import InputError
from reliopt.core.objective import Cutoff, Effort, Evaluation, Objective
from reliopt.core.stops import ObjectiveError

_SLICE_SECONDS = 0.05
_SIMULATED_SLICE_SECONDS = 0.25  # its designs share the cores, which idle at the end of each slice


class Slice(NamedTuple):
    """The evaluations of the designs from `start` on, up to the one that failed if one did."""

    start: int
    evaluations: list[Evaluation]
    seconds: float
    failure: ObjectiveError | None = None


def evaluate_slice(
    objective: Objective, start: int, designs: Floats, cutoffs: list[Cutoff], effort: Effort
) -> Slice:
    began = clock.now()
    try:
        return Slice(start, objective.evaluate(designs, cutoffs, effort), clock.now() - began)
    except ObjectiveError as failure:
        return Slice(start, failure.finished, clock.now() - began, failure)


class Deadline:
    """Tells a job on an island when to return what it has."""

    def __init__(self, seconds: float) -> None:
        self._end = clock.now() + seconds

    @property
    def passed(self) -> bool:
        return clock.now() >= self._end

    def cancel(self) -> None:
        self._end = -math.inf


Job = TypeVar("Job")
Outcome = TypeVar("Outcome")
Task = Callable[[Objective, Job, Deadline], Outcome]
"""What an island does with a job. Unless the deadline passes, the outcome follows from the job."""


def _run_task(objective: Objective, task: Task[Job, Outcome], job: Job, seconds: float) -> Outcome:
    return task(objective, job, Deadline(seconds))


class Pool:
    """Evaluates batches in slices, which are short so that a search can stop between them."""

    def __init__(self, objective: Objective) -> None:
        self.objective = objective
        self._size = 1

    def slices(
        self, designs: Floats, cutoffs: list[Cutoff], effort: Effort
    ) -> Generator[Slice, None, None]:
        start = 0
        while start < len(designs):
            part = slice(start, start + self._size)
            done = evaluate_slice(self.objective, start, designs[part], cutoffs[part], effort)
            start = part.stop
            yield self._timed(done)

    def _timed(self, done: Slice) -> Slice:
        seconds = _SIMULATED_SLICE_SECONDS if self.objective.replications else _SLICE_SECONDS
        fitting = int(len(done.evaluations) * seconds / max(done.seconds, 1e-9))
        self._size = max(1, min(fitting, 4 * self._size, 1 << 20))
        return done

    def width(self) -> int:
        """How many slices can run at once."""
        return 1

    def map(self, task: Task[Job, Outcome], jobs: Sequence[Job], seconds: float) -> list[Outcome]:
        """The outcome of each job, in order. Here they run on threads, as kernels free the GIL."""
        deadline = Deadline(seconds)
        with futures.ThreadPoolExecutor(len(jobs)) as threads:
            try:
                running = [threads.submit(task, self.objective, job, deadline) for job in jobs]
                while futures.wait(running, POLL_SECONDS).not_done:
                    pass
            finally:
                deadline.cancel()
        return [each.result() for each in running]

    def close(self) -> None:
        pass


class RemotePool(Pool, ABC):
    """Hands slices to other processes, and yields them as they finish.

    While it waits it yields empty slices, so that the caller can watch its clock.
    """

    def slices(
        self, designs: Floats, cutoffs: list[Cutoff], effort: Effort
    ) -> Generator[Slice, None, None]:
        running: set[futures.Future[Slice]] = set()
        start, width = 0, self.width()
        try:
            while start < len(designs) or running:
                while start < len(designs) and len(running) < 2 * width:
                    share = max(1, (len(designs) - start) // (2 * width))
                    part = slice(start, start + min(self._size, share))
                    running.add(
                        self.submit(evaluate_slice, start, designs[part], cutoffs[part], effort)
                    )
                    start = part.stop
                done, running = futures.wait(running, POLL_SECONDS, futures.FIRST_COMPLETED)
                if not done:
                    yield Slice(0, [], 0.0, self.failure())
                for future in done:
                    yield self._timed(self._outcome(future))
        finally:
            for future in running:
                future.cancel()

    def map(self, task: Task[Job, Outcome], jobs: Sequence[Job], seconds: float) -> list[Outcome]:
        """A job that a lost worker held is done again elsewhere, with the same outcome."""
        self.width()  # which also tells new workers of the objective
        running = [self.submit(_run_task, task, job, seconds) for job in jobs]
        try:
            while futures.wait(running, POLL_SECONDS).not_done:
                if failure := self.failure():
                    raise failure
            return [result_of(each) for each in running]
        finally:
            for future in running:
                future.cancel()

    def _outcome(self, future: "futures.Future[Slice]") -> Slice:
        try:
            return result_of(future)
        except ObjectiveError as failure:
            return Slice(0, [], 0.0, failure)

    def failure(self) -> ObjectiveError | None:
        """Why it is no use to wait any longer for the slices that are out, if that is so."""
        return None

    @abstractmethod
    def submit(
        self, function: Callable[..., Outcome], *arguments: Any
    ) -> "futures.Future[Outcome]":
        """Start `function(objective, *arguments)` on a worker."""


def result_of(future: "futures.Future[Outcome]") -> Outcome:
    try:
        return future.result()
    except Exception as error:
        reason = str(error).strip().partition("\n")[0] or type(error).__name__
        raise ObjectiveError(
            f"a worker was lost or could not run the objective: {reason}"
        ) from None


def packed(objective: object) -> bytes:
    """An objective or a problem as it is sent to workers, with code that they cannot import."""
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(objective))
    except Exception as error:
        raise InputError(
            f"the objective cannot be sent to workers ({error}); "
            "open files and connections inside the function",
            key="workers",
        ) from None
