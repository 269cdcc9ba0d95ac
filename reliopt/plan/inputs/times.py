"""Reads periods, which may be dates, and lengths of time, which may have units."""

import datetime
import math
import re
from collections.abc import Iterator

from reliopt._support.numbers import counted
from reliopt.core.errors import InputError, quote, suggest, warn
from reliopt.files.inputs.dimensions import own_unit
from reliopt.files.inputs.units import SECONDS, SPELLINGS
from reliopt.files.tables.dates import parse_moment, read_moment, serial_moment
from reliopt.files.tables.numerals import is_numeral
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.time_units import own_quantity
from reliopt.files.tables.units import label_of
from reliopt.files.words import hyphenated
from reliopt.models.lifetime.calendar import whole_months
from reliopt.plan.calendar import DAY, LENGTHS, MONTH, QUARTER, WEEK, WORKDAY, YEAR, Calendar, Span

MOST_PERIODS = 10_000
_FAR = 1_000_000
_SPELLINGS = SPELLINGS | dict.fromkeys(("workday", "workdays", "work-day", "working-day"), WORKDAY)
_SPELLINGS |= {"daily": DAY, "weekly": WEEK, "monthly": MONTH, "yearly": YEAR, "annual": YEAR}
_SPELLINGS |= dict.fromkeys(("quarter", "quarters", "quarterly"), QUARTER)
_WORKDAYS = re.compile(r"(.+?) ?work(?:ing)?[ -]?days?", re.IGNORECASE)
_IN_PERIODS = ("duration", "every", "max_every", "age_cost")
_LITTLE = 0.05  # the share of an interval that rounding may take without a word
_YEARS = range(1700, 9000)


def read_calendar(start_date: object, period_length: object) -> Calendar:
    """The calendar that these two keys give."""
    length = _SPELLINGS.get(hyphenated(str(period_length)), "")
    if period_length is not None and length not in LENGTHS:
        cause = f"{quote(period_length)} is no length of a period"
        raise InputError(f"{cause}; {suggest(period_length, LENGTHS)}", key="period_length")
    if start_date is None:
        return Calendar(None, length)
    if not (moment := parse_moment(start_date, "start_date")) or moment.year not in _YEARS:
        cause = f"{quote(start_date)} is no date; write one such as 2027-01-04"
        raise InputError(cause, key="start_date")
    if not length:
        cause = f"dates need a period_length; give one of {', '.join(LENGTHS)}"
        raise InputError(cause, key="start_date")
    return Calendar(moment.date(), length)


def check_time_headings(table: Table, calendar: Calendar, time_unit: str) -> Iterator[InputError]:
    """An error for each column whose numbers would count periods, but may be something else."""
    lengths = {calendar.length, DAY} if calendar.length == WORKDAY else {calendar.length}
    table.own_measures = {"period", WORKDAY, QUARTER}
    for column, declared in table.inputs.items():
        is_time = declared.power_of_time and table.role == "tasks"
        if not (table.has(column) and (is_time or declared.dimension == "date")):
            continue
        unit = table.unit(column)
        label = label_of(table, column)
        if declared.dimension == "date":
            has_numbers = any(is_numeral(str(cell)) for cell in table.cells(column))
            if unit.time and calendar.length and unit.time not in lengths and has_numbers:
                cause = f"{label} counts {unit.time}s, but a period is a {calendar.length}"
                yield table.error(f"{cause}; give dates, or numbers of periods")
        elif (measure := own_unit(declared, unit)) not in ("", "period", calendar.length):
            if column in _IN_PERIODS or table.has("corrective_cost"):
                cause = f"{label} cannot be converted to periods"
                fix = (
                    'set period_length = "workday"' if measure == WORKDAY else "give it in periods"
                )
                yield table.error(f"{cause}; {fix}, or use a unit of the calendar, such as days")
        elif column in _IN_PERIODS and not unit and time_unit and not {"", time_unit} & lengths:
            cells = [table.defaults.get(column), *table.cells(column)]
            if any(is_numeral(str(cell)) for cell in cells):
                cause = f"{label} may count periods, or {time_unit}s as time_unit says"
                yield table.error(f"{cause}; give it a unit: {calendar.length}s or {time_unit}s")


def read_day(row: Row, column: str, calendar: Calendar) -> datetime.date | None:
    """The date in a cell, or None if it holds none. A plan with dates takes serial numbers too."""
    cell = row.cell(column)
    if isinstance(cell, int | float) or is_numeral(str(cell)):
        moment = serial_moment(row.number(column)) if calendar.start else None
    else:
        moment = read_moment(row, column)
    return moment.date() if moment else None


def read_period(row: Row, column: str, calendar: Calendar, takes_weekend: bool = False) -> int:
    """A period, counted from 1, or the one that holds a date.

    Where periods are workdays, a date at a weekend is refused, or else counts to its Friday.
    Where they are years, a number such as 2030 is the period that begins in that year.
    """
    if not (day := read_day(row, column, calendar)):
        if isinstance(cell := row.cell(column), str) and not is_numeral(cell):
            cause = f"{quote(cell)} is neither a period nor a date; write one such as 12"
            raise row.error(f"{cause} or 2027-03-22" if calendar.start else cause, column)
        number = row.whole(column, -_FAR, _FAR)
        if calendar.length == YEAR and calendar.start and number in _YEARS:
            return number - calendar.start.year + 1
        return number
    if not calendar.start:
        raise row.error("a date needs the keys start_date and period_length; give them", column)
    is_off = calendar.length == WORKDAY and day.weekday() > 4
    if is_off and not takes_weekend:
        raise row.error(f"{day} is a {day:%A}, which is no workday", column)
    return calendar.period_of(day)


def read_key(value: object, key: str, calendar: Calendar, periods: int) -> int:
    """The period in the value of a key: 0, or one of the plan. A weekend counts to its Friday."""
    row = Row(Table("", {}, defaults={key: value}), "", {})
    try:
        period = read_period(row, key, calendar, takes_weekend=True)
    except InputError as error:
        raise InputError(error.cause, key=key) from None
    if not 0 <= period <= periods:
        cause = f"period {period} is outside the plan, which runs from 1 to {periods}"
        raise InputError(cause, key=key)
    return period


def read_span(row: Row, column: str, calendar: Calendar, is_work: bool) -> int | Span:
    """A number of periods, or a span of the calendar if the time has a unit and the plan has dates.

    A time is rounded up if it `is_work`, and else down.
    """
    cell = row.cell(column)
    if calendar.length == WORKDAY and (found := _WORKDAYS.fullmatch(str(cell))):
        return row.with_only(column, found[1]).whole(column, 1, _FAR)
    own = own_quantity(cell)
    if not (unit := own.unit if own else row.table.heading_unit(column)):
        return row.whole(column, 1, _FAR)
    if not calendar.length:
        cause = f"this is in {unit.name}s, but the length of a period is not known"
        raise row.error(f"{cause}; give period_length", column)
    seconds = row.in_unit(column, "second", 1)
    in_workdays = is_work and calendar.length == WORKDAY and SECONDS[unit.name] <= SECONDS[DAY]
    periods = seconds / (SECONDS[DAY] if in_workdays else calendar.seconds)
    if calendar.start and not in_workdays and 0 < periods <= _FAR:
        months = whole_months(seconds) if SECONDS[unit.name] >= SECONDS[MONTH] else 0
        return Span(months, _rounded(seconds / SECONDS[DAY], is_work))
    whole = _rounded(periods, is_work)
    if calendar.length == WORKDAY and not is_work:  # a weekend may fall within any odd days
        weeks, days = divmod(math.floor(seconds / SECONDS[DAY] + 1e-9), 7)
        whole = 5 * weeks + max(days - 2, 0)
    taken = f"{quote(cell)} counts as {counted(whole, calendar.length)}"
    if not 1 <= whole <= _FAR:
        raise row.error(f"{taken}; give a number of {calendar.length}s, from 1 to {_FAR:,}", column)
    if whole < (1 - _LITTLE) * periods:
        fix = f"so that it is never exceeded; for more, give a number of {calendar.length}s"
        if row.table.made.setdefault(("rounded", column), row) is row:
            warn(str(row.error(f"{taken}, {fix}", column)))
    return whole


def read_seconds(row: Row, column: str, calendar: Calendar) -> float | None:
    """A time with a unit, in seconds; None if the row has none, or it counts periods."""
    if not row.has(column):
        return None
    cell = row.cell(column)
    if calendar.length == WORKDAY and _WORKDAYS.fullmatch(str(cell)):
        return None
    has_unit = own_quantity(cell) or row.table.heading_unit(column)
    return row.in_unit(column, "second", 1) if has_unit else None


def per_period(row: Row, column: str, calendar: Calendar) -> float:
    """A cost for each period, from one for each period or for some unit of time."""
    own = own_quantity(row.cell(column))
    if not (unit := own.unit if own else row.table.heading_unit(column)):
        return row.amount(column)
    if not calendar.length:
        cause = f"this is per {unit.name}, but the length of a period is not known"
        raise row.error(f"{cause}; give period_length", column)
    if (per_second := row.in_unit(column, "second", -1)) < 0:
        raise row.error(f"{quote(row.cell(column))} is negative; give 0 or more", column)
    return per_second * calendar.seconds


def _rounded(number: float, up: bool) -> int:
    return math.ceil(number - 1e-9) if up else math.floor(number + 1e-9)
