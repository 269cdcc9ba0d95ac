"""Reads `next_due`: when a task must next start, in place of when it was last done."""

import datetime

import numpy as np

from reliopt.files.tables.table import Row
from reliopt.plan.calendar import Span
from reliopt.plan.dates import TaskDates
from reliopt.plan.inputs.times import read_day, read_period
from reliopt.plan.model import Tasks


def read_next_due(row: Row, dates: TaskDates, tasks: Tasks, at: int) -> None:
    """Make a recurring task due by its `next_due`, or sooner if its `last_done` says so."""
    calendar = dates.calendar
    period = read_period(row, "next_due", calendar, takes_weekend=True)
    if dates.every:
        dates.stated["next_due"] = read_day(row, "next_due", calendar) or calendar.first_day(period)
    elif row.has("last_done") and tasks.every[at]:
        dates.first_due = min(period, int(tasks.last_done[at] + tasks.every[at]))
    else:
        dates.first_due = period


def implied_last_done(row: Row, dates: TaskDates, every: int | Span) -> int:
    """The period that lies one interval before `next_due`, or 0 if that is within the plan."""
    calendar = dates.calendar
    period = read_period(row, "next_due", calendar, takes_weekend=True)
    if isinstance(every, int):
        return min(period - every, 0)
    day: datetime.date = read_day(row, "next_due", calendar) or calendar.first_day(period)
    last = calendar.after(np.asarray(day, "M8[D]"), Span(-every.months, -every.days))
    return min(int(calendar.periods_of(last)), 0)


def first_useful_start(tasks: Tasks, task: int, dates: TaskDates) -> int:
    """The first period in which a start does not make a task fall due before its `next_due`."""
    if dates.every and "next_due" in dates.stated:
        days = dates.start_days(tasks.fixed.shape[1])
        due = dates.calendar.periods_of(dates.due_days(int(tasks.last_done[task]), days))
        return 1 + int((due[1:] < due[0]).sum())
    if dates.first_due is not None and tasks.every[task]:
        return dates.first_due - int(tasks.every[task])
    return 1
