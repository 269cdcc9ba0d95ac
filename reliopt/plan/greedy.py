"""The greedy rule: place the tasks one after another, each where it fits and adds least.

This is the serial scheme of project scheduling. A task for which others wait starts as early as it
fits, which leaves them the most room.
"""

from collections import defaultdict

import numpy as np

from reliopt._support.arrays import Flags, Floats
from reliopt.plan.model import Plan
from reliopt.plan.paths import own_best
from reliopt.plan.starts import Paths

_BREACH = 1e6  # the price of a broken limit, where a task's own costs are at most 1


def greedy_starts(plan: Plan, paths: Paths) -> Flags:
    """Starts that keep the rules of each task. Where a task fits nowhere, they break a limit."""
    placing = _Placing(plan, paths)
    for task in _order(plan, paths):
        placing.place(task)
    return placing.chosen


def _order(plan: Plan, paths: Paths) -> list[int]:
    """Tasks with no choice, those for which others wait, and then the rest, the largest first."""
    tasks, resources = plan.tasks, plan.resources
    count = len(tasks.names)
    owners, cells, amounts = plan.needs_of(np.arange(count), paths.allowed.argmax(axis=1))
    shares = amounts / resources.scales[cells % max(len(resources.names), 1)]
    sizes = np.bincount(owners, shares, count) / np.where(tasks.every, tasks.every, plan.periods)
    if plan.supply.loads and plan.supply.capacities is not None:
        sizes = np.append(plan.supply.capacities, 0.0)[tasks.units] * tasks.durations[:, 0]
    depths = np.zeros(count, np.int64)
    for first, second in tasks.after.tolist():
        depths[second] = max(depths[second], depths[first] + 1)
    depths[~np.isin(np.arange(count), tasks.after[:, 0])] = count
    has_choice = paths.allowed.sum(axis=1) > 1
    return list(np.lexsort((-sizes, depths, has_choice)).tolist())


class _Placing:
    """A plan of which some tasks are placed."""

    def __init__(self, plan: Plan, paths: Paths) -> None:
        self.chosen = np.zeros_like(paths.allowed)
        self._plan = plan
        self._paths = paths
        self._room = plan.resources.ceilings.ravel().copy()
        self._setups = plan.present_setup_costs.astype(float)
        """By period and group, the set-up cost that is not yet paid."""
        self._ready = np.zeros(len(self.chosen), np.int64)
        """For each task, when those for which it waits have ended."""
        self._waiting: dict[int, list[int]] = defaultdict(list)
        for first, second in plan.tasks.after.tolist():
            self._waiting[first].append(second)
        supply = plan.supply
        self._capacities = supply.capacities if supply.loads else None
        self._demand = supply.peaks.astype(float)
        """The peak load of each period, with the capacity that is out."""

    def place(self, task: int) -> None:
        plan, paths = self._plan, self._paths
        failures = paths.first_failures[task].max() + paths.later_failures[task].max()
        prices = self._prices(task)
        own_costs = paths.costs[task] + failures + plan.tasks.age_costs[task] * plan.periods
        scale = float(np.abs(prices).max() + own_costs) or 1.0
        prices = prices / scale + _BREACH * self._breaches(task)
        self.chosen[task] = own_best(paths.of_task(task), prices, 1 / scale)[0][0]

        starts = np.flatnonzero(self.chosen[task])
        own = np.full(len(starts), task)
        _, cells, amounts = plan.needs_of(own, starts)
        np.subtract.at(self._room, cells, amounts)
        periods = plan.periods_of(own, starts)[1]
        self._setups[periods, plan.tasks.groups[task]] = 0.0
        if self._capacities is not None and plan.tasks.units[task] >= 0:
            self._demand[periods] += self._capacities[plan.tasks.units[task]]
        for later in self._waiting.get(task, ()):
            self._ready[later] = max(self._ready[later], periods.max(initial=-1) + 1)

    def _prices(self, task: int) -> Floats:
        """What each start adds: delay to those that wait, risk, strain on the load, or set-ups."""
        plan, starts = self._plan, np.arange(self._plan.periods)
        ends = (starts + plan.tasks.durations[task]).clip(max=plan.periods)
        if task in self._waiting:
            return np.asarray(ends, float)
        if plan.risk:
            return np.asarray(plan.risk.means[task])
        by_period = self._setups[:, plan.tasks.groups[task]]
        if self._capacities is not None and plan.tasks.units[task] >= 0:
            by_period = self._demand
        sums = np.append(0.0, by_period.cumsum())
        return np.asarray(sums[ends] - sums[starts])

    def _breaches(self, task: int) -> Floats:
        """For each start: the limits that it would break, and the periods that it is too early."""
        plan, starts = self._plan, np.flatnonzero(self._paths.allowed[task])
        owners, cells, amounts = plan.needs_of(np.full(len(starts), task), starts)
        broken = np.bincount(starts[owners], amounts > self._room[cells], plan.periods)
        return np.asarray(broken + (self._ready[task] - np.arange(plan.periods)).clip(0))
