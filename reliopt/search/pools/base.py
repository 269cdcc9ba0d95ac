"""Where evaluations run. This module has the common part, and the pool that is this process."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Sequence
from concurrent import futures
from typing import Any, NamedTuple, TypeVar

from reliopt._support import allowance, clock
from reliopt._support.arrays import Floats
from reliopt._support.threads import POLL_SECONDS
from reliopt.core.errors import InputError
from reliopt.core.objective import Cutoff, Effort, Evaluation, Objective, Stage
from reliopt.core.sampling import runs_behind
from reliopt.core.stops import ObjectiveError

_SLICE_SECONDS = 0.05
_SIMULATED_SLICE_SECONDS = 0.25  # its designs share the cores, which idle at the end of each slice


class Slice(NamedTuple):
    """The evaluations of the designs from `start` on, up to the one that failed if one did."""

    start: int
    evaluations: list[Evaluation]
    seconds: float
    failure: ObjectiveError | None = None
    cut_short: Sequence[int] = ()
    """The places among `evaluations` of the simulations that had no time for all their runs."""


class _Time(NamedTuple):
    """The seconds that a slice may take, and those after which its simulations should end."""

    allowed: float
    target: float


def evaluate_slice(
    objective: Objective,
    start: int,
    designs: Floats,
    cutoffs: list[Cutoff],
    effort: Effort,
    time: _Time,
) -> Slice:
    began = clock.now()
    failure = None
    with allowance.of(time.allowed), allowance.aiming_at(time.target):
        try:
            evaluations = objective.evaluate(designs, cutoffs, effort)
        except ObjectiveError as error:
            evaluations, failure = error.finished, error
        runs = map(runs_behind, evaluations if allowance.is_due() else [])
        cut_short = [at for at, made in enumerate(runs) if made < effort.replications]
    return Slice(start, evaluations, clock.now() - began, failure, cut_short)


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
        self.seconds_per_design = math.inf
        """After this long, a simulation for the search settles for the runs that it has made."""
        self._size = 1

    def slices(
        self, designs: Floats, cutoffs: list[Cutoff], effort: Effort
    ) -> Generator[Slice, None, None]:
        start = 0
        while start < len(designs):
            part = slice(start, start + self._size)
            some = designs[part]
            work = some, cutoffs[part], effort, self._time_for(len(some), effort)
            done = evaluate_slice(self.objective, start, *work)
            start = part.stop
            yield self._timed(done)

    def _time_for(self, count: int, effort: Effort) -> _Time:
        target = self.seconds_per_design if effort.stage == Stage.SEARCH else math.inf
        return _Time(allowance.seconds_left(), target * count)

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
                while start < len(designs) and len(running) < self._slices_per_worker * width:
                    share = max(1, (len(designs) - start) // (2 * width))
                    part = slice(start, start + min(self._size, share))
                    some = designs[part]
                    work = some, cutoffs[part], effort, self._time_for(len(some), effort)
                    running.add(self.submit(evaluate_slice, start, *work))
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

    @property
    def _slices_per_worker(self) -> int:
        """A slow simulation is not queued, as its allowance is counted from when it begins."""
        return 1 if self.objective.replications and self._size == 1 else 2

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
