"""The hard limits of a plan as a programme, with a switch for each start that is allowed."""

from functools import cached_property

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.plan.bounds import over_the_work
from reliopt.plan.model import Indices, Plan, spread
from reliopt.plan.outcome import Outcome
from reliopt.plan.paths import own_best
from reliopt.plan.starts import Paths
from reliopt.search.milp import Milp


class Rules(Milp):
    """The first columns are the switches, by task and then by start.

    With `by_stops`, only the stops need be whole for the tasks that share nothing else: once the
    stops are known, the best starts of such a task are a shortest path.
    """

    def __init__(self, plan: Plan, paths: Paths, by_stops: bool = False) -> None:
        super().__init__()
        self.plan, self.paths = plan, paths
        self.tasks, self.starts = np.nonzero(paths.allowed)
        needs, self.by_stops = plan.resources.needs, by_stops
        self.loose = by_stops & (needs.begin == needs.end).all(axis=1) & (plan.tasks.units < 0)
        self.loose[plan.tasks.after.ravel()] = False
        self.switches = self.add_columns(len(self.tasks), whole=~self.loose[self.tasks])
        self.counted = np.append(0, paths.allowed.cumsum())
        """How many switches come before each task and period, in the order of `allowed`."""
        self.owners, self.periods = plan.periods_of(self.tasks, self.starts)
        """For each period of the work of each switch: the switch, and the period."""
        self.work, self.work_of = np.unique(
            self.tasks[self.owners] * plan.periods + self.periods, return_inverse=True
        )
        """Each task and period in which it may be under way, as one number."""
        self.needs = plan.needs_of(self.tasks, self.starts)
        self._add_tasks()
        self._add_order()
        resources, (owners, cells, amounts) = plan.resources, self.needs
        scales = np.tile(resources.scales, plan.periods)
        low, high = (np.ravel(each) / scales for each in (resources.floors, resources.ceilings))
        self.add_rows(len(high), (cells, owners, amounts / scales[cells]), low=low, high=high)

    def between(self, tasks: Ints, low: Ints, high: Ints | Indices) -> tuple[Ints, Ints]:
        """The switches of each task from `low` up to `high`, each with the place of its task."""
        base, periods = tasks * self.plan.periods, self.plan.periods
        return spread(*(self.counted[base + np.clip(end, 0, periods)] for end in (low, high)))

    def _add_tasks(self) -> None:
        """A task is done once, or else never overlaps itself and keeps within its reach."""
        paths, once = self.paths, np.flatnonzero(~self.paths.recurs)
        self.add_rows(
            len(once), (*self.between(once, 0 * once, once + self.plan.periods), 1), low=1, high=1
        )
        is_due = paths.reach < self.plan.periods
        is_due[:, :-1] &= paths.reach[:, :-1] < paths.reach[:, 1:]  # else the next row implies it
        tasks, lows = np.nonzero(is_due & paths.recurs[:, None])
        self.add_rows(
            len(tasks), (*self.between(tasks, lows, paths.reach[tasks, lows] + 1), 1), low=1
        )
        is_long = (paths.recurs & (paths.durations[:, 0] > 1))[self.tasks[self.owners]]
        self.add_rows(len(self.work), (self.work_of, self.owners, is_long), high=1)

    def _add_order(self) -> None:
        """By each period, a task has started only if the one before it has ended."""
        for first, second in self.plan.tasks.after.tolist():
            starts = np.flatnonzero(self.paths.allowed[second])
            own, theirs = np.full(len(starts), second), np.full(len(starts), first)
            started = self.between(own, starts * self.paths.recurs[second], starts + 1)
            ended = self.between(theirs, 0 * starts, starts + 1 - self.paths.durations[first, 0])
            self.add_rows(len(starts), (*started, 1), (*ended, -1), high=0)

    def any_of(self, sets: Ints, count: int, whole: bool) -> Ints:
        """Columns by period and set, each 1 just if a task of the set is under way.

        `sets` has the set of each task, or -1.
        """
        tasks, periods = np.divmod(self.work, self.plan.periods)
        columns = self.add_columns(self.plan.periods * count, whole=whole)
        cells = np.where(sets[tasks] < 0, -1, periods * count + sets[tasks])
        rows = np.where(cells < 0, -1, np.arange(len(cells)))
        self.add_rows(
            len(rows), (rows[self.work_of], self.owners, 1), (rows, columns[cells], -1), high=0
        )
        every = np.arange(len(columns))
        self.add_rows(
            len(every), (cells[self.work_of], self.owners, 1), (every, columns, -1), low=0
        )
        return columns.reshape(self.plan.periods, count)

    @cached_property
    def stops(self) -> Ints:
        """Columns by period and group. A group's needs of a resource fit within its stop."""
        plan, (owners, cells, amounts) = self.plan, self.needs
        count, width = len(plan.groups), max(len(plan.resources.names), 1)
        stops = self.any_of(plan.tasks.groups, count, whole=True)
        pairs, rows = np.unique(
            cells * count + plan.tasks.groups[self.tasks[owners]], return_inverse=True
        )
        cells, groups = np.divmod(pairs, count)
        limits = plan.resources.ceilings.ravel()[cells]
        own = np.arange(len(pairs)), stops[cells // width, groups], -1
        self.add_rows(len(pairs), (rows, owners, amounts / limits[rows]), own, high=0)
        return stops

    @cached_property
    def out(self) -> Ints:
        """Columns by period and unit."""
        return self.any_of(self.plan.tasks.units, len(self.plan.supply.names), whole=False)

    def chosen(self, values: Floats) -> Flags:
        """The starts of a solution."""
        chosen = np.zeros(self.paths.allowed.shape, bool)
        chosen[self.tasks, self.starts] = values[self.switches] > 0.5
        if self.loose.any():
            shut = over_the_work(self.plan, values[self.stops].T[self.plan.tasks.groups] < 0.5)
            allowed = self.paths.allowed & ~(self.loose[:, None] & (shut > 0))
            cheapest = own_best(self.paths._replace(allowed=allowed), 0.0, 1.0)[0]
            chosen[self.loose] = cheapest[self.loose]
        return chosen

    def values_of(self, chosen: Flags) -> tuple[Ints, Floats]:
        """The columns that settle a plan, and their values."""
        columns, values = self.switches, chosen[self.tasks, self.starts]
        if self.by_stops:
            columns = np.append(columns, self.stops)
            values = np.append(values, Outcome(self.plan, chosen).stops)
        return columns, values.astype(float)

    def rule_out(self, chosen: Flags) -> None:
        """Forbid one plan."""
        own = chosen[self.tasks, self.starts]
        self.add_rows(1, (0, self.switches, 2.0 * own - 1), high=own.sum() - 1)
