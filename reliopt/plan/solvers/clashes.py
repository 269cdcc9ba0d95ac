"""Ends a search early: at a plan that reaches its bound, or at a proof that no plan can exist."""

import itertools
from collections.abc import Iterator
from typing import cast

import numpy as np

from reliopt._support.numbers import show, significant
from reliopt.core.errors import quote
from reliopt.plan.bounds import best_possible
from reliopt.plan.breaches import named
from reliopt.plan.model import Plan
from reliopt.plan.paths import own_best
from reliopt.plan.problem import PlanProblem
from reliopt.plan.starts import Paths
from reliopt.plan.supply import MARGIN
from reliopt.search.run import Run, Stop

_MOST_STRETCHES = 12
_ROUNDING = 1e-12


def stop_if_settled(run: Run, searched: bool) -> None:
    """Raise Stop if the best plan is proven best, or if none can meet the limits.

    The latter waits until the run has `searched` for the nearest plan.
    """
    problem, best = cast(PlanProblem, run.problem), run.archive.leaders[0]
    if not best.rank.violation:
        (name, sign), *others = problem.ranking.aims
        bound, loss = sign * run.bound.get(name, -sign * np.inf), best.rank.losses[0]
        run.proven = not others and loss <= bound + _ROUNDING * abs(loss)
    elif searched and (reason := next(reasons(problem, best.design), "")):
        run.notes.append(reason)
        run.proven = True
    if run.proven:
        raise Stop("proven")


def reasons(problem: PlanProblem, nearest: np.ndarray) -> Iterator[str]:
    """Simple proofs that no plan meets the limits. The `nearest` plan shows where to look."""
    plan, paths = problem.plan, problem.evaluator.paths
    misses = problem.breaches(nearest).misses
    return itertools.chain(_chains(plan, paths), _overloads(plan, paths, misses), _limits(problem))


def _chains(plan: Plan, paths: Paths) -> Iterator[str]:
    """Tasks that cannot follow each other within their windows."""
    tasks, starts, leaders = plan.tasks, paths.allowed.argmax(axis=1), dict[int, int]()
    for first, second in tasks.after.tolist():
        end = starts[first] + tasks.durations[first, starts[first]]
        if end <= starts[second]:
            continue
        leaders[second], later = first, np.flatnonzero(paths.allowed[second, end:]) + end
        due = paths.reach[second, 0] if tasks.recurs[second] else plan.periods - 1
        if len(later) and later[0] <= due:
            starts[second] = later[0]
        elif due < plan.periods:
            chain = [first]
            while chain[-1] in leaders:
                chain.append(leaders[chain[-1]])
            yield (
                f"{quote(tasks.names[second])} ({tasks.places[second]}) must wait for "
                f"{named([tasks.names[at] for at in chain[::-1]])}, and so cannot start before "
                f"{plan.calendar.in_words([end + 1])}. That is too late for it."
            )
            return


def _overloads(plan: Plan, paths: Paths, misses: np.ndarray) -> Iterator[str]:
    """Stretches of time in which the tasks are bound to need more of a resource than there is."""
    resources, stretches = plan.resources, []
    for resource in np.argsort(-misses.sum(axis=0) / resources.scales).tolist():
        if missed := np.flatnonzero(misses[:, resource]).tolist():
            low, high = missed[0], missed[-1] + 1
            own = [(low, low + 1), (low, high), (0, high), (low, plan.periods), (0, plan.periods)]
            stretches += [(resource, *each) for each in dict.fromkeys(own)]
    if not stretches:
        return
    options = np.nonzero(paths.allowed)
    owners, cells, amounts = plan.needs_of(*options)
    periods, kinds = np.divmod(cells, len(resources.names))
    for resource, low, high in stretches[:_MOST_STRETCHES]:
        needs, within = np.zeros(paths.allowed.shape), (kinds == resource) & (periods >= low)
        needs[options] = np.bincount(owners, amounts * within * (periods < high), len(options[0]))
        least = own_best(paths, needs, 0.0)[1]
        if least.sum() > resources.ceilings[low:high, resource].sum() * (1 + 1e-9):
            order = np.argsort(-least, kind="stable")[: np.count_nonzero(least)].tolist()
            whose = named([plan.tasks.names[at] for at in order])
            yield (
                f"However the work is placed, {whose} need{'s' * (len(order) == 1)} at least "
                f"{show(significant(least.sum(), 10))} of {resources.names[resource]} in "
                f"{plan.calendar.in_words(range(low + 1, high + 1))}, but there is only "
                f"{show(significant(resources.most[low:high, resource].sum(), 10))}"
                f"{' in all' * (high > low + 1)} ({plan.tasks.places[order[0]]})."
            )


def _limits(problem: PlanProblem) -> Iterator[str]:
    """Limits on metrics that lie beyond their bounds."""
    for limit in problem.ranking.constraints:
        if limit.sign == (-1 if limit.metric == MARGIN else 1):
            best = best_possible(problem.plan, problem.evaluator.paths, limit.metric)
            if limit.sign * best > limit.bound + 1e-9 * abs(limit.bound):
                side = "less" if limit.sign > 0 else "more"
                yield f"No plan can have {side} {limit.metric} than {show(best)}."
