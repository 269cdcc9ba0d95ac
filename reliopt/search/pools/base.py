"""Where evaluations run. This module has the common part, and the pool that is this process."""

from abc import ABC, abstractmethod
from collections.abc import Generator
from concurrent import futures
from typing import NamedTuple

from reliopt._support import clock
from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError
from reliopt.core.objective import Cutoff, Effort, Evaluation, Objective
from reliopt.core.stops import ObjectiveError

_SLICE_SECONDS = 0.05
_POLL_SECONDS = 0.1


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
        fitting = int(len(done.evaluations) * _SLICE_SECONDS / max(done.seconds, 1e-9))
        self._size = max(1, min(fitting, 4 * self._size, 1 << 20))
        return done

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
                    running.add(self.submit(start, designs[part], cutoffs[part], effort))
                    start = part.stop
                done, running = futures.wait(running, _POLL_SECONDS, futures.FIRST_COMPLETED)
                if not done:
                    yield Slice(0, [], 0.0, self.failure())
                for future in done:
                    yield self._timed(self._outcome(future))
        finally:
            for future in running:
                future.cancel()

    def _outcome(self, future: "futures.Future[Slice]") -> Slice:
        try:
            return future.result()
        except Exception as error:
            reason = str(error).strip().partition("\n")[0] or type(error).__name__
            cause = f"a worker was lost or could not run the objective: {reason}"
            return Slice(0, [], 0.0, ObjectiveError(cause))

    def failure(self) -> ObjectiveError | None:
        """Why it is no use to wait any longer for the slices that are out, if that is so."""
        return None

    @abstractmethod
    def width(self) -> int:
        """How many slices can run at once."""

    @abstractmethod
    def submit(
        self, start: int, designs: Floats, cutoffs: list[Cutoff], effort: Effort
    ) -> "futures.Future[Slice]":
        """Start `evaluate_slice` on a worker."""


def packed(objective: Objective) -> bytes:
    """The objective as it is sent to workers, with the code of functions they cannot import."""
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(objective))
    except Exception as error:
        raise InputError(
            f"the objective cannot be sent to workers ({error}); "
            "open files and connections inside the function",
            key="workers",
        ) from None
