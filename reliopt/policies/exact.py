"""`exact`: the bracketed search, for all assets at once. It claims a proof only where the shape of
the curves is known, or there is nothing to choose but a count."""

from typing import cast

import numpy as np

from reliopt.core.arrays import Floats
from reliopt.policies.optimum import Wish, all_curves, best_choices, best_intervals
from reliopt.policies.problem import PolicyProblem
from reliopt.search.run import Run, Stop

_FRONT_POINTS = 100


def search(run: Run) -> None:
    problem = cast(PolicyProblem, run.problem)
    policy, fleet = problem.policy, problem.fleet
    wishes = [Wish(metric, sign, problem.ranking.sides) for metric, sign in problem.ranking.aims]
    for wish in wishes:
        run.adopt(fleet.genes(best_choices(policy, len(fleet.assets), wish, run.check)))
    if len(wishes) > 1:
        run.adopt(fleet.genes(_between(problem, wishes)[:, None]))
    counting = not fleet.timed.any()
    run.proven = counting or (policy.unimodal and len(wishes) == 1)
    raise Stop("proven" if run.proven else "converged")


def _between(problem: PolicyProblem, wishes: list[Wish]) -> Floats:
    """For each curve of one asset, choices that are spread between the best for each objective."""
    (curves,) = all_curves(problem.policy, 1)
    if not problem.fleet.timed.any():
        return curves.templates
    ends = np.minimum(
        [best_intervals(curves, wish) for wish in wishes], problem.policy.decisions[0].high[0]
    )
    intervals = np.geomspace(ends.min(axis=0), ends.max(axis=0), _FRONT_POINTS)
    return curves.choices(np.tile(curves.all, _FRONT_POINTS), intervals.ravel())
