"""Quick bounds on the metrics, which ignore how the tasks get in each other's way."""

import numpy as np

from reliopt._support.arrays import Flags, Floats
from reliopt._support.numbers import total
from reliopt.core.goals import Goals
from reliopt.plan.model import COST, FAILURES, RISK, STOPS, Plan
from reliopt.plan.outcome import Outcome
from reliopt.plan.paths import own_best
from reliopt.plan.starts import Paths
from reliopt.plan.supply import LOLE, MARGIN, PEAK, SQUARED_RESERVE, UNAVAILABILITY, UNSERVED


def simple_bounds(plan: Plan, paths: Paths, goals: Goals) -> dict[str, float]:
    """For each objective that has one, a value that no plan beats."""
    bounds = {}
    for name, sign in goals.signs.items():
        if sign == (-1 if name == MARGIN else 1):
            bounds[name] = best_possible(plan, paths, name)
    return bounds


def best_possible(plan: Plan, paths: Paths, metric: str) -> float:
    """The most that the reserve margin could be, or the least of any other metric."""
    if plan.risk and metric == RISK:
        least = total(own_best(paths, plan.risk.means, 0.0)[1].tolist())
        return plan.risk.alpha * least / plan.periods
    if metric in (COST, STOPS):
        setups = plan.present_setup_costs if metric == COST else np.ones(plan.setup_costs.shape)
        return _with_set_ups(plan, paths, setups, float(metric == COST))
    if metric == FAILURES:
        return total(own_best(paths.weighted(0.0, 1.0), 0.0, 1.0)[1].tolist())
    if metric == SQUARED_RESERVE:
        return _level_reserve(plan, paths)
    gates = plan.supply.gates
    if metric in (UNAVAILABILITY, PEAK) and gates and not gates.is_coherent:
        return 0.0
    assert metric in (MARGIN, LOLE, UNSERVED, UNAVAILABILITY, PEAK)
    return Outcome(plan, plan.tasks.fixed).metrics([metric])[metric]


def over_the_work(plan: Plan, by_period: Floats | Flags) -> Floats:
    """Add up a figure by task and period over the work of each task and start."""
    starts, sums = np.arange(plan.periods), np.pad(by_period.cumsum(axis=1), ((0, 0), (1, 0)))
    ends = (starts + plan.tasks.durations).clip(max=plan.periods)
    return np.asarray(np.take_along_axis(sums, ends, axis=1) - sums[:, :-1])


def _with_set_ups(plan: Plan, paths: Paths, setups: Floats, weight: float) -> float:
    """Each task's own least cost, and in each group the set-ups that its dearest task needs."""
    groups, alone = plan.tasks.groups, own_best(paths, 0.0, weight)[1]
    extra = own_best(paths, over_the_work(plan, setups.T[groups]), weight)[1] - alone
    most = np.zeros(len(plan.groups))
    np.maximum.at(most, groups, extra)
    return total([*alone.tolist(), *most.tolist()])


def _level_reserve(plan: Plan, paths: Paths) -> float:
    """The squared reserve if the most capacity that could be out were spread at will."""
    tasks, supply = plan.tasks, plan.supply
    assert supply.capacities is not None
    sizes = np.append(supply.capacities, 0.0)[tasks.units]
    out = -own_best(paths, -sizes[:, None] * tasks.durations, 0.0)[1].sum()
    reserves = np.sort(supply.capacities.sum() - supply.peaks)[::-1]
    level = ((reserves.cumsum() - out) / np.arange(1, len(reserves) + 1)).max()
    return float((np.minimum(reserves, max(level, 0.0)) ** 2).sum() * (1 - 1e-12))
