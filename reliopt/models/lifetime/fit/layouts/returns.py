"""Reads warranty returns: a row for each period of shipment, and a column for each of return."""

import calendar
import re
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.core.errors import InputError, quote, warn
from reliopt.files.inputs.units import SECONDS
from reliopt.files.tables.table import Row
from reliopt.models.lifetime.fit.layouts.columns import Columns
from reliopt.models.lifetime.fit.records import Layout, Records

_MONTHS = {name.casefold(): at for at, name in enumerate(calendar.month_name[1:])}
_MONTHS |= {name[:3]: at for name, at in _MONTHS.items()} | {"sept": 8}
_YEAR = r"(?P<year>[0-9]{4})"
_FORMS = (
    ("month", rf"(?P<part>{'|'.join(_MONTHS)})\.?(?:[ /-]?(?P<year>[0-9]{{2}}|[0-9]{{4}}))?"),
    ("month", rf"{_YEAR}[/-](?P<part>0?[1-9]|1[0-2])(?:-01(?:[ t]00:00:00)?)?"),
    ("month", rf"(?P<part>0?[1-9]|1[0-2])[./-]{_YEAR}"),
    ("quarter", rf"q(?P<part>[1-4])(?:[ /-]?{_YEAR})?"),
    ("quarter", rf"{_YEAR}[ /-]?q(?P<part>[1-4])"),
)
_NUMBERED = re.compile(r"([^\W\d]*) ?([0-9]{1,4})")
_OF_SHIPMENT = re.compile("period|week|month|quarter|year|ship|sale")
_IN_A_YEAR = {"month": 12, "quarter": 4}


class _Period(NamedTuple):
    """A period by its number among its kind. One that names no year may be of any."""

    kind: str
    number: int
    is_numbered: bool = False
    has_year: bool = True


def holds_returns(columns: Columns) -> bool:
    """Whether a table has counts of units shipped, and columns that are headed by periods."""
    return ("shipped" in columns or "count" in columns) and bool(_returns(columns))


def read_returns(columns: Columns) -> Layout:
    """Read the age of a return as the periods from its shipment; the rest are still running."""
    table, returns = columns.table, _returns(columns)
    columns.of.setdefault("shipped", columns.of.get("count", ""))
    shipped = columns.counts("shipped")
    columns.of["period"] = _column_of_shipments(columns, returns)
    periods, codes = columns.distinct("period", _period_in)
    returns = _without_periods_to_come(columns, returns)
    roles = [f"returns in {table.headers[column]}" for column in returns]
    columns.of |= dict(zip(roles, returns, strict=True))
    counts = np.column_stack([columns.counts(role, 0) for role in roles])
    heads = list(returns.values())
    if len({(p.kind, p.has_year) for p in periods}) > 1 or len({p.kind for p in heads}) > 1:
        raise table.error("the periods are written in different ways; write them alike")
    by_age = heads[0].is_numbered and heads[0]._replace(number=0) != periods[0]._replace(number=0)
    if by_age:
        ages = np.tile([float(each.number) for each in heads], (len(table), 1))
        watched = (ages * np.column_stack([columns.filled(role) for role in roles])).max(axis=1)
        cause = "no cell of returns is filled, so this shipment is left out; write 0 for none"
        columns.doubt((watched == 0) & (shipped > counts.sum(axis=1)), "shipped", cause)
        note = "The headings are ages, and each shipment was watched up to its last filled cell."
    else:
        ages = _ages(columns, periods, heads)[codes]
        watched = ages.max(axis=1)
        note = "An age is the number of periods from shipment to return."
    for role, age, count in zip(roles, ages.T, counts.T, strict=True):
        columns.refuse((age < 0) & (count > 0), role, "these returns come before their shipment")
    if counts[ages == 0].any():
        ages, watched = ages + 1, watched + 1
        note += " The period of shipment has returns, so it counts as age 1."
    running = shipped - counts.sum(axis=1)
    columns.refuse(running < 0, "shipped", "more units were returned than shipped")
    if (np.diff(np.sort(ages[0])) != 1).any():
        raise table.error("the periods of return do not follow each other; give each one column")
    cause = "the first returns of this shipment have no column; add those, or remove the row"
    columns.refuse(ages.min(axis=1) > 1, "period", cause)
    kind = heads[0].kind if heads[0].kind or not by_age else periods[0].kind
    if kind in SECONDS:
        table.time_unit = table.time_unit or kind
    elif table.time_unit:
        raise InputError("the periods of these returns have no known length", key="time_unit")
    ages, counts = np.column_stack([ages, watched]), np.column_stack([counts, running])
    rows, places = np.nonzero((counts > 0) & (ages > 0))
    time, failed = ages[rows, places], places < len(roles)
    if table.time_unit:
        time *= SECONDS[kind] / SECONDS[table.time_unit]
        note += f" Ages are {table.time_unit}s."
    records = Records(time, failed, 0 * time, counts[rows, places], time, np.arange(len(rows)))
    return Layout("returns", records, rows, note)


def _column_of_shipments(columns: Columns, returns: dict[str, _Period]) -> str:
    """The column with each row's period. Its cells show it best, and else its heading does."""
    ranks = {}
    for column in (each for each in columns.doubtful() if each not in returns):
        periods = list(map(_period, columns.words(column)))
        if periods and all(periods):
            is_numbered = any(each.is_numbered for each in periods if each)
            ranks[column] = is_numbered, not _OF_SHIPMENT.search(columns.name(column))
    if not ranks:
        cause = "no column has the period of shipment; write it like Jan 2024, or 1, 2, 3"
        raise columns.table.error(cause)
    return min(ranks, key=ranks.__getitem__)


def _returns(columns: Columns) -> dict[str, _Period]:
    """The columns that are headed by a period, with that period."""
    found = {column: _period(columns.table.headers[column]) for column in columns.unknown()}
    return {column: period for column, period in found.items() if period}


def _without_periods_to_come(columns: Columns, returns: dict[str, _Period]) -> dict[str, _Period]:
    """The columns of returns up to the last that has a value, as a template runs on beyond it."""
    kept = dict(returns)
    while len(kept) > 1 and not columns.words(last := next(reversed(kept))):
        del kept[last]
    if len(kept) < len(returns):
        warn(
            f"{columns.table.name}: the columns from {columns.heading(list(returns)[len(kept)])} "
            "on are empty, and are taken as still to come; write 0 for a period with no returns"
        )
    return kept


def _period(text: str) -> _Period | None:
    text = text.casefold()
    for kind, form in _FORMS:
        if found := re.fullmatch(form, text):
            part = int(found["part"]) - 1 if found["part"].isdigit() else _MONTHS[found["part"]]
            year = int(found["year"] or 0) + 2000 * (len(found["year"] or "") == 2)
            return _Period(kind, year * _IN_A_YEAR[kind] + part, has_year=bool(found["year"]))
    found = _NUMBERED.fullmatch(text)
    return _Period(found[1], int(found[2]), is_numbered=True) if found else None


def _period_in(row: Row, column: str) -> _Period:
    if (period := _period(row.text(column))) is None:
        raise row.error(f"{quote(row.text(column))} is no period; write it like Jan 2024", column)
    return period


def _ages(columns: Columns, shipments: list[_Period], returns: list[_Period]) -> Floats:
    """The periods from each shipment to each return."""
    if shipments[0].kind != returns[0].kind:
        raise columns.table.error("shipments and returns have different periods; write them alike")
    numbers: Ints = np.array([each.number for each in (*shipments, *returns)])
    shipped, returned = np.split(numbers, [len(shipments)])
    if not all(each.has_year for each in (*shipments, *returns)):
        year = _IN_A_YEAR[returns[0].kind]  # without years, periods come in the order of time
        shipped, returned = (
            (np.diff(each, prepend=numbers[0]) % year).cumsum() for each in (shipped, returned)
        )
    return (returned - shipped[:, None]).astype(float)
