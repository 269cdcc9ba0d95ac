"""Reads the units to be renewed, their resources, and the calendar."""

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.numbers import show
from reliopt.core.errors import InputError, quote
from reliopt.files.tables.dates import parse_moment, read_moment
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.units import time_unit_named
from reliopt.models.lifetime.distribution import Distribution
from reliopt.models.lifetime.families import PARAMETERS
from reliopt.models.lifetime.reading import is_time, read_distribution
from reliopt.models.lifetime.time_unit import read_time_unit
from reliopt.models.structure.reading import read_structure
from reliopt.models.structure.structure import Structure

TIMES = ("to_trigger", "to_unacceptable", "planned_duration", "corrective_duration")
COSTS = ("unacceptable_cost", "early_cost", "deviation_cost")
COLUMNS = ("unit", *TIMES, *COSTS, "earliest", "latest", "source", "target", *PARAMETERS)

_SERIAL_DATES = 36_000  # a spreadsheet's numbers for the days of this century are above it
_DAY = datetime.timedelta(days=1)


@dataclass(frozen=True)
class Calendar:
    """The period of a plan, from time 0 to the horizon. With a first date, times are days."""

    horizon: float
    first: datetime.date | None

    def date(self, time: float) -> dict[str, str]:
        """The `date` cell for a row about this time; no cell if the plan has no dates."""
        if not self.first:
            return {}
        return {"date": (self.first + datetime.timedelta(math.floor(time))).isoformat()}

    def read(self, row: Row, column: str) -> float:
        """The time that a cell gives, as a number or as a date."""
        timed = is_time(row.cell(column))
        moment = None if timed else read_moment(row, column)
        if moment and not self.first:
            raise row.error(f"{moment.date()} is a date; give start_date too, or a number", column)
        if moment and self.first:
            return (moment - datetime.datetime.combine(self.first, datetime.time())) / _DAY
        if self.first and (not timed or self.horizon < _SERIAL_DATES < row.number(column)):
            cause = "is no day of the plan; give a number of days, or a date such as 2030-04-01"
            raise row.error(f"{quote(row.cell(column))} {cause}", column)
        return row.number(column)


@dataclass(frozen=True)
class Fleet:
    """The units, and all else that a schedule was given. Each array has a row for each unit."""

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
    time_unit: str | None = None,
) -> Fleet:
    """Read the table of units, with all its times in one unit."""
    if not table.rows:
        raise table.error("there are no units")
    table.require("unit", *TIMES, *COSTS, *resources)
    units = table.unique_names("unit")
    if calendar.first and time_unit_named(time_unit) not in ("", "day"):
        raise InputError("with a start date, times are days; leave this out", key="time_unit")
    numbers, keys = [*COSTS, "earliest", "latest"], ["horizon", "possession_cost"]
    read_time_unit(table, "day" if calendar.first else time_unit, TIMES, numbers, keys)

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
    """How many of a resource a unit needs, which must not be more than there are."""
    need = row.whole(resource, 0, 10**9) if row.has(resource) else 0
    if need > most:
        cause = (
            f"unit {quote(row.text('unit'))} needs {need} of {resource}, but there are only {most}"
        )
        raise row.error(f"{cause}; lower the need, or raise resources.{resource}", resource)
    return need


def _window(row: Row, calendar: Calendar) -> tuple[float, float]:
    """The earliest and the latest start of a unit, cut to the period of the plan."""
    horizon = calendar.horizon
    earliest = max(calendar.read(row, "earliest"), 0.0) if row.has("earliest") else 0.0
    latest = min(calendar.read(row, "latest"), horizon) if row.has("latest") else horizon
    if earliest > latest:
        cause = f"no start lies from {show(earliest)} to {show(latest)} and within the horizon"
        raise row.error(cause, "latest" if row.has("latest") else "earliest")
    return earliest, latest


def read_calendar(horizon: float, start_date: object) -> Calendar:
    """The calendar for a horizon, and for a start date unless that is None."""
    moment = None if start_date is None else parse_moment(start_date, "start_date")
    first = moment.date() if moment and moment.time() == datetime.time() else None
    if start_date is not None and first is None:
        cause = f"{quote(start_date)} is not a date; write one like 2030-04-01"
        raise InputError(cause, key="start_date")
    if first and horizon > (datetime.date.max - first).days:
        raise InputError("with a start date it counts days, and these are too many", key="horizon")
    return Calendar(horizon, first)
