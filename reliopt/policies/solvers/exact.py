"""`exact`: the bracketed search, for all assets at once. It claims a proof only where the shape of
the curves is known, or there is nothing to choose but a count."""

from typing import cast

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.ranking import Constraint
from reliopt.policies.optimum import Wish, all_curves, best_choices, best_intervals
from reliopt.policies.problem import PolicyProblem
from reliopt.policies.proof import doubt_about_counts
from reliopt.search.run import Run, Stop

_FRONT_POINTS, _LIMITED_POINTS = 100, 16
_PRECISE = 1e-9  # the share by which a limit must be missed, for that to be proven


def search(run: Run) -> None:
    problem = cast(PolicyProblem, run.problem)
    policy, fleet = problem.policy, problem.fleet
    wishes = [
        Wish(metric, sign, problem.ranking.constraints) for metric, sign in problem.ranking.aims
    ]
    for wish in wishes:
        choices = best_choices(policy, len(fleet.assets), wish, run.check)
        run.add_many(fleet.genes(choices))
    if len(wishes) == 2 and fleet.timed.sum() > 1:
        _by_limits(run, problem, wishes)
    elif len(wishes) > 1:
        run.add_many(fleet.genes(_between(problem, wishes)[:, None]))
    if not fleet.timed.any():
        doubt = doubt_about_counts(policy, len(fleet.assets), problem.ranking)
    elif not _is_bracketed(problem, choices):
        doubt = "An interval is at the end of those searched, so it may lie beyond."
    elif 0 < run.archive.leaders[0].rank.violation < _PRECISE:
        doubt = "The limits are missed by too little to rule out that they can be met."
    else:
        doubt = ""
    run.notes += [doubt] if doubt else []
    run.proven = not doubt and (not fleet.timed.any() or (policy.unimodal and len(wishes) == 1))
    raise Stop("proven" if run.proven else "converged")


def _is_bracketed(problem: PolicyProblem, choices: Floats) -> bool:
    intervals = choices[:, 0]
    with np.errstate(invalid="ignore"):
        shares = np.nan_to_num(choices / choices[:, :1], nan=1.0)
    templates = np.where(problem.fleet.timed, shares, choices)
    grid = problem.policy.grid_along(problem.fleet.assets, templates)
    return bool((np.isinf(intervals) | ((grid[0] < intervals) & (intervals < grid[-1]))).all())


def _between(problem: PolicyProblem, wishes: list[Wish]) -> Floats:
    """For each curve of one asset, choices that are spread between the best for each objective."""
    (curves,) = all_curves(problem.policy, 1)
    if not problem.fleet.timed.any():
        return curves.templates
    ends = np.array([best_intervals(curves, wish) for wish in wishes])
    ends = np.where(np.isinf(ends), problem.policy.decisions[0].high[0], ends)
    intervals = np.geomspace(ends.min(axis=0), ends.max(axis=0), _FRONT_POINTS)
    return curves.choices(np.tile(curves.all, _FRONT_POINTS), intervals.ravel())


def _by_limits(run: Run, problem: PolicyProblem, wishes: list[Wish]) -> None:
    """With several intervals, a point is the best in one objective under a limit on the other."""
    (metric, sign, constraints), ends = (
        wishes[1],
        [each.rank.losses[1] for each in run.archive.best()],
    )
    for bound in np.linspace(min(ends), max(ends), _LIMITED_POINTS)[1:-1]:
        wish = wishes[0]._replace(
            constraints=[*constraints, Constraint(metric, metric, sign, float(bound))]
        )
        run.add_many(problem.fleet.genes(best_choices(problem.policy, 1, wish, run.check)))
