"""Reads the units to be renewed, their resources, and the calendar."""

import contextlib
import datetime
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from reliopt.core.arrays import Floats, Ints
from reliopt.core.errors import InputError, quote
from reliopt.core.numbers import show
from reliopt.files.numerals import is_numeral
from reliopt.files.structure import Structure, read_structure
from reliopt.files.table import Row, Table
from reliopt.lifetime.distribution import Distribution
from reliopt.lifetime.families import PARAMETERS
from reliopt.lifetime.reading import read_distribution

TIMES = ("to_trigger", "to_unacceptable", "planned_duration", "corrective_duration")
COSTS = ("unacceptable_cost", "early_cost", "deviation_cost")
COLUMNS = ("unit", *TIMES, *COSTS, "earliest", "latest", "source", "target", *PARAMETERS)

_DATE_FORMS = ("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%b %d, %Y")
_SERIAL_DATES = 36_000  # a spreadsheet's numbers for the days of this century are above it


@dataclass(frozen=True)
class Calendar:
    """Times run from 0 to the horizon. With a first date, they are days."""

    horizon: float
    first: datetime.date | None

    def date(self, time: float) -> dict[str, str]:
        """The cell that a row gains where there are dates."""
        if not self.first:
            return {}
        return {"date": (self.first + datetime.timedelta(math.floor(time))).isoformat()}

    def read(self, row: Row, column: str) -> float:
        day = read_date(row.cell(column))
        if day and not self.first:
            raise row.error(f"{day} is a date; give start_date too, or a number", column)
        if day and self.first:
            return (day - self.first).days
        serial = is_numeral(row.text(column)) and self.horizon < _SERIAL_DATES < row.number(column)
        if self.first and (serial or not is_numeral(row.text(column))):
            cause = "is no day of the plan; give a number of days, or a date such as 2030-04-01"
            raise row.error(f"{quote(row.cell(column))} {cause}", column)
        return row.number(column)


def read_date(cell: object) -> datetime.date | None:
    """Not 01/02/2030, which is another day in another country."""
    text = re.sub(r"[ T]00:00(:00)?$", "", str(cell).strip())
    for form in _DATE_FORMS:
        with contextlib.suppress(ValueError):
            return datetime.datetime.strptime(text, form).date()
    return None


@dataclass(frozen=True)
class Fleet:
    """Arrays have a row for each unit."""

    units: Sequence[str]
    times: Sequence[Distribution]
    """The four TIMES of the first unit, then those of the next."""
    costs: Floats
    needs: Ints
    windows: Floats
    """The earliest and the latest start."""
    resources: Mapping[str, int]
    structure: Structure
    possession_cost: float
    calendar: Calendar


def read_fleet(
    table: Table,
    resources: Mapping[str, int],
    structure: object,
    possession_cost: float,
    calendar: Calendar,
) -> Fleet:
    if not table.rows:
        raise table.error("there are no units")
    table.require("unit", *TIMES, *COSTS, *resources)
    units = table.unique_names("unit")

    def ends() -> list[tuple[str, str]]:
        table.require("source", "target")
        return [(row.text("source"), row.text("target")) for row in table]

    needs = [[_need(row, name, most) for name, most in resources.items()] for row in table]
    return Fleet(
        units=units,
        times=[read_distribution(row, column) for row in table for column in TIMES],
        costs=np.array([[row.amount(column) for column in COSTS] for row in table]),
        needs=np.array(needs, np.int64),
        windows=np.array([_window(row, calendar) for row in table], float),
        resources=resources,
        structure=read_structure(structure, units, "unit", ends),
        possession_cost=possession_cost,
        calendar=calendar,
    )


def _need(row: Row, resource: str, most: int) -> int:
    need = row.whole(resource, 0, 10**9) if row.has(resource) else 0
    if need > most:
        cause = (
            f"unit {quote(row.text('unit'))} needs {need} of {resource}, but there are only {most}"
        )
        raise row.error(f"{cause}; lower the need, or raise resources.{resource}", resource)
    return need


def _window(row: Row, calendar: Calendar) -> tuple[float, float]:
    horizon = calendar.horizon
    earliest = max(calendar.read(row, "earliest"), 0.0) if row.has("earliest") else 0.0
    latest = min(calendar.read(row, "latest"), horizon) if row.has("latest") else horizon
    if earliest > latest:
        cause = f"no start lies from {show(earliest)} to {show(latest)} and within the horizon"
        raise row.error(cause, "latest" if row.has("latest") else "earliest")
    return earliest, latest


def read_calendar(horizon: float, start_date: object) -> Calendar:
    first = None if start_date is None else read_date(start_date)
    if start_date is not None and first is None:
        cause = f"{quote(start_date)} is not a date; write one like 2030-04-01"
        raise InputError(cause, key="start_date")
    if first and horizon > (datetime.date.max - first).days:
        raise InputError("with a start date it counts days, and these are too many", key="horizon")
    return Calendar(horizon, first)
