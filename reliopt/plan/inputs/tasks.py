"""Reads the table of tasks."""

import graphlib
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reliopt._support.arrays import Ints
from reliopt.core.errors import quote, suggest, warn
from reliopt.files.tables.lists import listed_names, listed_numbers
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.unused import how_to_ignore, how_to_map
from reliopt.plan.breaches import named
from reliopt.plan.calendar import Calendar, Span
from reliopt.plan.dates import TaskDates
from reliopt.plan.inputs.due import implied_last_done, read_next_due
from reliopt.plan.inputs.failures import PartFailures
from reliopt.plan.inputs.jobs import Job
from reliopt.plan.inputs.strategies import price_gaps, read_curve
from reliopt.plan.inputs.times import per_period, read_day, read_period, read_span
from reliopt.plan.inputs.work import fix_start, read_start
from reliopt.plan.model import Tasks

_WINDOW = ("earliest", "latest", "finish_by")
_PAST = ("last_done", "next_due")
_FIRST_YEAR = 1900  # a greater number may be a year, or a date without its hyphens
_MOST_CELLS = 30_000_000
_NO_TIME = re.compile(r"0+(?:[.,:]0+)*\s*[A-Za-z ]*")


def leave_out_empty_work(table: Table) -> None:
    """Remove the rows with a duration of 0, by which a list of units says "no overhaul"."""
    kept = []
    for row in table:
        if not _NO_TIME.fullmatch(str(row.cells.get("duration"))):
            kept.append(row)
            continue
        rules = [column for column in ("every", "after", "fixed", "cost") if column in row.cells]
        if rules := [each for each in rules if not _NO_TIME.fullmatch(str(row.cells[each]))]:
            cause = f"0 means that there is no such work, but the row has a value for {rules[0]}"
            raise row.error(f"{cause}; write 1 for a short job, or clear that", "duration")
    table.rows = kept


def read_tasks(
    table: Table, jobs: Sequence[Job], calendar: Calendar, periods: int, failures: PartFailures
) -> Tasks:
    """Read the tasks. Their groups, their units and the periods of their dates are set later."""
    if not table.rows:
        raise table.error("there are no tasks")
    if len(table) * periods > _MOST_CELLS:
        cause = f"{len(table):,} tasks in {periods:,} periods are too many"
        raise table.error(f"{cause}; use longer periods, or a shorter plan")
    names = table.unique_names("task")
    places = [f"{table.name}, {row.label}" for row in table]
    tasks = Tasks.done_once(names, places, np.ones((len(names), periods), np.int32))
    unpriced = []
    for at, (row, job) in enumerate(zip(table, jobs, strict=True)):
        dates = TaskDates(calendar)
        duration = read_span(row, "duration", calendar, is_work=True) if row.has("duration") else 1
        if isinstance(duration, Span):
            dates.duration = duration
        else:
            tasks.durations[at] = duration
        tasks.costs[at] = row.value("cost") * job.times
        life = failures.life(row)
        tasks.recurs[at] = row.has("every") or life is not None
        _read_window(row, dates, tasks, at)
        curve = read_curve(row, calendar)
        if job.repeats is not None:
            _do_in_every_period(row, dates, tasks, at, has_life=life is not None)
        elif tasks.recurs[at]:
            _read_recurrence(row, "max_every" if curve else "every", dates, tasks, at)
        if tasks.recurs[at] and row.has("age_cost"):
            tasks.age_costs[at] = per_period(row, "age_cost", calendar)
        if dates != TaskDates(calendar, has_last_done=dates.has_last_done):
            tasks.dates[at] = dates
        if curve:
            price_gaps(row, curve, job, calendar, tasks, at)
        if life is not None:
            failures.price(row, life, tasks, at)
        elif "corrective_cost" in row.cells:
            unpriced.append(row)
        for item in listed_numbers(row, "fixed") if row.has("fixed") else ():
            start = read_start(row.with_only("fixed", item), "fixed", at, calendar)
            fix_start(start, tasks, calendar, tasks.fixed)
    tasks.windows[:, 0] = tasks.windows[:, 0].clip(1)
    warn_of(unpriced, "corrective_cost is not used for {}, as there is no lifetime")
    _check_recurrence(table, jobs, tasks)
    return replace(tasks, after=_read_order(table, tasks))


def _read_window(row: Row, dates: TaskDates, tasks: Tasks, at: int) -> None:
    """Read when a task may start and must end. One that is done once starts by its `next_due`."""
    takes_due = not (tasks.recurs[at] or row.has("latest") or row.has("finish_by"))
    for place, rule in enumerate(_WINDOW):
        column = "next_due" if rule == "latest" and takes_due else rule
        if not row.has(column):
            continue
        period = read_period(row, column, dates.calendar, takes_weekend=True)
        tasks.windows[at, place] = period
        if column == "next_due" and period < 1:
            tasks.windows[at, place] = 1
            warn(f"{tasks.places[at]}: {quote(tasks.names[at])} is overdue, and so due at once")
        elif day := read_day(row, column, dates.calendar):
            dates.stated[rule] = day
        elif period > max(tasks.fixed.shape[1], _FIRST_YEAR):
            cause = f"period {period} is far beyond the plan; if it is a date, write it as one"
            raise row.error(f"{cause}, such as 2027-03-22, and else leave it empty", column)


def _do_in_every_period(row: Row, dates: TaskDates, tasks: Tasks, at: int, has_life: bool) -> None:
    """Set the rules of a short job that recurs more often than once a period."""
    recurs = f"it recurs within a {dates.calendar.length}"
    if has_life:
        cause = f"{recurs}, but a part ages by whole periods"
        raise row.error(f"{cause}; leave out its life, or use a shorter period_length", "every")
    longest = dates.durations(tasks.fixed.shape[1]) if dates.duration else tasks.durations[at]
    if longest.max() > 1:
        raise row.error(f"{recurs}, but takes more than one; give a shorter duration", "duration")
    tasks.every[at] = 1
    if row.has("last_done"):
        _read_last_done(row, dates, tasks, at)
    if row.has("next_due"):
        read_next_due(row, dates, tasks, at)


def _read_recurrence(row: Row, limit: str, dates: TaskDates, tasks: Tasks, at: int) -> None:
    """Read when a task recurs. The column `limit` holds the longest gap between its starts."""
    calendar = dates.calendar
    if row.has(limit):
        every = read_span(row, limit, calendar, is_work=False)
        duration = tasks.durations[at, 0]
        if isinstance(every, Span):
            dates.every = every
        elif every < duration:
            cause = f"it takes {duration} periods, so it cannot start every {every}"
            raise row.error(cause, limit)
        else:
            tasks.every[at] = every
    if row.has("last_done"):
        _read_last_done(row, dates, tasks, at)
    elif row.has("next_due") and row.has("every"):
        usual = read_span(row, "every", calendar, is_work=False)
        tasks.last_done[at] = implied_last_done(row, dates, usual)
    elif row.has("next_due"):
        cause = "without every, next_due does not say how old the part is"
        raise row.error(f"{cause}; give last_done", "next_due")
    elif any(cell is not None for column in _PAST for cell in row.table.cells(column)):
        cause = "the value is missing, and the task may be due at any time"
        raise row.error(f"{cause}; give it, or write 0 if it has just been done", "last_done")
    if row.has("next_due"):
        read_next_due(row, dates, tasks, at)


def _read_last_done(row: Row, dates: TaskDates, tasks: Tasks, at: int) -> None:
    last = read_period(row, "last_done", dates.calendar, takes_weekend=True)
    if last > 0:
        cause = f"this is period {last}, but work before the plan is in period 0 or less"
        raise row.error(f"{cause}; for work within the plan, use fixed", "last_done")
    tasks.last_done[at] = last
    dates.has_last_done = True
    if day := read_day(row, "last_done", dates.calendar):
        dates.stated["last_done"] = day


def _read_order(table: Table, tasks: Tasks) -> Ints:
    """The pairs of `after`, sorted so that none comes before those that lead to it."""
    places = {name: at for at, name in enumerate(tasks.names)}
    earlier = {}
    for at, row in enumerate(table):
        names = listed_names(row, "after", places) if row.has("after") else []
        for name in names:
            if name not in places:
                raise row.error(f"there is no task {quote(name)}; {suggest(name, places)}", "after")
            if tasks.recurs[places[name]]:
                cause = f"{quote(name)} recurs, so it is not clear which of its starts is meant"
                raise row.error(f"{cause}; name a task that is done once", "after")
        earlier[at] = sorted({places[name] for name in names})
    try:
        order = list(graphlib.TopologicalSorter(earlier).static_order())
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        chain = " after ".join(quote(tasks.names[at]) for at in cycle[:12])
        if len(cycle) > 12:
            chain += " ..."
        cause = f"tasks wait for each other in a cycle: {chain}"
        raise table.rows[cycle[0]].error(cause, "after") from None
    return np.array([(first, at) for at in order for first in earlier[at]], np.int64).reshape(-1, 2)


def _check_recurrence(table: Table, jobs: Sequence[Job], tasks: Tasks) -> None:
    """Refuse a `last_done` where nothing recurs, and warn of cells that do not fit their task."""
    recurring = [row for row, recurs in zip(table, tasks.recurs, strict=True) if recurs]
    once = [row for row, recurs in zip(table, tasks.recurs, strict=True) if not recurs]
    if not recurring:
        table.irrelevant |= {"last_done", "age_cost"}
        if any("last_done" in row.cells for row in once):
            heading = table.headers["last_done"]
            raise table.error(
                f"there is a column {quote(heading)}, but no task recurs; give their intervals, "
                f"as in {how_to_map('every', 'Your heading')}, "
                f"or if each is done once, add {how_to_ignore(heading)}"
            )
    undated = [
        row
        for row, job, recurs in zip(table, jobs, tasks.recurs, strict=True)
        if recurs and job.repeats is None and not any(map(row.has, _PAST))
    ]
    warn_of(
        undated,
        "without a last_done, {} counts as done in period 0; if that is so, write 0",
    )
    for column in ("last_done", "age_cost"):
        warn_of(
            [row for row in once if column in row.cells],
            f"{column} is not used for {{}}, as a task without every or lifetime is done once",
        )


def warn_of(rows: Sequence[Row], sentence: str) -> None:
    """Give one warning for some rows. Their names take the place of the braces in the sentence."""
    if rows:
        names = named([row.text("task") for row in rows])
        warn(f"{rows[0].table.name}, {rows[0].label}: {sentence.format(names)}")
