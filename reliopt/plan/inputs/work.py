"""Reads a list of work, with a `task` and its `start` or `date` in each row."""

import numpy as np

from reliopt._support.arrays import Flags
from reliopt.core.errors import quote, suggest
from reliopt.files.tables.table import Row, Table
from reliopt.plan.calendar import Calendar
from reliopt.plan.inputs.times import read_period
from reliopt.plan.model import Tasks

_OF_OUR_WORK_LIST = ("end", "end_date", "unit", "group", "cost")


def read_starts(table: Table, tasks: Tasks, calendar: Calendar, until: int | None = None) -> Flags:
    """The starts by task and period. Those after the period `until` are left out."""
    places, chosen = {name: at for at, name in enumerate(tasks.names)}, np.zeros_like(tasks.fixed)
    if table.rows and not table.has("date"):
        table.require("start")
    table.read |= {*filter(None, map(table.column_headed, _OF_OUR_WORK_LIST))}
    for row in table:
        if (name := row.text("task")) not in places:
            raise row.error(f"there is no task {quote(name)}; {suggest(name, places)}", "task")
        start = _start(row, calendar)
        if until is None or start <= until:
            add_start(
                row, "start" if row.has("start") else "date", tasks, places[name], start, chosen
            )
    return chosen


def add_start(row: Row, column: str, tasks: Tasks, task: int, start: int, chosen: Flags) -> None:
    """Flag a start, which is counted from 1 and was read from a cell."""
    name, periods = quote(tasks.names[task]), chosen.shape[1]
    if not 1 <= start <= periods:
        cause = f"period {start} is outside the plan, which runs from 1 to {periods}"
        raise row.error(cause + "; for past work, give last_done" * (start < 1), column)
    if chosen[task, start - 1]:
        raise row.error(f"{name} is listed twice for period {start}", column)
    if chosen[task].any() and not tasks.recurs[task]:
        raise row.error(f"{name} is listed twice, but has neither every nor lifetime", column)
    chosen[task, start - 1] = True


def _start(row: Row, calendar: Calendar) -> int:
    columns = [column for column in ("start", "date") if row.has(column)]
    start, *others = (read_period(row, column, calendar) for column in columns or ["start"])
    if others and others != [start]:
        cause = f"the start is period {start}, but the date is in period {others[0]}"
        raise row.error(f"{cause}; change both, or clear one")
    return start
