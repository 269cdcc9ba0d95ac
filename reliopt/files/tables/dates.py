"""Dates as people write them. A column settles whether the day or the month comes first."""

import contextlib
import datetime
import functools
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError, quote
from reliopt.files.tables.numerals import is_numeral
from reliopt.files.tables.table import Row, Table
from reliopt.files.words import identifier

EPOCH = datetime.datetime(1970, 1, 1)
A_DATE = "is not a date; write one such as 2024-01-31"

_DAY_FIRST, _MONTH_FIRST = "day first", "month first"
_NUMERIC = re.compile(r"([0-9]{1,2})([./-]) ?([0-9]{1,2})\2 ?([0-9]{4})\.?")
_YEAR_FIRST = re.compile(r"([0-9]{4})([./-])([0-9]{1,2})\2([0-9]{1,2})")
_TIME = re.compile(
    r"(?:,? |T)([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:\.[0-9]+)?)?"
    r"(?: ?([ap])m)?(?:Z|[+-][0-9]{2}:?[0-9]{2})?$",
    re.IGNORECASE,
)
_WITH_MONTH_NAME = (
    *("%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y"),
    *("%b %d, %Y", "%B %d, %Y", "%b %d %Y", "%B %d %Y"),
)
_SERIAL_ZERO = datetime.datetime(1899, 12, 30)
_SERIALS = 20_000, 80_000  # from 1954 to 2119


class _Interpretations(NamedTuple):
    """What a text means in each order that gives a real date."""

    by_order: Mapping[str, datetime.datetime]
    dotted: bool = False

    @property
    def is_ambiguous(self) -> bool:
        return len(set(self.by_order.values())) > 1


def read_moment(row: Row, column: str) -> datetime.datetime | None:
    """The date and the time of day in a cell, or None if the cell is no date.

    The other dates of the column, or else of the table, settle one such as 01/02/2030.
    """
    text = identifier(row.cell(column))
    readings = _interpret(text)
    orders = _orders(row.table, column) if readings.is_ambiguous and column in row.cells else set()
    try:
        return _settled(text, readings, orders)
    except InputError as error:
        raise row.error(error.cause, column) from None


def read_date(row: Row, column: str) -> datetime.datetime | None:
    """The moment in a column that holds only dates, so that a number is a spreadsheet's serial."""
    if (moment := read_moment(row, column)) or not is_numeral(row.text(column)):
        return moment
    return serial_moment(row.number(column))


def read_seconds(table: Table, column: str) -> Floats:
    """What `read_date` finds in each row, in seconds since 1970; NaN for an empty cell.

    Each day and each time of day is read once, however many rows have it.
    """
    midnights: dict[str, float] = {}
    clocks: dict[str, int | None] = {}
    seconds = np.full(len(table), np.nan)
    for at, cell in enumerate(table.cells(column)):
        if cell is None:
            continue
        day = text = str(cell)
        clock = 0
        if ":" in text and (found := _TIME.search(text)):
            if found[0] not in clocks:
                clocks[found[0]] = _seconds_of_day(found)
            if (known := clocks[found[0]]) is not None:
                day, clock = text[: found.start()] + " at", known
        if day not in midnights:
            row = table.rows[at]
            if (moment := read_date(row, column)) is None:
                raise row.error(f"{quote(row.cell(column))} {A_DATE}", column)
            midnights[day] = (moment - EPOCH).total_seconds() - clock
        seconds[at] = midnights[day] + clock
    return seconds


def _seconds_of_day(clock: re.Match[str]) -> int | None:
    """The seconds from midnight to a time of day, or None if no day has that time."""
    hour, minute, second = _time_of_day(clock)
    is_real = hour < 24 and minute < 60 and second < 60
    return (hour * 60 + minute) * 60 + second if is_real else None


def is_date(cell: object) -> bool:
    """Whether a cell is written as a date, in any order of day and month."""
    return bool(_interpret(identifier(cell)).by_order)


def parse_moment(value: object, key: str) -> datetime.datetime | None:
    """The date and the time of day in the value of a key, or None if it is no date."""
    try:
        return _settled(identifier(value), _interpret(identifier(value)), set())
    except InputError as error:
        raise InputError(error.cause, key=key) from None


def serial_moment(number: float) -> datetime.datetime | None:
    """The date that a spreadsheet counts by this number, unless it is far from our time."""
    first, last = _SERIALS
    return _SERIAL_ZERO + datetime.timedelta(number) if first <= number <= last else None


def _settled(text: str, readings: _Interpretations, orders: set[str]) -> datetime.datetime | None:
    """The one meaning of a text, given the `orders` of day and month that other dates prove."""
    if not readings.is_ambiguous:
        return next(iter(readings.by_order.values()), None)
    if len(orders) == 1:
        return readings.by_order[next(iter(orders))]
    if readings.dotted and not orders:  # where dates have dots, the day comes first
        return readings.by_order[_DAY_FIRST]
    one, other = (moment.date() for moment in readings.by_order.values())
    words = " or ".join(f"{day.day} {day:%B} {day.year}" for day in (one, other))
    others = "the other dates come in both orders" if orders else "no other date settles it"
    raise InputError(f"{quote(text)} could be {words}, and {others}; write {one} or {other}")


def _orders(table: Table, column: str) -> set[str]:
    """The orders that the dates of a column prove, or failing that, those of the whole table."""
    if (key := ("order of dates", column)) not in table.made:
        own = _proven(table.cells(column))
        table.made[key] = own or _proven(
            cell for each in table.headers for cell in table.cells(each)
        )
    orders: set[str] = table.made[key]
    return orders


def _proven(cells: Iterable[object]) -> set[str]:
    """The orders of day and month in those cells that can be read in only one."""
    texts = {day[0] for cell in cells if isinstance(cell, str) and (day := _NUMERIC.match(cell))}
    readings = (_interpret(identifier(text)).by_order for text in texts)
    return {order for each in readings if len(each) == 1 for order in each}


@functools.lru_cache(maxsize=4096)
def _interpret(text: str) -> _Interpretations:
    """Each date and time that a text could mean."""
    clock = _TIME.search(text)
    day, time = text[: clock.start()] if clock else text, _time_of_day(clock)
    if found := _NUMERIC.fullmatch(day):
        one, other, year = int(found[1]), int(found[3]), int(found[4])
        dates = {_DAY_FIRST: (year, other, one), _MONTH_FIRST: (year, one, other)}
    elif first := _YEAR_FIRST.fullmatch(day):
        dates = {"year first": (int(first[1]), int(first[3]), int(first[4]))}
    else:
        dates = _by_month_name(day)
    by_order = {}
    for order, date in dates.items():
        with contextlib.suppress(ValueError):
            by_order[order] = datetime.datetime(*date, *time)
    return _Interpretations(by_order, dotted=bool(found and found[2] == "."))


def _time_of_day(clock: re.Match[str] | None) -> tuple[int, int, int]:
    if not clock:
        return 0, 0, 0
    hour = int(clock[1])
    if clock[4]:  # am or pm
        hour = hour % 12 + (12 if clock[4] in "pP" else 0)
    return hour, int(clock[2]), int(clock[3] or 0)


def _by_month_name(text: str) -> dict[str, tuple[int, int, int]]:
    """The year, month and day of a date such as 24 Aug 2027, if the text is one."""
    if not re.search("[A-Za-z]{3}", text):
        return {}
    for form in _WITH_MONTH_NAME:
        with contextlib.suppress(ValueError):
            day = datetime.datetime.strptime(text, form)
            return {"month named": (day.year, day.month, day.day)}
    return {}
