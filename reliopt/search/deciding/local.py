"""`local` for a problem whose means or chances are sampled.

The kind's own solver first solves a certain problem, again and again, with each limit moved by what
the draws showed of the last design. The kind's operators then improve the best on the draws.
"""

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.figures import means_of
from reliopt.core.goals import Limit
from reliopt.core.problem import Problem
from reliopt.core.ranking import CAUTION
from reliopt.search.deciding.guesses import guess
from reliopt.search.driver import Solved
from reliopt.search.operators import CROSSOVER_RATE
from reliopt.search.patience import Patience
from reliopt.search.run import Run
from reliopt.search.uncertainty.mean import MeanObjective

_MOST_GUESSES = 5
_GUESS_SHARE = 0.15  # of the time that is left
_SPARING = 0.75  # of the misses that a confidence allows, which leaves room for the error
_FIRST_DESIGNS = 4
_BROOD = 16
_MOST_STEPS = 3


def search(run: Run) -> None:
    if not run.restarts:
        _guess_in_turn(run)
    if not run.archive.leaders or run.restarts:
        _try(run, run.first_designs(_FIRST_DESIGNS))
    patience = Patience.of(run.problem, 10 + len(run.problem.space) // 2)
    while patience.lasts(each.rank for each in run.archive.best()):
        _try(run, _neighbours(run))


def _try(run: Run, designs: Floats) -> None:
    best = [each.rank for each in run.archive.best()]
    run.evaluate(designs, [run.problem.ranking.bar(best)] * len(designs) if best else ())


def _neighbours(run: Run) -> Floats:
    """Designs a few moves from the best ones, some of them crossed first."""
    problem, rng = run.problem, run.rng
    parents = np.array([each.design for each in run.archive.front() or run.archive.leaders])
    firsts, seconds = rng.integers(len(parents), size=(2, _BROOD))
    children = parents[firsts]
    if len(rows := np.flatnonzero(rng.random(_BROOD) < CROSSOVER_RATE / 2)):
        children[rows] = problem.cross(children[rows], parents[seconds[rows]], rng)
    for step in range(_MOST_STEPS):
        moved = _BROOD >> step
        children[:moved] = problem.mutate(children[:moved], rng)
    return problem.repair(children, rng)


def _guess_in_turn(run: Run) -> None:
    """Solve certain problems, until one gives a design that an earlier one gave."""
    means = run.problem.objective
    assert isinstance(means, MeanObjective)
    for design in run.problem.plain_designs():
        run.add(design)
    limits = means.problem.goals.limits
    seen: set[bytes] = set()
    for _ in range(_MOST_GUESSES if limits else 1):
        run.stop_if_late()
        found = _guess_within(run, means, limits)
        if found is None or found.designs[0].tobytes() in seen:
            return
        seen.add(found.designs[0].tobytes())
        run.evaluate(np.array(found.designs))
        run.stop_if_late()
        limits = _moved_limits(run, means, found)


def _guess_within(run: Run, means: MeanObjective, limits: dict[str, Limit]) -> Solved | None:
    problem = means.problem
    has_own_means = means.certain is not None and means.certain is not problem
    certain = problem.averaged() if has_own_means else None
    certain = certain or problem.rebuilt(means_of(problem.figures))
    certain.set_goals(problem.goals.model_copy(update={"limits": limits}))
    try:
        return guess(certain, run.settings, max(_GUESS_SHARE * run.seconds_left, 0.0))
    finally:
        certain.set_goals(problem.goals)


def _moved_limits(run: Run, means: MeanObjective, found: Solved) -> dict[str, Limit]:
    """The limits that a certain problem needs, if all designs spread as this one does."""
    design, effort = found.designs[0], run.evaluator.effort
    draws = range(min(effort.replications, means.scenarios.draws))
    drawn = means.under(design, draws, effort) if means.sure_limits else {}
    evaluation = run.add(design).evaluation
    limits = {}
    for metric, limit in means.problem.goals.limits.items():
        ends = {}
        for side, end, sign in (("min", limit.min, -1), ("max", limit.max, 1)):
            if end is None:
                continue
            if limit.confidence:
                level = 1 - _SPARING * (1 - limit.confidence)
                judged = sign * float(np.quantile(sign * drawn[metric], level))
            else:
                error = evaluation.standard_errors.get(metric, 0.0)
                judged = evaluation.metrics[metric] + CAUTION * sign * error
            ends[side] = _moved(means.problem, metric, end, found.result.metrics[metric], judged)
        is_a_range = ends.get("min", -np.inf) <= ends.get("max", np.inf)
        limits[metric] = Limit(**ends) if is_a_range else limit
    return limits


def _moved(problem: Problem, metric: str, end: float, seeming: float, judged: float) -> float:
    """The end of a limit, scaled as a metric's seeming value is to the one that it is judged by."""
    complements = problem.objective.complements
    if metric in complements:
        return 1 - _moved(problem, complements[metric], 1 - end, 1 - seeming, 1 - judged)
    if not np.isfinite([seeming, judged]).all() or seeming == judged:
        return end
    moved = end * seeming / judged if min(end, seeming, judged) > 0 else end + seeming - judged
    return min(max(moved, 0.0), max(end, 1.0)) if 0 <= end <= 1 else moved
