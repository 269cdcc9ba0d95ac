"""Reads the periods: how many there are, which are closed, and the limits and set-ups in each."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from reliopt._support.arrays import Flags, Floats
from reliopt.core.errors import InputError, quote, suggest, warn
from reliopt.files.tables.dates import parse_moment, serial_moment
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.unused import how_to_map
from reliopt.plan.calendar import DAY, QUARTER, WORKDAY, YEAR, Calendar
from reliopt.plan.inputs.declarations import PERIOD_COLUMNS
from reliopt.plan.inputs.jobs import read_hours
from reliopt.plan.inputs.times import MOST_PERIODS, read_day, read_key, read_period


def period_column(table: Table, calendar: Calendar) -> str:
    """The column that gives each row's period: `period`, `date`, or one such as `week`."""
    present = [column for column in PERIOD_COLUMNS if table.has(column)]
    if not present:
        raise table.missing("period")
    length = DAY if calendar.length == WORKDAY else calendar.length
    for column in ("period", "date" if calendar.start else "period", length):
        if column in present:
            return column
    present = [column for column in present if column not in (QUARTER, YEAR)] or present
    counters = [column for column in present if column != "date"] or present
    is_dated = table.rows and read_day(table.rows[0], counters[0], calendar)
    if is_dated or (len(counters) == 1 and not length):
        return counters[0]
    headings = " or ".join(quote(table.headers[column]) for column in present)
    fix = how_to_map("period", table.headers[counters[0]])
    raise table.error(f"it is not known whether {headings} counts the periods; if so, add {fix}")


class Periods:
    """The periods of a plan, from their `table`, or else from their number, which is `given`."""

    def __init__(self, given: Any, table: Table | None, calendar: Calendar) -> None:
        self.table = table
        self.calendar = calendar
        self.rows = [] if table is None else self._in_order(table, calendar)
        if table is None and (isinstance(given, bool) or given not in range(1, MOST_PERIODS + 1)):
            cause = "this key is missing" if given is None else f"{quote(given)} will not do"
            fix = f"give a whole number up to {MOST_PERIODS:,}, or a table of the periods"
            raise InputError(f"{cause}; {fix}", key="periods")
        self.count: int = len(self.rows) or int(given)

    @staticmethod
    def _in_order(table: Table, calendar: Calendar) -> list[Row]:
        column = period_column(table, calendar)
        rows: dict[int, Row] = {}
        for row in table:
            if not 1 <= (period := read_period(row, column, calendar)) <= MOST_PERIODS:
                raise row.error(f"period {period} is not from 1 to {MOST_PERIODS:,}", column)
            if (earlier := rows.setdefault(period, row)) is not row:
                raise row.error(f"period {period} is in {earlier.label} too", column)
        if missing := [at for at in range(1, max(rows, default=1) + 1) if at not in rows]:
            cause = f"there is no row for {calendar.in_words(missing)}"
            raise table.error(f"{cause}; list every period, as the last row ends the plan")
        return [rows[period] for period in sorted(rows)]

    def closed(self, listed: object, calendar: Calendar) -> Flags:
        """The periods that their rows close, and those that are `listed` in the key `closed`."""
        closed = np.array([row.flag("closed") for row in self.rows] or [False] * self.count)
        if not isinstance(listed, list | tuple):
            listed = [] if listed is None else [listed]
        for item in listed:
            if isinstance(item, int | float):
                day = serial_moment(item)
            else:
                day = parse_moment(item, "closed")
            if calendar.length == WORKDAY and day and day.weekday() > 4:
                continue  # a holiday at a weekend closes no workday
            if not (period := read_key(item, "closed", calendar, self.count)):
                raise InputError(f"{quote(item)} is before the plan", key="closed")
            closed[period - 1] = True
        return closed

    def limits(self, resource: str, usual: float | None, in_hours: bool = False) -> Floats:
        """The most of a resource in each period. `usual` stands in for an empty cell."""
        limits = np.full(self.count, usual or 0.0)
        for at, row in enumerate(self.rows):
            if row.has(resource):
                limits[at] = read_hours(row, resource) if in_hours else row.amount(resource)
            elif usual is None and not row.flag("closed"):
                fix = f"fill it in, or give its usual limit as resources.{resource}"
                raise row.error(f"the limit is missing; {fix}", resource)
        return limits

    def setup_costs(self, given: float | Mapping[str, float], groups: list[str]) -> Floats:
        """By period and group. `given` is for all groups or by name, and a cell comes before it."""
        usual = _by_group(given, groups) if isinstance(given, Mapping) else [given] * len(groups)
        costs = np.tile(np.array(usual, float), (self.count, 1))
        for at, row in enumerate(self.rows):
            if row.has("setup_cost"):
                costs[at] = row.amount("setup_cost")
        return costs


def _by_group(given: Mapping[str, float], groups: Iterable[str]) -> list[float]:
    for name in given:
        if name not in groups:
            cause = f"no task has the group {quote(name)}; {suggest(name, filter(None, groups))}"
            raise InputError(cause, key=f"setup_cost.{name}")
    if free := [name for name in groups if name and name not in given]:
        cause = f"the group {quote(free[0])} has none, so it may be 0 or unknown"
        raise InputError(f"{cause}; give it one, which may be 0", key="setup_cost")
    if "" in groups and "" not in given:
        warn("tasks without a group have no setup_cost, so it counts as 0")
    return [given.get(name, 0.0) for name in groups]
