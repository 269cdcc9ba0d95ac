"""Reads the periods: how many there are, which are closed, and the limits and set-ups in each."""

from collections.abc import Iterable, Mapping
from numbers import Real

import numpy as np

from reliopt._support.arrays import Flags, Floats
from reliopt.core.errors import InputError, quote, suggest, warn
from reliopt.files.tables.cells import UNREAD
from reliopt.files.tables.dates import parse_moment
from reliopt.files.tables.table import Row, Table
from reliopt.files.words import split_heading
from reliopt.plan.calendar import WORKDAY, Calendar
from reliopt.plan.inputs.times import MOST_PERIODS, read_key, read_period

COLUMNS = ("period", "closed", "setup_cost")

_OTHER_HEADINGS = ("date", "day", "week", "month")


def period_column(table: Table) -> str:
    """The column `period`, or else one with a heading such as `week` or `date`."""
    others = filter(None, map(table.column_headed, _OTHER_HEADINGS))
    if table.has("period") or not (column := next(others, "")):
        table.require("period")
        return "period"
    return column


class Periods:
    """`given` is their number, or a table with a row for each."""

    def __init__(self, given: Table | object, calendar: Calendar) -> None:
        self.table = given if isinstance(given, Table) else None
        self.rows: list[Row] = self._in_order(given, calendar) if isinstance(given, Table) else []
        if not self.table and (
            isinstance(given, bool)
            or not isinstance(given, Real)
            or given not in range(1, MOST_PERIODS + 1)
        ):
            cause = "this key is missing" if given is None else f"{quote(given)} will not do"
            fix = f"give a whole number up to {MOST_PERIODS:,}, or a table of the periods"
            raise InputError(f"{cause}; {fix}", key="periods")
        self.count: int = len(self.rows) or int(given)  # type: ignore[call-overload]

    @staticmethod
    def _in_order(table: Table, calendar: Calendar) -> list[Row]:
        column, rows = period_column(table), dict[int, Row]()
        for row in table:
            if not 1 <= (period := read_period(row, column, calendar)) <= MOST_PERIODS:
                raise row.error(f"period {period} is not from 1 to {MOST_PERIODS:,}", column)
            if (earlier := rows.setdefault(period, row)) is not row:
                raise row.error(f"period {period} is in {earlier.label} too", column)
        if missing := [at for at in range(1, max(rows, default=1) + 1) if at not in rows]:
            cause = f"there is no row for {calendar.in_words(missing)}"
            raise table.error(f"{cause}; list every period, as the last row ends the plan")
        return [rows[period] for period in sorted(rows)]

    def other_headings(self) -> list[str]:
        """The names of its further columns, each of which may be a resource."""
        table = self.table
        own = (
            [c for c in table.headers if c.startswith(UNREAD) and c not in table.read]
            if table
            else []
        )
        return [split_heading(table.headers[column])[0] for column in own if table]

    def closed(self, listed: object, calendar: Calendar) -> Flags:
        """The periods that their rows close, and those that are `listed` in the key `closed`."""
        closed = np.array([row.flag("closed") for row in self.rows] or [False] * self.count)
        for item in (
            [] if listed is None else listed if isinstance(listed, list | tuple) else [listed]
        ):
            day = None if isinstance(item, Real) else parse_moment(item, "closed")
            if calendar.length == WORKDAY and day and day.weekday() > 4:
                continue  # a holiday at a weekend closes no workday
            if not (period := read_key(item, "closed", calendar, self.count)):
                raise InputError(f"{quote(item)} is before the plan", key="closed")
            closed[period - 1] = True
        return closed

    def unit_of(self, resource: str) -> str:
        """The unit in the heading of a resource's limits, if any."""
        column = self.table and (
            resource if self.table.has(resource) else self.table.column_headed(resource)
        )
        return self.table.units.get(column, "") if self.table and column else ""

    def limits(self, resource: str, usual: float | None) -> Floats:
        """The most of a resource in each period. `usual` stands in for an empty cell."""
        column = resource if not self.table or self.table.has(resource) else None
        column = column or (self.table and self.table.column_headed(resource)) or resource
        limits = np.full(self.count, usual or 0.0)
        for at, row in enumerate(self.rows):
            if row.has(column):
                limits[at] = row.amount(column)
            elif usual is None and not row.flag("closed"):
                fix = f"fill it in, or give its usual limit as resources.{resource}"
                raise row.error(f"the limit is missing; {fix}", column)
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
    if free := [name for name in groups if name not in given]:
        whose = f"the group {quote(free[0])} has" if free[0] else "tasks without a group have"
        warn(f"{whose} no setup_cost, so it counts as 0")
    return [given.get(name, 0.0) for name in groups]
