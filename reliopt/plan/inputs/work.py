"""Reads a list of work, with a `task` and its `start` or `date` in each row."""

import datetime
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags
from reliopt.core.errors import quote, suggest
from reliopt.files.tables.table import Row, Table
from reliopt.plan.calendar import Calendar
from reliopt.plan.dates import TaskDates
from reliopt.plan.inputs.times import read_day, read_period
from reliopt.plan.model import Plan, Tasks


class Start(NamedTuple):
    """One start of a task, and the cell that gives it."""

    task: int
    period: int
    """Counted from 1."""
    day: datetime.date | None
    """The date, if one is written."""
    row: Row
    column: str


def read_start(row: Row, column: str, task: int, calendar: Calendar) -> Start:
    """The start in a cell, which holds a period or a date."""
    day = read_day(row, column, calendar)
    return Start(task, read_period(row, column, calendar), day, row, column)


def read_fixed(table: Table, tasks: Tasks, calendar: Calendar, until: int | None) -> None:
    """Fix the starts of a table. Those after the period `until` are left out."""
    listed = np.zeros_like(tasks.fixed)
    for start in _starts(table, tasks, calendar):
        if until is None or start.period <= until:
            fix_start(start, tasks, calendar, listed)
    tasks.fixed[:] |= listed


def fix_start(start: Start, tasks: Tasks, calendar: Calendar, fixed: Flags) -> None:
    """Flag a start as fixed, and keep its date."""
    _flag(start, tasks, fixed)
    if start.day and start.day != calendar.first_day(start.period):
        tasks.dates.setdefault(start.task, TaskDates(calendar)).fixed[start.period - 1] = start.day


def read_design(table: Table, plan: Plan) -> Flags:
    """The starts of a design, by task and period."""
    chosen = np.zeros_like(plan.tasks.fixed)
    by_task = defaultdict[int, list[Start]](list)
    for start in _starts(table, plan.tasks, plan.calendar):
        _flag(start, plan.tasks, chosen)
        by_task[start.task].append(start)
    for task in sorted(by_task.keys() & plan.tasks.dates.keys()):
        _check_days(plan, task, sorted(by_task[task], key=lambda start: start.period))
    return chosen


def _check_days(plan: Plan, task: int, starts: list[Start]) -> None:
    """Refuse dates within periods, if a rule would judge them otherwise than their periods."""
    dates = plan.tasks.dates[task]
    judged = [plan.start_day(task, start.period - 1) for start in starts]
    written = [start.day or day for start, day in zip(starts, judged, strict=True)]
    if written == judged:
        return
    last_done = int(plan.tasks.last_done[task])
    as_written, as_judged = (
        dates.broken_rules(np.array(days, "M8[D]"), last_done, plan.periods)
        for days in (written, judged)
    )
    if rules := sorted(as_written ^ as_judged):
        at = next(at for at, day in enumerate(written) if day != judged[at])
        cause = (
            f"work is planned in whole {plan.calendar.length}s, so {written[at]} would count as "
            f"{judged[at]}, and whether the task keeps its {rules[0]} depends on the day"
        )
        fix = "give these dates as fixed too, or use a shorter period_length"
        raise starts[at].row.error(f"{cause}; {fix}", starts[at].column)


def _starts(table: Table, tasks: Tasks, calendar: Calendar) -> Iterator[Start]:
    places = {name: at for at, name in enumerate(tasks.names)}
    table.irrelevant |= {"start", "date"}  # one of them is enough
    if table.rows:
        table.require("task", "date" if table.has("date") else "start")
    for row in table:
        if (name := row.text("task")) not in places:
            raise row.error(f"there is no task {quote(name)}; {suggest(name, places)}", "task")
        columns = [column for column in ("start", "date") if row.has(column)] or ["start"]
        starts = [read_start(row, column, places[name], calendar) for column in columns]
        first, last = starts[0].period, starts[-1].period
        if first != last:
            cause = f"the start is period {first}, but the date is in period {last}"
            raise row.error(f"{cause}; change both, or clear one")
        yield starts[-1]


def _flag(start: Start, tasks: Tasks, chosen: Flags) -> None:
    """Flag a start, unless it is outside the plan or one too many."""
    task, period, _, row, column = start
    name = quote(tasks.names[task])
    periods = chosen.shape[1]
    if not 1 <= period <= periods:
        cause = f"period {period} is outside the plan, which runs from 1 to {periods}"
        if period < 1:
            cause += "; for past work, give last_done"
        raise row.error(cause, column)
    if chosen[task, period - 1]:
        raise row.error(f"{name} is listed twice for period {period}", column)
    if chosen[task].any() and not tasks.recurs[task]:
        raise row.error(f"{name} is listed twice, but has neither every nor lifetime", column)
    chosen[task, period - 1] = True
