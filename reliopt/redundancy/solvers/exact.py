"""`exact`: lists each subsystem's best configurations, and combines them with a proof.

Where a reliability has a numerical error, the proof takes it at its best, so that no design is
ruled out by that error.
"""

import math
from typing import cast

import numpy as np

from reliopt._support.numbers import show
from reliopt.redundancy.criteria import LOSS, Criteria
from reliopt.redundancy.options.configurations import has_many_mixes
from reliopt.redundancy.problem import RedundancyProblem
from reliopt.redundancy.scope import FREQUENCY
from reliopt.redundancy.solvers.greedy import hold_plain_designs
from reliopt.redundancy.solvers.programme import ExactSearch
from reliopt.search.gaps import tightest_bounds
from reliopt.search.run import Run, Stop

_COMMON_CAUSES = "More like units do not help against a common cause; other components may."


def search(run: Run) -> None:
    """Find the best design or the front, and prove it or bound what is left."""
    problem = cast(RedundancyProblem, run.problem)
    criteria, exact = problem.criteria(), None
    try:
        hold_plain_designs(run, criteria)
        exact = ExactSearch(run, _capped_by_unmixed(run, criteria))
        exact.solve(reporting=True)
        _conclude(run, exact, criteria)
        if not (exact.proven or problem.system.in_series):
            exact.search_locally(rounds=math.inf)
    finally:
        if not run.proven or problem.plant.may_have_errors:
            run.bound = _bound(run, exact)
    raise Stop("proven" if run.proven else "converged")


def _conclude(run: Run, exact: ExactSearch, criteria: Criteria) -> None:
    """Say what a finished search has proven, or why it has not."""
    problem, several = exact.problem, len(criteria.aims) > 1
    if not exact.confirmed:
        run.notes.append("A design that may be better is too near a limit to tell if it meets it.")
        ExactSearch(run, criteria, errors=0).solve(reporting=True)
    elif not exact.listed_all:
        run.notes.append(
            "A subsystem has too many configurations to list, so only some were tried."
        )
    elif exact.too_meshed:
        run.notes.append("The structure is too meshed for a proof, so the search was local.")
    elif several and not exact.proven and not exact.adds_up:
        run.notes.append("Too many designs come near this front to prove it.")
    elif several and not exact.proven:
        run.notes.append("The whole front is too large to hold, so this one is thinned.")
    if _binding_max_units(run):
        if len(problem.goals.objectives) > 1:
            run.notes.append(problem.range_limit())
        elif exact.proven and exact.choices is None and _has_common_causes(problem):
            _explain_conflict(run, criteria)
    elif exact.proven and exact.choices is not None:
        run.proven = exact.confirmed
    elif exact.proven and run.archive.leaders[0].rank.violation > 0:
        run.proven = True
        _explain_conflict(run, criteria)


def _has_common_causes(problem: RedundancyProblem) -> bool:
    return any(each.has_common_causes for each in problem.plant.subsystems)


def _binding_max_units(run: Run) -> int:
    """A default max_units that may have kept out a better design than the run's; else 0."""
    problem = cast(RedundancyProblem, run.problem)
    if not problem.plant.has_default_caps:
        return 0
    return problem.binding_max_units([each.evaluation for each in run.archive.best()])


def _bound(run: Run, exact: ExactSearch | None) -> dict[str, float]:
    """For each objective, a value that no design beats. One that has no end is left out."""
    problem = cast(RedundancyProblem, run.problem)
    goals, own = problem.goals, {}
    if exact and exact.listed_all and not _binding_max_units(run):
        aims = zip(goals.objectives, problem.ranking.aims, strict=True)
        own = {name: exact.bound_on(name, aim) for name, aim in aims}
    own = {name: value for name, value in own.items() if math.isfinite(value)}
    return tightest_bounds(goals, problem.ideal_bounds(), run.bound, own)


def _capped_by_unmixed(run: Run, criteria: Criteria) -> Criteria:
    """The criteria with the aim capped by the best unmixed design, where mixes are many."""
    problem = cast(RedundancyProblem, run.problem)
    if not has_many_mixes(problem.plant):
        return criteria
    exact = ExactSearch(run, criteria, mixing=False)
    if not exact.solve(reporting=True) or len(criteria.aims) > 1:
        return criteria
    if not (exact.confirmed and exact.adds_up):
        return criteria
    (aim,), caps = criteria.aims, criteria.caps.copy()
    best = exact.totals()[0, aim]
    if aim != LOSS or problem.system.in_series:
        caps[aim] = min(caps[aim], best if criteria.whole[aim] else best + 1e-9 * abs(best))
    return criteria._replace(caps=caps)


def _explain_conflict(run: Run, criteria: Criteria) -> None:
    """Say how far each limit would have to give for the others to be met."""
    problem = cast(RedundancyProblem, run.problem)
    limits, limited = problem.goals.limits, np.flatnonzero(np.isfinite(criteria.caps)).tolist()
    capped, complements = problem.plant.has_default_caps, problem.ranking.complements
    designs = "design within the default max_units" if capped else "design"
    for column in limited:
        caps = np.where(np.arange(len(criteria.caps)) == column, np.inf, criteria.caps)
        exact = ExactSearch(run, criteria._replace(caps=caps, aims=[column]))
        if exact.solve(reporting=False) and exact.proven:
            name = criteria.metrics[column]
            up = next((each for each, down in complements.items() if down == name), "")
            name = up if up in limits else name
            metrics = run.add(exact.designs()[0]).evaluation.metrics
            value = show(metrics[name])
            if name == up and metrics[name] == 1:
                value = f"short of 1 by {show(metrics[complements[up]])}"
            most = name == up or criteria.factors[column] < 0
            is_spent = not (most or up) and name != FREQUENCY
            others = " that meets the other limits" if len(limited) > 1 else ""
            run.notes.append(
                f"The {name} must be {limits[name]}, but the {'most' if most else 'least'} that "
                f"any {designs}{others} {'needs' if is_spent else 'reaches'} is {value}."
            )
            if column == LOSS and _has_common_causes(problem):
                run.notes.append(_COMMON_CAUSES)
