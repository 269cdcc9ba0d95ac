"""Judges beforehand which solvers suit the goals, and whether a proof is in reach."""

import math
from collections import Counter

import numpy as np

from reliopt.core.goals import Goals
from reliopt.core.solver import Solver
from reliopt.plan.model import COST, FAILURES, STOPS, Plan
from reliopt.plan.starts import Paths
from reliopt.plan.supply import LOLE, PEAK, SQUARED_RESERVE, UNAVAILABILITY, UNSERVED, WORST

BY_SETS = (LOLE, UNSERVED, UNAVAILABILITY, PEAK)
"""The metrics for which `exact` lists every set of units that could be out in a period."""

_MOST_SETS, _FEW_SETS = 200_000, 20_000
_MOST_ENTRIES, _FEW_ENTRIES = 20_000_000, 1_000_000
_FEW_STARTS = 300


def solvers_of(plan: Plan, paths: Paths, goals: Goals) -> list[Solver]:
    """The solvers of a plan, in the order in which `auto` considers them."""
    why_not = exact_objection(plan, paths, goals)
    in_reach = not why_not and is_in_reach(plan, paths, goals)
    is_large_programme = bool(plan.is_programme and paths.allowed.sum() > _FEW_STARTS)
    package, tuning = "reliopt.plan.solvers", ["islands"]
    by_prices = Solver("lagrangian", f"{package}.lagrangian", prices_objection(plan, goals))
    return [
        by_prices._replace(automatic=is_large_programme),
        Solver("exact", f"{package}.exact", why_not, in_reach, tuning),
        Solver("local", f"{package}.local.search", local_objection(goals), True, tuning),
    ]


def turned(goals: Goals) -> list[str]:
    """The metrics that the goals would make worse: a floor on a risk, say."""
    pushes = list(goals.signs.items())
    for name, limit in goals.limits.items():
        pushes += [
            (name, sign) for sign, end in ((-1, limit.min), (1, limit.max)) if end is not None
        ]
    return [name for name, sign in pushes if sign != WORST.get(name, 1)]


def prices_objection(plan: Plan, goals: Goals) -> str:
    """Why the tasks cannot be planned one by one, at prices on the limits that they share."""
    if others := [name for name in goals.metrics if name not in (COST, FAILURES)]:
        return f"it knows only {COST} and {FAILURES}, and not {others[0]}"
    if worse := turned(goals):
        return f"it cannot seek a worse {worse[0]}"
    if plan.setup_costs.any():
        return "it takes no setup_cost"
    if plan.risk:
        return "it does not take RTE's files"
    if len(plan.tasks.after):
        return "it takes no task that must wait for another"
    return ""


def local_objection(goals: Goals) -> str:
    if FAILURES in goals.metrics:
        return f"it does not count {FAILURES}"
    return next((f"it cannot seek a worse {name}" for name in turned(goals) if name in WORST), "")


def exact_objection(plan: Plan, paths: Paths, goals: Goals) -> str:
    if worse := [name for name in turned(goals) if name not in (COST, FAILURES, STOPS)]:
        return f"it cannot seek a worse {worse[0]}"
    if len(goals.objectives) > 2:
        return "it takes one or two objectives"
    if _sets(plan, paths, goals) > _MOST_SETS:
        return f"it lists the sets of units that could be out, and there are over {_MOST_SETS:,}"
    if _entries(plan, paths) > _MOST_ENTRIES:
        return f"its model would have over {_MOST_ENTRIES:,} entries"
    return ""


def is_in_reach(plan: Plan, paths: Paths, goals: Goals) -> bool:
    """Whether `exact` is likely to end in a proof or a useful bound.

    The relaxation of a squared reserve is too weak for all but small plans.
    """
    if SQUARED_RESERVE in goals.metrics and paths.allowed.sum() > _FEW_STARTS:
        return False
    return _sets(plan, paths, goals) <= _FEW_SETS and _entries(plan, paths) <= _FEW_ENTRIES


def may_be_out(plan: Plan, paths: Paths) -> np.ndarray:
    """Flags by period and unit."""
    tasks, starts = np.nonzero(paths.allowed)
    owners, periods = plan.periods_of(tasks, starts)
    out = np.zeros((plan.periods, len(plan.supply.names) + 1), bool)
    out[periods, plan.tasks.units[tasks[owners]]] = True
    return out[:, :-1]


def unit_classes(plan: Plan, goals: Goals) -> np.ndarray:
    """For each unit, the first of those that the goals cannot tell from it."""
    by_name = {UNAVAILABILITY, PEAK} & {*goals.metrics}
    return np.arange(len(plan.supply.names)) if by_name else plan.supply.classes


def _sets(plan: Plan, paths: Paths, goals: Goals) -> int:
    if not {*BY_SETS} & {*goals.metrics}:
        return 0
    classes = unit_classes(plan, goals)
    counts = (Counter(classes[own].tolist()).values() for own in may_be_out(plan, paths))
    return sum(math.prod(count + 1 for count in own) for own in counts)


def _entries(plan: Plan, paths: Paths) -> float:
    """About how many coefficients the model has."""
    tasks, needs, allowed = plan.tasks, plan.resources.needs, paths.allowed
    scenarios = plan.risk.values.shape[1] if plan.risk else 0
    each = needs.end - needs.begin + tasks.durations * (2.0 + scenarios)
    gaps = (paths.reach[:, 1:] - np.arange(plan.periods)) * tasks.recurs[:, None]
    each += gaps * (1 + 2 * tasks.wears[:, None])
    return float(each[allowed].sum() + allowed[tasks.after.ravel()].sum() * plan.periods / 2)
