"""Solves or evaluates the problem that was posed, and gives the result as that of the user's own.

With uncertain figures, three steps share the time limit: a search with every figure at its mean,
the search itself, and the ranges and drivers of its design.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

from reliopt._support import allowance, clock
from reliopt._support.arrays import Floats
from reliopt.core.errors import without_warnings
from reliopt.core.objective import Effort
from reliopt.core.problem import Problem
from reliopt.core.read_as import READ_AS
from reliopt.core.result import Result
from reliopt.core.settings import Settings
from reliopt.core.solver import Solver
from reliopt.core.stops import Interrupted, ObjectiveError
from reliopt.core.types import GoalsRecord
from reliopt.search import driver, outcome
from reliopt.search.deciding.guesses import guess
from reliopt.search.deciding.spread import Spread
from reliopt.search.driver import Solved
from reliopt.search.run import time_limit_of
from reliopt.search.uncertainty.mean import MeanObjective
from reliopt.search.uncertainty.sampled import SampledProblem

_AT_MEANS_SHARE, _SPREAD_SHARE = 0.2, 0.1  # of the time limit
_LEAST_SEARCH_SHARE = 0.25
_LEAST_SPREAD_SECONDS, _MOST_SPREAD_SECONDS = 0.3, 20.0


def solve(
    problem: Problem,
    searched: Problem,
    solver: Solver,
    settings: Settings,
    *,
    starts: Sequence[Floats],
    resume: bool,
    **options: Any,
) -> Result:
    """Search `searched`, which `posed` made of `problem`. The options are those of the driver."""
    if not problem.figures:
        solved = driver.solve(searched, solver, settings, starts=starts, resume=resume, **options)
        return solved.result
    began, limit = clock.now(), time_limit_of(settings)
    at_means = None if searched is problem else guess(problem, settings, _AT_MEANS_SHARE * limit)
    spent = clock.now() - began
    kept = min(_SPREAD_SHARE * limit, _MOST_SPREAD_SECONDS)
    guessed = at_means.designs if at_means and not resume else []
    try:
        result, (design, *_) = driver.solve(
            searched,
            solver,
            settings,
            starts=list({each.tobytes(): each for each in [*starts, *guessed]}.values()),
            resume=resume,
            most_seconds=max(limit - spent - kept, _LEAST_SEARCH_SHARE * limit),
            digest=problem.digest,
            **options,
        )
    except (Interrupted, ObjectiveError) as stop:
        stop.result = stop.result and _as_own(stop.result, problem)
        raise
    account = result.solver.copy()
    account["seconds"] = round(account["seconds"] + spent, 3)
    if account.pop("starts", None) and starts:
        account["starts"] = len(starts)
    result = _as_own(replace(result, solver=account), problem)
    if problem.flaw(design):  # a nearest miss need not be valid
        return result
    seconds = max(limit - (clock.now() - began), _LEAST_SPREAD_SECONDS)
    return _with_spread(result, problem, searched, design, settings.seed, seconds, at_means)


def assess(problem: Problem, judged: Problem, design: Floats, effort: Effort) -> Result:
    """Evaluate a design of `judged`, which `posed` made of `problem`."""
    result = outcome.assess(judged, design, effort)
    if not problem.figures:
        return result
    return _with_spread(_as_own(result, problem), problem, judged, design, effort.seed)


def _as_own(result: Result, problem: Problem) -> Result:
    """The result of a problem that stood in for this one, with what the user stated."""
    return replace(
        result,
        kind=problem.kind,
        goals=cast(GoalsRecord, problem.goals.to_dict()),
        inputs={"digest": problem.digest, "files": [path.name for path in problem.files]},
        tables=result.tables | ({READ_AS: problem.read_as} if problem.read_as else {}),
    )


def _with_spread(
    result: Result,
    problem: Problem,
    posed: Problem,
    design: Floats,
    seed: int,
    seconds: float = _MOST_SPREAD_SECONDS,
    at_means: Solved | None = None,
) -> Result:
    means = posed.means if isinstance(posed, SampledProblem) else MeanObjective(problem, posed)
    try:
        with without_warnings(), allowance.of(min(seconds, _MOST_SPREAD_SECONDS)):
            result = Spread(means, result, design, seed).added(at_means)
    except KeyboardInterrupt:
        raise Interrupted(result) from None
    last = {READ_AS: result.tables[READ_AS]} if READ_AS in result.tables else {}
    others = {name: rows for name, rows in result.tables.items() if name != READ_AS}
    return replace(result, tables=others | last)
