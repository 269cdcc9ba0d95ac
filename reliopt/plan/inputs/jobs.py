"""Jobs that are shorter than a period: their hours, and how often they recur within one."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError, quote
from reliopt.files.inputs.headings import parse_heading
from reliopt.files.inputs.units import SECONDS
from reliopt.files.tables.numerals import is_numeral
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.time_units import own_quantity
from reliopt.models.lifetime.calendar import whole_months
from reliopt.plan.breaches import named
from reliopt.plan.calendar import DAY, MONTH, WORKDAY, Calendar
from reliopt.plan.inputs.amounts import WORK_HOURS
from reliopt.plan.inputs.times import read_seconds

_SHORT = 0.1  # the greatest share of a period that the duration of a short job takes
_MOST_TIMES = 1e6
_OF_ORDERS = {"no", "num", "number", "order", "id"}


class Job(NamedTuple):
    """What a task takes of a period, where that is less than the whole."""

    hours: float | None = None
    """Its `work`, each time that it is done."""
    seconds: float | None = None
    """Its `duration`, if that is less than half a period."""
    repeats: Floats | None = None
    """How many of its intervals each period holds, if any holds more than one."""

    @property
    def times(self) -> float:
        """How often it is done in a period, on average."""
        return 1.0 if self.repeats is None else float(self.repeats.clip(1).mean())

    @property
    def most_times(self) -> Floats:
        """How often it may fall due in each period. One figure stands for all."""
        return np.ones(1) if self.repeats is None else np.ceil(self.repeats - 1e-9)

    def is_short(self, calendar: Calendar) -> bool:
        """Whether its duration is far below a period."""
        return self.seconds is not None and self.seconds <= _SHORT * _usual_seconds(calendar)


def read_jobs(table: Table, calendar: Calendar, periods: int, takes_work: bool) -> list[Job]:
    """The job of each row. With `takes_work`, the column `work` holds hours."""
    lengths = period_seconds(calendar, periods) if calendar.length else None
    jobs = []
    for row in table:
        job = Job(read_hours(row, "work") if takes_work and row.has("work") else None)
        if lengths is not None:
            seconds = read_seconds(row, "duration", calendar)
            if seconds and 0 < seconds < _usual_seconds(calendar) / 2:
                job = job._replace(seconds=seconds)
            if job.hours is not None or job.is_short(calendar):
                job = job._replace(repeats=_repeats(row, calendar, lengths))
        jobs.append(job)
    return jobs


def about_rounding(names: Sequence[str], jobs: Sequence[Job], calendar: Calendar) -> list[str]:
    """What to tell of a plan that breaks a limit, if some durations count as far longer."""
    short = [name for name, job in zip(names, jobs, strict=True) if job.seconds]
    if not short:
        return []
    return [
        f"The duration of {named(short)} is under half a {calendar.length}, but is rounded up to a "
        "whole one except where jobs share a crew, so the work may fit in practice; "
        "use shorter periods, or give a crew's hours as work."
    ]


def has_hours(table: Table) -> bool:
    """Whether the column `work` holds hours. It may describe or number the work instead."""
    if "work" not in table.mapped and _OF_ORDERS & {
        *parse_heading(table.headers.get("work", "")).words
    }:
        return False
    cells = [table.defaults.get("work"), *table.cells("work")]
    return any(is_numeral(str(cell)) or own_quantity(cell) for cell in cells)


def read_hours(row: Row, column: str) -> float:
    """Hours of work. A plain number is in hours, unless its heading gives another unit."""
    own = own_quantity(cell := row.cell(column))
    unit = own.unit if own else row.table.heading_unit(column)
    if unit and unit.name not in WORK_HOURS:
        cause = f"a {unit.name} of work has no known number of hours"
        raise row.error(f"{cause}; give it in hours", column)
    if (hours := row.in_unit(column, "hour", 1)) < 0:
        raise row.error(f"{quote(cell)} is negative; give 0 or more", column)
    return hours


def limits_in_hours(resources: Mapping[str, object]) -> dict[str, object]:
    """The key `resources`, with a number of hours in the place of each limit such as "40 h"."""
    limits = dict(resources)
    for name, limit in resources.items():
        if own_quantity(limit):
            try:
                limits[name] = read_hours(Row(Table("", {}), "", {name: limit}), name)
            except InputError as error:
                raise InputError(error.cause, key=f"resources.{name}") from None
    return limits


def period_seconds(calendar: Calendar, periods: int) -> Floats:
    """The length of each period. A workday has 24 hours."""
    if not (calendar.start and calendar.months):
        return np.full(periods, _usual_seconds(calendar), float)
    days = np.diff(calendar.first_days(np.arange(1, periods + 2)))
    return np.asarray(days.astype(float) * SECONDS[DAY])


def _usual_seconds(calendar: Calendar) -> float:
    return SECONDS[DAY] if calendar.length == WORKDAY else calendar.seconds


def _repeats(row: Row, calendar: Calendar, lengths: Floats) -> Floats | None:
    """How many of a task's intervals each period holds, or None if none holds more than one."""
    every = read_seconds(row, "every", calendar)
    if not every or every < 0:
        return None
    is_in_months = every >= SECONDS[MONTH] and whole_months(every)
    if is_in_months and calendar.months:
        lengths = np.full(len(lengths), calendar.seconds)
    repeats = lengths / every
    if repeats.max() > _MOST_TIMES:
        cause = f"it would be done over {_MOST_TIMES:,.0f} times in a {calendar.length}"
        raise row.error(f"{cause}; check the unit", "every")
    is_each_workday = calendar.length == WORKDAY and every == SECONDS[DAY]
    return repeats if is_each_workday or repeats.max() > 1 + 1e-9 else None
