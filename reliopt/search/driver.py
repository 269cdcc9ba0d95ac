"""Runs a solver from start to result."""

from collections.abc import Callable

from reliopt.core.errors import Interrupted
from reliopt.core.objective import NO_CUTOFF
from reliopt.core.problem import Problem
from reliopt.core.progress import Progress
from reliopt.core.result import Result, Status
from reliopt.core.settings import Settings
from reliopt.search.outcome import describe, misses
from reliopt.search.patience import Patience
from reliopt.search.run import Run, Stop
from reliopt.search.solvers import choose

_FRUITLESS_RESTARTS = 2


def solve(problem: Problem, settings: Settings, watch: Callable[[Progress], None] | None) -> Result:
    solver = choose(problem, settings.name)
    search = solver.load()
    run = Run(problem, settings, watch)
    try:
        if obstacle := problem.obstacle():
            return describe(
                problem,
                obstacle.design,
                obstacle.evaluation,
                "infeasible",
                obstacle.reason,
                solver=_account(run, solver.name, "proven"),
                settings=settings.model_dump(),
            )
        stopped = _restart_until_stopped(search, run)
        return _conclude(run, solver.name, stopped)
    except KeyboardInterrupt:
        if run.best is None:
            raise
        raise Interrupted(_conclude(run, solver.name, "interrupted")) from None


def _restart_until_stopped(search: Callable[[Run], None], run: Run) -> str:
    """Use up the limits that were given; without any, stop when restarts no longer help."""
    patience = Patience(_FRUITLESS_RESTARTS)
    try:
        while True:
            before = run.evaluations
            search(run)
            assert run.best is not None
            if run.evaluations == before or (run.open_ended and not patience.lasts(run.best.rank)):
                return "converged"
    except Stop as stop:
        return str(stop)


def _conclude(run: Run, name: str, stopped: str) -> Result:
    assert run.best is not None
    problem, (design, evaluation, _) = run.problem, run.best
    if stopped != "interrupted":
        final = run.effort._replace(final=True)
        (evaluation,) = problem.objective.evaluate(design[None], [NO_CUTOFF], final)
    missed = misses(problem, evaluation)
    status: Status
    if not missed:
        status, message = "optimal" if run.saw_everything else "feasible", ""
    elif run.saw_everything:
        status, message = "infeasible", f"No design meets the limits. In the nearest, {missed}."
    else:
        status, message = "unknown", f"No design found meets the limits. In the nearest, {missed}."
    return describe(
        problem,
        design,
        evaluation,
        status,
        message,
        solver=_account(run, name, stopped),
        settings=run.settings.model_dump(),
    )


def _account(run: Run, name: str, stopped: str) -> dict[str, object]:
    return {
        "name": name,
        "seed": run.settings.seed,
        "evaluations": run.evaluations,
        "rejected_early": run.rejected_early,
        "seconds": round(run.seconds, 3),
        "evaluation_seconds": round(run.evaluation_seconds, 3),
        "stopped": stopped,
    }
