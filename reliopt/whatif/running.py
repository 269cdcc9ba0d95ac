"""Solves the problems of a sweep: here, in worker processes, or on a Dask cluster."""

import collections
import hashlib
import math
import pickle
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from dataclasses import dataclass
from typing import NamedTuple

from reliopt._support.threads import POLL_SECONDS
from reliopt.api import evaluate, solve
from reliopt.core.errors import InputError, InputWarning
from reliopt.core.problem import Problem
from reliopt.core.progress import Progress
from reliopt.core.result import Result
from reliopt.core.stops import ObjectiveError
from reliopt.search.pools.base import Pool, RemotePool, packed, result_of
from reliopt.whatif.cases import Values, storable
from reliopt.whatif.comparison import repeat_warnings, without_design
from reliopt.whatif.courses import Course, Recorder
from reliopt.whatif.guests import Guest
from reliopt.whatif.journal import Journal


class Task(NamedTuple):
    """One run. Its problem has the settings."""

    problem: Problem
    guest: Guest | None
    """The solver, if it is one that the settings cannot name."""
    is_recorded: bool
    """Whether the course of the search is wanted."""
    values: Values
    """The values of the varied keys; none for the problem as it stands."""
    refusal: InputError | None = None
    """Why no problem can be built from the values. `problem` is then the one as it stands."""


Answer = tuple[Result, Course]

_SAME_METRIC = 1e-9


@dataclass
class _Pending:
    """A run that has been started, with its key in the journal."""

    task: Task
    key: str
    answer: Answer | None
    future: "futures.Future[Answer] | None" = None

    def finish(self, answer: Answer, journal: Journal) -> None:
        self.answer = answer
        journal.save(self.key, *answer, with_tables=not self.task.values)


def answers(
    pool: Pool, tasks: Iterator[Task], journal: Journal, tick: Callable[[], None]
) -> Iterator[tuple[Task, Result, Course]]:
    """Each task with its result and its course, in order. Only a few are held at a time."""
    remote = pool if isinstance(pool, RemotePool) else None
    running: collections.deque[_Pending] = collections.deque()
    try:
        while True:
            while len(running) < (2 * remote.width() if remote else 1):
                if (task := next(tasks, None)) is None:
                    break
                running.append(run := _looked_up(task, journal))
                if run.answer:
                    continue
                if remote:
                    run.future = remote.submit(_answer_remotely, packed(task._replace(values={})))
                else:
                    run.finish(_answer(task, tick), journal)
            if not running:
                return
            while (answer := running[0].answer) is None:
                assert remote
                _collect(remote, running, journal)
                tick()
            task = running.popleft().task
            repeat_warnings(task.problem, answer[0])
            yield task, *answer
    finally:
        for run in running:
            if run.future:
                run.future.cancel()


def _collect(pool: RemotePool, running: Iterable[_Pending], journal: Journal) -> None:
    """Wait a moment, and save each run that has ended, even if one before it has not."""
    waiting = {run.future: run for run in running if run.future and not run.answer}
    done = futures.wait(waiting, POLL_SECONDS, futures.FIRST_COMPLETED).done
    for future, run in waiting.items():
        if future in done:
            run.finish(result_of(future), journal)
    if not done and (failure := pool.failure()):
        raise failure


def _looked_up(task: Task, journal: Journal) -> _Pending:
    """A run, with its answer if that is known without a search."""
    if task.refusal:
        return _Pending(task, "", (without_design(task.problem, task.refusal), []))
    key = journal.key(task.problem, storable(task.values), task.is_recorded)
    if key and task.guest:
        key = _with_guest(key, task.guest)
    saved = journal.find(key)
    if not task.values:
        journal.report_if_unused()
    holds = saved and (task.problem.kind != Problem.kind or _still_holds(task.problem, saved[0]))
    return _Pending(task, key, saved if holds else None)


def _with_guest(key: str, guest: Guest) -> str:
    """The key of a run by this very solver; empty if its settings cannot be told."""
    try:
        return hashlib.sha256(key.encode() + packed(guest)).hexdigest()
    except InputError:
        return ""


def _still_holds(problem: Problem, saved: Result) -> bool:
    """Whether a user's function, which may read data that no digest has, gives the same metrics."""
    try:
        metrics = evaluate(problem, saved).metrics
    except (InputError, ObjectiveError):
        return False
    return metrics.keys() == saved.metrics.keys() and all(
        math.isclose(value, saved.metrics[name], rel_tol=_SAME_METRIC)
        for name, value in metrics.items()
    )


def _answer(task: Task, tick: Callable[[], None]) -> Answer:
    """An error in one run costs none of the others."""
    problem, recorder = task.problem, Recorder(task.problem)

    def watch(progress: Progress) -> None:
        if task.is_recorded:
            recorder(progress)
        tick()

    try:
        if not problem.goals.objectives:
            return evaluate(problem), []
        solver = task.guest.fresh() if task.guest else None
        return solve(problem, solver=solver, progress=watch), recorder.course
    except (InputError, ObjectiveError) as error:
        return without_design(problem, error), []


def _answer_remotely(_: object, payload: bytes) -> Answer:
    warnings.simplefilter("ignore", InputWarning)  # the result carries them home
    return _answer(pickle.loads(payload), lambda: None)
