"""Reads the table of tasks."""

import graphlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.core.errors import quote, suggest, warn
from reliopt.files.tables.lists import listed_names, listed_numbers
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.time_units import SECONDS
from reliopt.models.lifetime.families import PARAMETERS
from reliopt.models.lifetime.reading import has_life, read_life, warn_of_poor_fit
from reliopt.models.lifetime.time_unit import read_time_unit
from reliopt.plan.breaches import named
from reliopt.plan.calendar import Calendar, Span
from reliopt.plan.dates import TaskDates
from reliopt.plan.inputs.times import read_day, read_period, read_span
from reliopt.plan.inputs.work import fix_start, read_start
from reliopt.plan.model import Needs, Tasks

_WINDOW = ("earliest", "latest", "finish_by")
COLUMNS = (
    *("task", "duration", "cost", *_WINDOW, "after", "unit", "group", "fixed"),
    *("every", "last_done", "lifetime", "corrective_cost", "age_cost", *PARAMETERS),
)

_FIRST_YEAR = 1900  # a greater number may be a year, or a date as a spreadsheet counts it
_MOST_CELLS = 30_000_000


def read_tasks(table: Table, calendar: Calendar, periods: int) -> Tasks:
    """The tasks, yet without groups and units, and without the periods of what they date."""
    if not table.rows:
        raise table.error("there are no tasks")
    if len(table) * periods > _MOST_CELLS:
        cause = f"{len(table):,} tasks in {periods:,} periods are too many"
        raise table.error(f"{cause}; use longer periods, or a shorter plan")
    table.require("task")
    names, places = table.unique_names("task"), [f"{table.name}, {row.label}" for row in table]
    tasks = Tasks.done_once(names, places, np.ones((len(names), periods), np.int32))
    pace = _pace(table, calendar)
    for at, row in enumerate(table):
        dates = TaskDates(calendar)
        duration = read_span(row, "duration", calendar, True) if row.has("duration") else 1
        if isinstance(duration, Span):
            dates.duration = duration
        else:
            tasks.durations[at] = duration
        tasks.costs[at] = row.amount("cost") if row.has("cost") else 0.0
        _read_window(row, dates, tasks, at)
        tasks.recurs[at] = row.has("every") or has_life(row, "lifetime")
        if tasks.recurs[at]:
            _read_recurrence(row, dates, tasks, at)
        if dates.stated or dates.every or dates.duration:
            tasks.dates[at] = dates
        if has_life(row, "lifetime"):
            _read_failures(row, pace, tasks, at)
        for item in listed_numbers(row, "fixed") if row.has("fixed") else ():
            start = read_start(_alone(row, "fixed", item), "fixed", at, calendar)
            fix_start(start, tasks, calendar, tasks.fixed)
    tasks.windows[:, 0] = tasks.windows[:, 0].clip(1)
    _warn_of_cells(table, tasks)
    return replace(tasks, after=_read_order(table, tasks))


def _read_window(row: Row, dates: TaskDates, tasks: Tasks, at: int) -> None:
    for place, column in enumerate(_WINDOW):
        if not row.has(column):
            continue
        tasks.windows[at, place] = period = read_period(
            row, column, dates.calendar, takes_weekend=True
        )
        if day := read_day(row, column):
            dates.stated[column] = day
        elif period > max(tasks.fixed.shape[1], _FIRST_YEAR):
            cause = f"period {period} is far beyond the plan; if it is a date, write it as one"
            raise row.error(f"{cause}, such as 2027-03-22, and else leave it empty", column)


def _alone(row: Row, column: str, item: object) -> Row:
    """A row with one item of a list in place of the list."""
    return Row(row.table, row.label, {column: item})


def _pace(table: Table, calendar: Calendar) -> float:
    """How much a part ages in a period. A life without a unit is in periods."""
    if not table.has("lifetime") or not (unit := read_time_unit(table, None, ["lifetime"])):
        return 1.0
    if not calendar.length:
        cause = f"the lives are in {unit}s, but the length of a period is not known"
        raise table.error(f"{cause}; give period_length")
    return calendar.seconds / SECONDS[unit]


def _read_recurrence(row: Row, dates: TaskDates, tasks: Tasks, at: int) -> None:
    if row.has("every"):
        every, duration = read_span(row, "every", dates.calendar, False), tasks.durations[at, 0]
        if isinstance(every, Span):
            dates.every = every
        elif every < duration:
            cause = f"it takes {duration} periods, so it cannot start every {every}"
            raise row.error(cause, "every")
        else:
            tasks.every[at] = every
    if not row.has("last_done") and any(cell is not None for cell in row.table.cells("last_done")):
        cause = "the value is missing, and the task may be due at any time"
        raise row.error(f"{cause}; give it, or write 0 if it has just been done", "last_done")
    if row.has("last_done"):
        tasks.last_done[at] = last = read_period(
            row, "last_done", dates.calendar, takes_weekend=True
        )
        if day := read_day(row, "last_done"):
            dates.stated["last_done"] = day
        if last > 0:
            cause = f"this is period {last}, but work before the plan is in period 0 or less"
            raise row.error(f"{cause}; for work within the plan, use fixed", "last_done")
    tasks.age_costs[at] = row.amount("age_cost") if row.has("age_cost") else 0.0


def _read_failures(row: Row, pace: float, tasks: Tasks, at: int) -> None:
    """Price the failures of a part that is repaired to as bad as old."""
    if not row.has("corrective_cost"):
        raise row.error("a lifetime needs the cost of each failure; give one", "corrective_cost")
    life, cost = read_life(row, "lifetime"), row.amount("corrective_cost")
    warn_of_poor_fit(life)
    ages = np.add.outer([0, 1 - tasks.last_done[at]], np.arange(tasks.first_failures.shape[1]))
    later, first = hazards = life.cumulative_hazard(pace * ages.ravel()).reshape(ages.shape)
    if not (cost * hazards < 1e100).all():
        cause = f"this life is over by the age of {ages[~(cost * hazards < 1e100)].min()} periods"
        fix = "give a life without an end, such as weibull, or give only every"
        raise row.error(f"{cause}, after which failures have no end; {fix}", "lifetime")
    tasks.later_failures[at], tasks.first_failures[at] = cost * later, cost * (first - first[0])


def _read_order(table: Table, tasks: Tasks) -> Ints:
    """The pairs of `after`, sorted so that none comes before those that lead to it."""
    places, earlier = {name: at for at, name in enumerate(tasks.names)}, {}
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
        cause = f"tasks wait for each other in a cycle: {chain}{' ...' * (len(cycle) > 12)}"
        raise table.rows[cycle[0]].error(cause, "after") from None
    return np.array([(first, at) for at in order for first in earlier[at]], np.int64).reshape(-1, 2)


def _warn_of_cells(table: Table, tasks: Tasks) -> None:
    """Warn of the cells that are not used, and of those whose absence changes the answer."""

    def tell(flags: Sequence[bool], sentence: str) -> None:
        if any(flags):
            own = [name for name, flag in zip(tasks.names, flags, strict=True) if flag]
            label = table.rows[list(flags).index(True)].label
            warn(f"{table.name}, {label}: {sentence.format(named(own))}")

    rows = list(zip(table, tasks.recurs.tolist(), strict=True))
    tell(
        [recurs and not row.has("last_done") for row, recurs in rows],
        "without a last_done, {} counts as done in period 0; if that is so, write 0",
    )
    for column in {"last_done", "age_cost"} & table.read:
        tell(
            [column in row.cells and not recurs for row, recurs in rows],
            f"{column} is not used for {{}}, as a task without every or lifetime is done once",
        )
    if "corrective_cost" in table.read:
        tell(
            ["corrective_cost" in row.cells and not has_life(row, "lifetime") for row in table],
            "corrective_cost is not used for {}, as there is no lifetime",
        )
    tell(
        [
            bool(table.read & {*PARAMETERS} & {*row.cells}) and not has_life(row, "lifetime")
            for row in table
        ],
        "the parameters of {} are not used, as there is no lifetime; give one, such as weibull",
    )
    if "cost" in table.read:
        tell(
            [recurs and not row.has("cost") for row, recurs in rows],
            "the empty cost of {} counts as 0; if that is meant, write 0",
        )


def read_needs(table: Table, tasks: Tasks, resources: Sequence[str], limits: Floats) -> Needs:
    """What each task needs. `limits` are by period and resource."""
    ends, cells, amounts, highest = [0], list[int](), list[float](), limits.max(axis=0).tolist()
    periods = len(limits)
    for row, duration in zip(table, tasks.durations[:, 0].tolist(), strict=True):
        for at, name in enumerate(resources):
            own = _profile(row, name, duration, periods) if row.has(name) else []
            if max(own, default=0) > highest[at] * (1 + 1e-12):
                cause = f"{quote(row.text('task'))} needs {max(own):g} of {name}"
                raise row.error(f"{cause}, but no period has more than {highest[at]:g}", name)
            cells += [step * len(resources) + at for step, amount in enumerate(own) if amount]
            amounts += filter(None, own)
        ends.append(len(cells))
    pointers = np.array(ends, np.int32)[:, None].repeat(periods, axis=1)
    return Needs(pointers[:-1], pointers[1:], np.array(cells, np.int32), np.array(amounts, float))


def _profile(row: Row, resource: str, duration: int, periods: int) -> list[float]:
    """The need in each period of the work."""
    items, cell = listed_numbers(row, resource), row.cell(resource)
    if items == [cell]:
        return [row.amount(resource)] * min(duration, periods)
    if len(items) != duration:
        cause = f"the list has {len(items)} needs, but the duration is {duration}"
        raise row.error(f"{cause}; give one number, or one for each period of the work", resource)
    return [_alone(row, resource, item).amount(resource) for item in items]
