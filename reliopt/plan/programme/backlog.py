"""Which work is due in a programme, and the two plain rules that spend a budget on it.

A task is due once the time has come at which it would best be done next if nothing were shared.
"""

from typing import Literal

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.plan.model import Plan
from reliopt.plan.paths import steps_of
from reliopt.plan.starts import Paths, permitted

Rule = Literal["age", "risk"]
RULES: tuple[Rule, ...] = ("age", "risk")


def due_periods(plan: Plan, paths: Paths) -> Ints:
    """By task and last start, the best next start; the number of periods if there is none.

    The first column is for no start. A task that is done once is due as soon as it may start.
    """
    count, periods = paths.allowed.shape
    tasks = np.arange(count)[:, None]
    is_open = np.column_stack([permitted(plan), np.ones(count, bool)])
    to_the_end = np.zeros((count, periods + 1))
    due = np.full((count, periods + 1), periods)
    for before in range(periods - 1, -2, -1):
        starts = np.arange(before + 1, periods + 1)
        ready = np.minimum(before + paths.durations[:, :1], periods) if before >= 0 else 0
        fits = is_open[:, starts] & (starts >= ready) & (starts <= paths.reach[:, [before + 1]])
        costs = steps_of(paths, tasks, np.array(before), starts)[0] + to_the_end[:, starts]
        latest_first = np.where(fits, costs, np.inf)[:, ::-1]
        due[:, before + 1] = periods - latest_first.argmin(axis=1)
        if before >= 0:
            to_the_end[:, before] = latest_first.min(axis=1)
    once = ~paths.recurs
    due[once] = periods
    due[once, 0] = is_open[once].argmax(axis=1)
    return due


def last_starts(chosen: Flags) -> Ints:
    """By task and period, the last start by then, or -1."""
    return np.maximum.accumulate(np.where(chosen, np.arange(chosen.shape[1]), -1), axis=1)


def backlog(plan: Plan, due: Ints, chosen: Flags) -> Floats:
    """For each period, the cost of the work that is due by then and has not started."""
    is_due = np.take_along_axis(due, last_starts(chosen) + 1, axis=1) <= np.arange(plan.periods)
    return np.asarray(plan.tasks.costs @ is_due)


def by_rule(plan: Plan, paths: Paths, due: Ints, rule: Rule) -> Flags:
    """The starts if each period does the work that is due, in a rule's order, as far as it fits.

    Work that cannot wait comes first, whether it fits or not.
    """
    count, periods = paths.allowed.shape
    every = np.arange(count)
    chosen = np.zeros((count, periods), bool)
    lasts = np.full(count, -1)
    room = plan.resources.ceilings.ravel().tolist()
    for period in range(periods):
        is_waiting = paths.recurs | (lasts < 0)
        is_ready = (lasts < 0) | (lasts + paths.durations[:, 0] <= period)
        can_start = paths.allowed[:, period] & is_waiting & is_ready
        reach = np.where(paths.recurs, paths.reach[every, lasts + 1], periods - 1)
        chances = paths.allowed[:, period + 1 :] & (
            np.arange(period + 1, periods) <= reach[:, None]
        )
        must = (reach < periods) & ~chances.any(axis=1)
        order = np.lexsort((-_priorities(plan, lasts, period, rule), ~must))
        order = order[(can_start & (must | (due[every, lasts + 1] <= period)))[order]]
        started = _as_far_as_they_fit(plan, order, period, must, room)
        chosen[started, period] = True
        lasts[started] = period
    return chosen


def _priorities(plan: Plan, lasts: Ints, period: int, rule: Rule) -> Floats:
    """Each task's age, or the cost of its failures in this period for each unit of its cost."""
    tasks, every = plan.tasks, np.arange(len(lasts))
    if rule == "age":
        return np.asarray(period - np.where(lasts < 0, tasks.last_done - 1, lasts), float)
    gaps = period - lasts.clip(0)
    first = tasks.first_failures[:, period + 1] - tasks.first_failures[:, period]
    later = tasks.later_failures[every, gaps + 1] - tasks.later_failures[every, gaps]
    risks = np.where(lasts < 0, first, later * plan.discounts[lasts])
    return np.asarray(risks / tasks.costs.clip(1e-100))


def _as_far_as_they_fit(
    plan: Plan, order: Ints, period: int, must: Flags, room: list[float]
) -> list[int]:
    """The tasks that start in a period, if each in turn takes what it needs from the `room`."""
    owners, cells, amounts = plan.needs_of(order, np.full(len(order), period))
    ends = np.searchsorted(owners, np.arange(len(order) + 1)).tolist()
    needs = list(zip(cells.tolist(), amounts.tolist(), strict=True))
    started = []
    for at, task in enumerate(order.tolist()):
        own = needs[ends[at] : ends[at + 1]]
        if all(amount <= room[cell] for cell, amount in own) or must[task]:
            started.append(task)
            for cell, amount in own:
                room[cell] -= amount
    return started
