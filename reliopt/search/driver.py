"""Runs a solver from start to result."""

import math
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from reliopt._support import allowance
from reliopt._support.arrays import Floats
from reliopt.core.objective import Objective, Stage
from reliopt.core.problem import Problem
from reliopt.core.progress import Progress
from reliopt.core.result import Result
from reliopt.core.settings import Settings
from reliopt.core.solver import Solver
from reliopt.core.stops import Interrupted, ObjectiveError, OutOfTime
from reliopt.search import resuming
from reliopt.search.checkpoint import Checkpoint
from reliopt.search.conclusion import conclude, obstructed
from reliopt.search.evaluator import Evaluator, key_of
from reliopt.search.patience import Patience
from reliopt.search.pools.base import Pool
from reliopt.search.run import Run, Stop

_REPORT_SECONDS = 1.0  # to load the plotting library, and draw a small report
_SECONDS_PER_GENE = 1e-4  # that a larger design adds to its report
_FRUITLESS_RESTARTS = 2
_FEWEST_NEW = 0.02  # of the designs that a solver proposes, for another start to be worthwhile
_UNCONFIRMED = "There was no time to check the checkpoint's values, so nothing is proven by them."


class Solved(NamedTuple):
    result: Result
    designs: list[Floats]
    """The genes of the result's design, and then those of its front."""


@dataclass
class _Restarts:
    """The state of the loop that starts a solver again whenever it returns."""

    patience: Patience
    evaluations_before: int = 0


class _Outdated(Exception):
    """The objective no longer gives a value that the search took from its checkpoint."""


def solve(
    problem: Problem,
    solver: Solver,
    settings: Settings,
    *,
    starts: Sequence[Floats] = (),
    folder: Path | None = None,
    resume: bool = False,
    saved_designs: resuming.SavedDesigns = list,
    watch: Callable[[Progress], None] | None = None,
    client: object = None,
    most_seconds: float = math.inf,
    digest: str = "",
) -> Solved:
    """`client` is a Dask client or cluster of the user's, at the address in the settings.

    `digest` is that of the user's own problem, where this one stands in for it.
    """
    search, objective = solver.load(problem), problem.objective
    effort = objective.effort(Stage.SEARCH, settings.seed, settings.replications)
    checkpoint, note = None, ""
    report_seconds = _REPORT_SECONDS + _SECONDS_PER_GENE * len(problem.space.low) if folder else 0.0
    with closing(pool_for(objective, settings, client)) as pool:
        if folder:
            steering = settings.steering() | solver.steering()
            checkpoint = Checkpoint(folder, digest or problem.digest, steering, starts)
            if resume:
                note = resuming.resume(checkpoint, problem, effort, saved_designs)
            else:
                checkpoint.start_afresh()
        while True:
            evaluator = Evaluator(pool, effort, checkpoint)
            run = Run(problem, settings, evaluator, watch, starts, report_seconds, most_seconds)
            run.notes.append(note)
            try:
                result = _result(run, solver, search)
                break
            except _Outdated:
                assert checkpoint
                best = [each.design for each in run.archive.best()]
                note = resuming.start_anew(checkpoint, problem, resuming.CHANGED_VALUES, best)
    if checkpoint:
        checkpoint.finish()
    return Solved(result, run.answer)


def pool_for(objective: Objective, settings: Settings, client: object) -> Pool:
    if settings.scheduler:
        from reliopt.search.pools.cluster import Cluster

        return Cluster(objective, settings.scheduler, client)
    if settings.workers > 1:
        from reliopt.search.pools.workers import Workers

        return Workers(objective, settings.workers)
    return Pool(objective)


def _result(run: Run, solver: Solver, search: Callable[[Run], None]) -> Result:
    """Search and conclude. An early end leaves the best so far in its exception."""
    try:
        with allowance.following(lambda: run.seconds_to_limit):
            obstacle = run.problem.infeasibility_proof()
            if obstacle and (result := obstructed(run, solver, obstacle)):
                return result
            stopped = run_search(search, run)
        _confirm_replayed(run)
        return conclude(run, solver, stopped)
    except KeyboardInterrupt:
        if not run.archive.leaders:
            raise
        raise Interrupted(conclude(run, solver, "interrupted")) from None
    except ObjectiveError as error:
        error.result = conclude(run, solver, "error") if run.archive.leaders else None
        raise


def run_search(search: Callable[[Run], None], run: Run) -> str:
    """Use up the limits that were given; without any, stop when restarts no longer help."""
    evaluator = run.evaluator
    try:
        if run.problem.space.size == 1:
            run.evaluate(run.problem.space.low[None])
            return "exhausted"
        restarts = run.begin(_Restarts(Patience.of(run.problem, _FRUITLESS_RESTARTS)))
        while True:
            proposed_before = run.proposed
            search(run)
            run.restart()
            if run.saw_everything:
                return "exhausted"
            improving = restarts.patience.lasts(each.rank for each in run.archive.best())
            new = evaluator.evaluations - restarts.evaluations_before
            is_idle = new <= _FEWEST_NEW * (run.proposed - proposed_before)
            if is_idle or (run.open_ended and not improving):
                return "converged"
            restarts.evaluations_before = evaluator.evaluations
    except Stop as stop:
        return str(stop)
    except OutOfTime:
        if not run.archive.leaders:
            raise
        return "time-limit"
    finally:
        run.end()


def _confirm_replayed(run: Run) -> None:
    """Ask a user's function again for each logged value that a front or a proof would rest on.

    It may read data that has changed since. The design of the result is always evaluated again.
    """
    evaluator = run.evaluator
    if not evaluator.unconfirmed:
        return
    on_front = [key_of(each.design) for each in run.archive.front()]
    if not all(evaluator.confirm(on_front)):
        raise _Outdated
    if run.saw_everything:
        for holds in evaluator.confirm(list(evaluator.unconfirmed)):
            if not holds:
                raise _Outdated
            if evaluator.unconfirmed and run.seconds_left <= 0:
                run.notes.append(_UNCONFIRMED)
                return
