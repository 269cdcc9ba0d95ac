"""`exact`: the bracketed search, for all assets at once. It claims a proof only where the shape of
the curves is known, or there is nothing to choose but a count."""

from typing import cast

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.ranking import Constraint
from reliopt.policies.base import FleetPolicy
from reliopt.policies.optimum import all_curves, best_choices, best_intervals, direct_choices
from reliopt.policies.problem import PolicyProblem
from reliopt.policies.proof import doubt_about_counts
from reliopt.policies.target import Target
from reliopt.search.run import Run, Stop

_FRONT_POINTS, _LIMITED_POINTS = 100, 16
_SPAN_OF_TESTS = 100  # the longest interval of an endless front, over its shortest
_PRECISE = 1e-9  # the share by which a limit must be missed, for that to be proven


def search(run: Run) -> None:
    """Find the best choices for each objective, and for a front, the designs between them."""
    problem = cast(PolicyProblem, run.problem)
    policy, objective = problem.policy, problem.objective
    targets = [
        Target(metric, sign, problem.ranking.constraints) for metric, sign in problem.ranking.aims
    ]
    if policy.failures_are_hidden and len(targets) > 1:
        run.add_all(objective.genes(_between(problem, targets)[:, None]))
        raise Stop("converged")
    for target in targets:
        choices = best_choices(policy, len(objective.assets), target, run.check)
        run.add_all(objective.genes(choices))
    if len(targets) == 2 and objective.is_interval.sum() > 1:
        _by_limits(run, problem, targets)
    elif len(targets) > 1:
        run.add_all(objective.genes(_between(problem, targets)[:, None]))
    if reason := policy.out_of_reach(problem.ranking.constraints):
        run.notes.append(reason)
        run.proven = True
        raise Stop("proven")
    if objective.has_counts_only:
        doubt = doubt_about_counts(policy, len(objective.assets), problem.ranking)
    elif direct_choices(policy, targets[-1]) is None and not is_bracketed(policy, choices):
        doubt = "An interval is at the end of those searched, so it may lie beyond."
    elif 0 < run.archive.leaders[0].rank.violation < _PRECISE:
        doubt = "The limits are missed by too little to rule out that they can be met."
    else:
        doubt = ""
    if doubt:
        run.notes.append(doubt)
    has_one_minimum = policy.unimodal and len(targets) == 1
    run.proven = not doubt and (objective.has_counts_only or has_one_minimum)
    raise Stop("proven" if run.proven else "converged")


def is_bracketed(policy: FleetPolicy, choices: Floats) -> bool:
    """Whether every chosen interval lies strictly inside the grid that was searched."""
    intervals = choices[:, 0]
    grid = policy.grid_along(np.arange(len(choices)), policy.templates(choices))
    return bool((np.isinf(intervals) | ((grid[0] < intervals) & (intervals < grid[-1]))).all())


def _between(problem: PolicyProblem, targets: list[Target]) -> Floats:
    """For each curve of one asset, choices that are spread between the best for each objective."""
    (curves,) = all_curves(problem.policy, 1)
    if problem.objective.has_counts_only:
        return curves.templates
    ends = np.array([best_intervals(curves, target) for target in targets])
    never = np.isinf(ends).any()
    ends = np.where(np.isinf(ends), problem.policy.decisions[0].high[0], ends)
    if problem.policy.failures_are_hidden:  # more tests always help, so the front has no end
        endless = ends <= 2 * problem.policy.grid(curves.assets)[0]
        ends = np.where(endless, ends.max() / _SPAN_OF_TESTS, ends)
    intervals = np.geomspace(ends.min(axis=0), ends.max(axis=0), _FRONT_POINTS)
    if problem.policy.failures_are_hidden and never:
        intervals[-1] = np.inf
    return curves.choices(np.tile(curves.all, _FRONT_POINTS), intervals.ravel())


def _by_limits(run: Run, problem: PolicyProblem, targets: list[Target]) -> None:
    """With several intervals, a point is the best in one objective under a limit on the other."""
    metric, sign, constraints, _ = targets[1]
    ends = [each.rank.losses[1] for each in run.archive.best()]
    for bound in np.linspace(min(ends), max(ends), _LIMITED_POINTS)[1:-1]:
        target = targets[0]._replace(
            constraints=[*constraints, Constraint(metric, metric, sign, float(bound))]
        )
        run.add_all(problem.objective.genes(best_choices(problem.policy, 1, target, run.check)))
