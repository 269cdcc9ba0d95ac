"""Declares and reads the table of the units to be renewed."""

import datetime
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from reliopt._support.garbage import gc_paused
from reliopt._support.numbers import show
from reliopt.core.errors import InputError, quote
from reliopt.files.inputs.declaration import Declarations, Input
from reliopt.files.tables.dates import parse_moment, read_moment, serial_moment
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.units import time_unit_named
from reliopt.models.component.inputs import (
    FAILURE_RATE,
    LIFETIME,
    MTBF,
    MTTR,
    REPAIR_TIME,
    SOURCE,
    TARGET,
)
from reliopt.models.component.reading import ComponentReader
from reliopt.models.lifetime.distribution import Distribution, Empirical
from reliopt.models.lifetime.families import weibull
from reliopt.models.lifetime.parameters import parameter_inputs
from reliopt.models.lifetime.reading import is_time, read_distribution
from reliopt.models.lifetime.time_unit import read_time_unit
from reliopt.models.structure.reading import read_structure
from reliopt.schedule.fleet import COSTS, TIMES, Calendar, Fleet

_STAGES = ("to_trigger", "to_unacceptable")
_ONE_STAGE = (LIFETIME, MTBF, FAILURE_RATE)
_SERIAL_DATES = 36_000  # a spreadsheet's numbers for the days of this century are above it
_DAY = datetime.timedelta(days=1)
_MOST_NEEDED = 10**9

_UNITS = [
    Input("unit", "text", "Its name.", required=True),
    Input("to_trigger", "distribution", "The time until it is worn enough to be worth renewing."),
    Input("to_unacceptable", "distribution", "The time from its trigger until it has failed."),
    Input(
        "planned_duration",
        "distribution",
        "How long the work takes if it begins before the unit is unacceptable.",
        headings=("preventive_duration",),
        required=True,
        downtime=True,
    ),
    replace(REPAIR_TIME, meaning="How long the work takes if it begins after that."),
    replace(MTTR, meaning="In place of `repair_time`, the mean of an exponential one."),
    Input(
        "unacceptable_cost",
        "money per time",
        "For each unit of time that it waits while unacceptable.",
        required=True,
    ),
    Input(
        "early_cost",
        "money per time",
        "For each unit of time by which work begins before the trigger.",
        required=True,
    ),
    Input(
        "deviation_cost",
        "money per time",
        "For each unit of time between the planned start and the real one.",
        required=True,
    ),
    Input(
        "earliest",
        "time",
        "Its planned start is no sooner.",
        headings=("earliest start", "earliest date", "earliest start date", "not before"),
    ),
    Input(
        "latest",
        "time",
        "Its planned start is no later.",
        headings=("latest start", "latest date", "latest start date", "not after"),
        hints=("deadline", "due"),
    ),
    SOURCE,
    TARGET,
    *(
        replace(each, meaning="Only as a parameter of a stage's distribution.", harmless=True)
        for each in (MTBF, FAILURE_RATE)
    ),
    replace(LIFETIME, meaning="It cannot stand in for the two stages.", harmless=True),
    *parameter_inputs(),
]

TABLES: Declarations = {"units": _UNITS}


def with_resources(resources: Collection[str]) -> Declarations:
    """The table with a column for each resource."""
    if taken := [each.name for each in _UNITS if each.name in resources]:
        cause = "this name is taken by a column; choose another"
        raise InputError(cause, key=f"resources.{taken[0]}")
    needs = [
        Input(name, "amount", "How many it needs.", headings=(f"{name} required",), required=True)
        for name in resources
    ]
    return {"units": [*_UNITS, *needs]}


@gc_paused()
def read_fleet(
    table: Table,
    resources: Mapping[str, int],
    structure: object,
    possession_cost: float,
    calendar: Calendar,
    time_unit: str | None,
) -> Fleet:
    """Read the table of units, with all its times in one unit."""
    if not table.rows:
        raise table.error("there are no units")
    table.irrelevant |= {"source", "target", "mttr", "repair_time"}  # each is asked for if needed
    _require_times(table)
    units = table.unique_names("unit")
    if calendar.first and time_unit_named(time_unit) not in ("", "day"):
        raise InputError("with a start date, times are days; leave this out", key="time_unit")
    read_time_unit(
        table,
        "day" if calendar.first else time_unit,
        distributions=[*_STAGES, "planned_duration", "repair_time"],
        numbers=["mttr", *COSTS, "earliest", "latest"],
        keys=["horizon", "possession_cost"],
    )

    def ends() -> list[tuple[str, str]]:
        table.require("source", "target")
        return [(row.text("source"), row.text("target")) for row in table]

    components = ComponentReader(table, ways=())
    needs = [[_need(row, name, most) for name, most in resources.items()] for row in table]
    return Fleet(
        units=units,
        times=[time for row in table for time in _times(row, components)],
        costs=np.array([[row.amount(column) for column in COSTS] for row in table]),
        needs=np.array(needs, np.int64),
        windows=np.array([_window(row, calendar) for row in table], float),
        resources=resources,
        structure=read_structure(structure, units, "unit", ends),
        possession_cost=possession_cost,
        calendar=calendar,
    )


def _require_times(table: Table) -> None:
    """Refuse a table without the two stages of wear, or without a time to repair."""
    lives = [each.name for each in _ONE_STAGE if table.has(each.name)]
    if lives and not any(map(table.has, _STAGES)):
        raise table.error(
            f"{lives[0]} cannot be used, as it does not say when a unit is worth renewing; give "
            "the time until then as to_trigger, and the rest of its life as to_unacceptable"
        )
    table.require(*_STAGES, "mttr" if table.has("mttr") else "repair_time")


def _times(row: Row, components: ComponentReader) -> list[Distribution]:
    """A unit's distributions, in the order of TIMES."""
    times = [read_distribution(row, column) for column in TIMES[:-1]]
    if (repair := components.repair(row)) is None:
        raise row.error("the value is missing; fill it in", "repair_time")
    if repair.distribution is not None:
        return [*times, repair.distribution]
    return [*times, weibull(repair.mean, 1.0) if repair.mean else Empirical((0.0,))]


def _need(row: Row, resource: str, most: int) -> int:
    """How many of a resource a unit needs, which must not be more than there are."""
    need = row.whole(resource, 0, _MOST_NEEDED) if row.has(resource) else 0
    if need > most:
        cause = (
            f"unit {quote(row.text('unit'))} needs {need} of {resource}, but there are only {most}"
        )
        raise row.error(f"{cause}; lower the need, or raise resources.{resource}", resource)
    return need


def _window(row: Row, calendar: Calendar) -> tuple[float, float]:
    """The earliest and the latest start of a unit, cut to the period of the plan."""
    horizon = calendar.horizon
    earliest = max(read_time(row, "earliest", calendar), 0.0) if row.has("earliest") else 0.0
    latest = min(read_time(row, "latest", calendar), horizon) if row.has("latest") else horizon
    if earliest > latest:
        cause = f"no start lies from {show(earliest)} to {show(latest)} and within the horizon"
        raise row.error(cause, "latest" if row.has("latest") else "earliest")
    return earliest, latest


def read_time(row: Row, column: str, calendar: Calendar) -> float:
    """The time in a cell: a number, a date, or a spreadsheet's serial number for a date."""
    if not is_time(row.cell(column)):
        moment = read_moment(row, column)
    elif calendar.first and calendar.horizon < _SERIAL_DATES < row.number(column):
        moment = serial_moment(row.number(column))
    else:
        return row.number(column)
    if not moment:
        if not calendar.first:
            return row.number(column)
        cause = "is no day of the plan; give a number of days, or a date such as 2030-04-01"
        raise row.error(f"{quote(row.cell(column))} {cause}", column)
    if not calendar.first:
        raise row.error(f"{moment.date()} is a date; give start_date too, or a number", column)
    return (moment - datetime.datetime.combine(calendar.first, datetime.time())) / _DAY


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
