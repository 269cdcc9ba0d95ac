"""Runs a solver from start to result."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from reliopt.core.objective import Objective, Stage
from reliopt.core.problem import Problem
from reliopt.core.progress import Progress
from reliopt.core.result import Result
from reliopt.core.settings import Settings
from reliopt.core.solver import Solver
from reliopt.core.stops import Interrupted, ObjectiveError
from reliopt.search.checkpoint import Checkpoint
from reliopt.search.conclusion import conclude, obstructed
from reliopt.search.evaluator import Evaluator
from reliopt.search.patience import Patience
from reliopt.search.pools.base import Pool
from reliopt.search.run import Run, Stop

_FRUITLESS_RESTARTS = 2


def solve(
    problem: Problem,
    solver: Solver,
    settings: Settings,
    *,
    folder: Path | None,
    resume: bool,
    watch: Callable[[Progress], None] | None,
    client: object = None,
) -> Result:
    """`client` is a Dask client or cluster of the user's, at the address in the settings."""
    search, objective = solver.load(problem), problem.objective
    with closing(pool_for(objective, settings, client)) as pool:
        checkpoint = None
        if folder:
            steering = settings.steering() | {"solver": solver.name}
            checkpoint = Checkpoint(folder, problem.digest, steering, resume)
        effort = objective.effort(Stage.SEARCH, settings.seed, settings.replications)
        run = Run(problem, settings, Evaluator(pool, effort, checkpoint), watch)
        try:
            obstacle = problem.infeasibility_proof()
            result = obstructed(run, solver.name, obstacle) if obstacle else None
            result = result or conclude(run, solver.name, _search(search, run))
        except KeyboardInterrupt:
            if not run.archive.leaders:
                raise
            raise Interrupted(conclude(run, solver.name, "interrupted")) from None
        except ObjectiveError as error:
            error.result = conclude(run, solver.name, "error") if run.archive.leaders else None
            raise
    if checkpoint:
        checkpoint.finish()
    return result


def pool_for(objective: Objective, settings: Settings, client: object) -> Pool:
    if settings.scheduler:
        from reliopt.search.pools.cluster import Cluster

        return Cluster(objective, settings.scheduler, client)
    if settings.workers > 1:
        from reliopt.search.pools.workers import Workers

        return Workers(objective, settings.workers)
    return Pool(objective)


def _search(search: Callable[[Run], None], run: Run) -> str:
    """Use up the limits that were given; without any, stop when restarts no longer help."""
    patience, evaluator = Patience(run.problem, _FRUITLESS_RESTARTS), run.evaluator
    try:
        if run.problem.space.size == 1:
            run.evaluate(run.problem.space.low[None])
            return "exhausted"
        while True:
            before = evaluator.evaluations
            search(run)
            run.restarts += 1
            if run.saw_everything:
                return "exhausted"
            improving = patience.lasts(each.rank for each in run.archive.best())
            if evaluator.evaluations == before or (run.open_ended and not improving):
                return "converged"
    except Stop as stop:
        return str(stop)
    finally:
        if evaluator.checkpoint:
            evaluator.checkpoint.write()
        for design, evaluation in evaluator.unreplayed():
            run.score(design, evaluation)
