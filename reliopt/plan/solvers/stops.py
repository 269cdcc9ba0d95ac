"""Dynamic programming over the stops of each group, for the opportunistic replacement problem.

It ignores resources, order and limits. So it gives a bound, and the best plan if that keeps them.
It suits tasks that take one period and do not wear, with no discounting: once the stops are known,
such a task is best done at the last stop before it falls due. A label is therefore settled by its
stops, and holds their cost so far and when each task is due.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.plan.model import COST, Indices, Plan
from reliopt.plan.paths import own_best
from reliopt.plan.starts import Paths

_MOST_WORK = 3e8  # comparisons of two figures, in all groups together
_MOST_CELLS = 2_000_000  # of the labels that wait
_WORK_OF_A_STEP = 20_000  # beside its comparisons
_BLOCK = 64  # the labels that are compared with the kept ones at a time


class _TooMuchWorkError(Exception):
    """There are too many labels."""


class _Labels(NamedTuple):
    """Ways to reach a stop. Each array has a row for each."""

    costs: Floats
    due: Indices
    """By task: the latest period for its next start."""
    renewed: Indices
    """By task: what `due` becomes if it is done at the last stop that was open to it."""
    trails: Ints
    """The number of the label at the previous stop."""

    def rows(self, which: Ints | Flags) -> "_Labels":
        return _Labels(self.costs[which], self.due[which], self.renewed[which], self.trails[which])


def best_by_stops(plan: Plan, paths: Paths, metric: str, check: Callable[[], None]) -> Flags | None:
    """The starts of the least cost or the fewest stops; None if that is out of reach."""
    if plan.tasks.wears.any() or plan.discount != 1 or (paths.durations != 1).any():
        return None
    setups = plan.setup_costs if metric == COST else np.ones(plan.setup_costs.shape)
    search = _Search(paths, paths.costs * (metric == COST), check)
    is_open = np.zeros_like(paths.allowed)
    try:
        for group in np.unique(plan.tasks.groups).tolist():
            tasks = np.flatnonzero(plan.tasks.groups == group)
            is_open[np.ix_(tasks, search.best_stops(tasks, setups[:, group]))] = True
    except _TooMuchWorkError:
        return None
    return own_best(paths._replace(allowed=paths.allowed & is_open), 0.0, 1.0)[0]


class _Search:
    def __init__(self, paths: Paths, costs: Floats, check: Callable[[], None]) -> None:
        self._allowed = paths.allowed
        self._costs = costs
        self._check = check
        self._work_left = _MOST_WORK
        periods = paths.allowed.shape[1]
        self._reach = np.where(paths.recurs[:, None], paths.reach, periods).astype(np.int32)
        last_starts = periods - 1 - paths.allowed[:, ::-1].argmax(axis=1)
        self._reach[:, 0] = np.where(paths.recurs, paths.reach[:, 0], last_starts)

    def best_stops(self, tasks: Ints, setups: Floats) -> Ints:
        """The periods in which one group stops. Labels go forward, from each stop to the next."""
        allowed, reach, costs = self._allowed[tasks], self._reach[tasks], self._costs[tasks]
        periods = len(setups)
        can_wait = np.zeros(periods + 1, bool)  # whether the next period is no worse for a stop
        can_wait[:-2] = (setups[1:] <= setups[:-1]) & (allowed[:, 1:] >= allowed[:, :-1]).all(0)
        waiting: list[list[_Labels]] = [[] for _ in range(periods + 1)]
        trails: list[tuple[int, int]] = []  # for each label, its period and the one before it
        labels = _Labels(np.zeros(1), reach[None, :, 0], reach[None, :, 0], np.array([-1]))
        cells = 0
        for period in range(-1, periods):
            if period >= 0:
                if not waiting[period]:
                    continue
                labels = _stacked(waiting[period])
                waiting[period] = []
                cells -= labels.due.size
                renewed = np.where(allowed[:, period], reach[:, period + 1], labels.renewed)
                labels = labels._replace(costs=labels.costs + setups[period], renewed=renewed)
                labels = self._undominated(labels, costs)
            numbers = len(trails) + np.arange(len(labels.costs))
            trails += [(period, before) for before in labels.trails.tolist()]
            labels = labels._replace(trails=numbers)
            for stop in range(period + 1, labels.renewed.min(axis=1).max() + 1):
                self._spend(labels.due.size)
                carried = _carried(labels, stop, costs, can_wait[stop])
                if len(carried.costs):
                    waiting[stop].append(carried)
                cells += carried.due.size
                if cells > _MOST_CELLS:
                    raise _TooMuchWorkError
        last = _stacked(waiting[periods])
        return _stops_of(int(last.trails[last.costs.argmin()]), trails)

    def _undominated(self, labels: _Labels, costs: Floats) -> _Labels:
        """Drop each label that another can match for no more, by doing some tasks once more."""
        labels = labels.rows(np.argsort(labels.costs, kind="stable"))
        kept = np.zeros(0, np.int64)
        for first in range(0, len(labels.costs), _BLOCK):
            block = np.arange(first, min(first + _BLOCK, len(labels.costs)))
            numbers = np.append(kept, block)
            own, rivals = labels.rows(block), labels.rows(numbers)
            self._spend(2 * len(block) * rivals.due.size)
            matched = rivals.costs + (rivals.due < own.due[:, None]) @ costs
            beats = (matched <= own.costs[:, None]) & (numbers < block[:, None])
            beats &= (rivals.renewed >= own.renewed[:, None]).all(axis=2)
            kept = np.append(kept, block[~beats.any(axis=1)])
        return labels.rows(kept)

    def _spend(self, work: int) -> None:
        self._check()
        self._work_left -= work + _WORK_OF_A_STEP
        if self._work_left < 0:
            raise _TooMuchWorkError


def _carried(labels: _Labels, stop: int, costs: Floats, can_wait: bool) -> _Labels:
    """The labels that last until a next stop, once the tasks that would not are done.

    A stop that `can_wait` is made only where a task falls due in it.
    """
    is_done = labels.due < stop
    due = np.where(is_done, labels.renewed, labels.due)
    first_due = due.min(axis=1)
    carried = labels._replace(costs=labels.costs + is_done @ costs, due=due)
    return carried.rows(first_due == stop if can_wait else first_due >= stop)


def _stacked(parts: list[_Labels]) -> _Labels:
    return _Labels(*map(np.concatenate, zip(*parts, strict=True)))


def _stops_of(label: int, trails: list[tuple[int, int]]) -> Ints:
    """The stops that lead to a label. Label 0 stands before the plan."""
    stops = []
    while label:
        period, label = trails[label]
        stops.append(period)
    return np.array(stops, np.int64)
