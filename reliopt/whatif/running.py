"""Solves the problems of a sweep: here, in worker processes, or on a Dask cluster."""

import collections
import pickle
import warnings
from collections.abc import Callable, Iterator
from concurrent import futures

from reliopt._support.threads import POLL_SECONDS
from reliopt.api import evaluate, solve
from reliopt.core.errors import InputError, InputWarning, warn
from reliopt.core.problem import Problem
from reliopt.core.result import Result
from reliopt.core.stops import ObjectiveError
from reliopt.search.pools.base import Pool, RemotePool, packed, result_of
from reliopt.whatif.comparison import without_design


def answers(
    pool: Pool, problems: Iterator[Problem], tick: Callable[[], None]
) -> Iterator[tuple[Problem, Result]]:
    """Each problem with its result, in order. Only a few are held at a time."""
    if not isinstance(pool, RemotePool):
        yield from ((problem, _answer(problem, tick)) for problem in problems)
        return
    running: collections.deque[tuple[Problem, futures.Future[Result]]] = collections.deque()
    try:
        while True:
            while len(running) < 2 * pool.width() and (problem := next(problems, None)):
                running.append((problem, pool.submit(_answer_remotely, packed(problem))))
            if not running:
                return
            while futures.wait([running[0][1]], POLL_SECONDS).not_done:
                tick()
                if failure := pool.failure():
                    raise failure
            problem, done = running.popleft()
            result = result_of(done)
            for message in result.warnings:
                if message not in problem.warnings:
                    warn(message)
            yield problem, result
    finally:
        for _, future in running:
            future.cancel()


def _answer(problem: Problem, tick: Callable[[], None]) -> Result:
    """An error in one run costs none of the others."""
    try:
        if problem.goals.objectives:
            return solve(problem, progress=lambda _: tick())
        return evaluate(problem)
    except (InputError, ObjectiveError) as error:
        return without_design(problem, error)


def _answer_remotely(_: object, payload: bytes) -> Result:
    warnings.simplefilter("ignore", InputWarning)  # the result carries them home
    return _answer(pickle.loads(payload), lambda: None)
