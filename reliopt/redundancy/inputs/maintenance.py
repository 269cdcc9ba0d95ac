"""Reads how each subsystem is repaired, tested or renewed, in a problem about the long run."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reliopt._support.numbers import complement
from reliopt.core.errors import InputError, quote, warn
from reliopt.files.tables.lists import listed_numbers
from reliopt.files.tables.table import Row
from reliopt.files.tables.time_units import own_quantity
from reliopt.models.lifetime.continuous import constant_rate
from reliopt.models.lifetime.distribution import Empirical
from reliopt.models.lifetime.reading import read_distribution
from reliopt.redundancy.inputs.reading import given_rate, read_count, refusal, shared
from reliopt.redundancy.models.service import (
    REPLACEMENT_AGE,
    TEST_INTERVAL,
    Renewal,
    Service,
    Testing,
    Unit,
)
from reliopt.redundancy.subsystem import COLD, Subsystem

REPAIR_TIMES = ("mttr", "corrective_duration")
_NEVER = ("never", "inf", "none")


def with_service(subsystem: Subsystem, rows: Sequence[Row]) -> Subsystem:
    """The subsystem with its maintenance. A mix that has no model is refused."""
    tests, ages = (shared(rows, column, _intervals) for column in (TEST_INTERVAL, REPLACEMENT_AGE))
    crews, waits = shared(rows, "crews", read_count), COLD in subsystem.strategies
    if column := TEST_INTERVAL if tests else REPLACEMENT_AGE if ages else "":
        rivals = {REPLACEMENT_AGE: tests and ages, "crews": crews, "standby": waits}
        if rival := next((name for name, present in rivals.items() if present), ""):
            raise refusal(rows, column, rival)
    if waits and subsystem.switch < 1:
        raise refusal(rows, "switch_reliability", "repair")
    units = [_unit(row, column, dependent=bool(crews or waits)) for row in rows]
    service: Service = (Testing if tests else Renewal)(units, tests or ages or [math.inf], column)
    up, down, _ = service.states(np.array([min(tests or [0.0]) / 2]))[:, 0, :, 0]
    ageing = [at for at, unit in enumerate(units) if unit.life]
    return replace(subsystem, up=up, down=down, ageing=ageing, crews=crews, service=service)


def _unit(row: Row, column: str, dependent: bool) -> Unit:
    """A component, in a subsystem whose intervals are in `column`, if it has any."""
    life = read_distribution(row, "lifetime") if row.has("lifetime") else None
    rate = constant_rate(life) if life else given_rate(row)
    if rate is None and not life:
        return _always_the_same(row, column or "crews or standby" * dependent)
    if rate is None:
        assert life
        if not 0 < (mean := float(life.mean())) < math.inf:
            raise row.error(f"the mean of this life is {mean:g}, so it has no long run", "lifetime")
        rate = 1 / mean
    else:
        life = None
    mttr = read_repair_time(row, needed=not column)
    costs = {"corrective_cost": _amount(row, "corrective_cost")}
    if column == TEST_INTERVAL:
        if life and mttr:
            raise refusal([row], TEST_INTERVAL, "an mttr and a life that ages")
        if isinstance(life, Empirical):
            raise refusal([row], TEST_INTERVAL, "a fixed or listed life")
        costs["test_cost"] = _amount(row, "test_cost")
    elif column:
        costs |= {name: _amount(row, name) for name in ("preventive_cost", "preventive_duration")}
    return Unit(life, rate, mttr or 0.0, **costs)  # type: ignore[arg-type]


def _always_the_same(row: Row, maintenance: str) -> Unit:
    """A component that has only a probability of working."""
    if not row.has("reliability") or maintenance:
        needing = maintenance or "the long run"
        raise row.error(f"{needing} needs an mtbf, a failure_rate or a lifetime; give one")
    warn("in the long run, a reliability is taken as the share of the time that a unit works")
    up = row.probability("reliability")
    return Unit(None, 0.0, fixed=(up, complement(up)))


def read_repair_time(row: Row, needed: bool) -> float | None:
    """The `mttr` or the `corrective_duration`. A cell comes before a key."""
    names = [name for name in REPAIR_TIMES if row.has(name)]
    names = [name for name in names if name in row.cells] or names
    if len({row.amount(name) for name in names}) > 1:
        raise row.error("mttr and corrective_duration are one thing, but differ; clear one")
    if needed and not names:
        cause = "this unit is never repaired, so in the long run it is down"
        raise row.error(f"{cause}; give an mttr, a test_interval or a replacement_age")
    return row.amount(names[0]) if names else None


def _amount(row: Row, column: str) -> float:
    return row.amount(column) if row.has(column) else 0.0


def _intervals(row: Row, column: str) -> list[float]:
    """The times in a cell, which holds one or a list, in rising order."""
    items = listed_numbers(row, column)
    try:
        found = {read_interval(Row(row.table, "", {column: each}), column) for each in items}
    except InputError as error:
        raise row.error(error.cause, column) from None
    if not found:
        raise row.error("the list is empty; give at least one time", column)
    return sorted(found)


def read_interval(row: Row, column: str) -> float:
    """A test interval or a replacement age, in the table's unit of time."""
    cell, unit = row.cell(column), row.table.time_unit
    if str(cell).casefold() in _NEVER:
        if column == TEST_INTERVAL:
            raise row.error(
                "a unit that is never tested is down in the long run; give a time. If its failures "
                "show at once, give test_interval only as a column, and leave this cell empty",
                column,
            )
        return math.inf
    if own_quantity(cell) and not unit:
        raise row.error(
            f"{quote(cell)} has a unit, but other times have none; set time_unit", column
        )
    if (time := row.in_unit(column, unit, 1) if unit else row.number(column)) <= 0:
        raise row.error(f"{quote(cell)} is no time above 0", column)
    return time
