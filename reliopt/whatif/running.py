"""Solves the problems of a sweep: here, in worker processes, or on a Dask cluster."""

import collections
import pickle
import warnings
from collections.abc import Callable, Iterator
from concurrent import futures
from typing import NamedTuple

from reliopt._support.threads import POLL_SECONDS
from reliopt.api import evaluate, solve
from reliopt.core.errors import InputError, InputWarning, warn
from reliopt.core.problem import Problem
from reliopt.core.progress import Progress
from reliopt.core.result import Result
from reliopt.core.stops import ObjectiveError
from reliopt.search.pools.base import Pool, RemotePool, packed, result_of
from reliopt.whatif.comparison import without_design
from reliopt.whatif.courses import Course, Recorder
from reliopt.whatif.guests import Guest


class Task(NamedTuple):
    """One run. Its problem has the settings."""

    problem: Problem
    guest: Guest | None
    """The solver, if it is one that the settings cannot name."""
    is_recorded: bool
    """Whether the course of the search is wanted."""


Answer = tuple[Result, Course]


def answers(
    pool: Pool, tasks: Iterator[Task], tick: Callable[[], None]
) -> Iterator[tuple[Problem, Result, Course]]:
    """Each problem with its result and its course, in order. Only a few are held at a time."""
    if not isinstance(pool, RemotePool):
        yield from ((task.problem, *_answer(task, tick)) for task in tasks)
        return
    running: collections.deque[tuple[Problem, futures.Future[Answer]]] = collections.deque()
    try:
        while True:
            while len(running) < 2 * pool.width() and (task := next(tasks, None)):
                running.append((task.problem, pool.submit(_answer_remotely, packed(task))))
            if not running:
                return
            while futures.wait([running[0][1]], POLL_SECONDS).not_done:
                tick()
                if failure := pool.failure():
                    raise failure
            problem, done = running.popleft()
            result, course = result_of(done)
            for message in result.warnings:
                if message not in problem.warnings:
                    warn(message)
            yield problem, result, course
    finally:
        for _, future in running:
            future.cancel()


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
