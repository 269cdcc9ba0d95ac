"""Reads a table of wear: the readings of each unit, at any times."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import quote
from reliopt.files.inputs.declaration import Input
from reliopt.files.inputs.units import SECONDS
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.units import settle_time_unit

UNIT = Input(
    "unit",
    "text",
    "The name of the unit.",
    headings=(
        *("specimen", "serial", "unit id", "asset", "asset id", "equipment", "equipment id"),
        *("serial number", "serial no", "tag", "machine", "engine", "vehicle", "system", "id"),
    ),
    ranked=True,
    namespace="unit",
)
TIME = Input(
    "time",
    "time",
    "The age of the unit: at its failure, at a reading of its wear, or so far.",
    headings=("age", "hours", "days", "cycles", "operating hours", "time to failure"),
    hints=("hours", "days", "cycles", "megacycles", "miles", "mileage", "km"),
)
VALUE = Input(
    "value",
    "amount",
    "A reading of wear.",
    headings=("reading", "wear", "measurement"),
    least=-math.inf,
)
WEAR_INPUTS = (UNIT, TIME, VALUE)


class DegradationPath(NamedTuple):
    """The readings of one unit's wear, in order of time."""

    time: Floats
    value: Floats


def read_paths(table: Table, time_unit: str = "") -> dict[str, DegradationPath]:
    """The readings of each unit, with their times in `time_unit` if there is one."""
    if not table.rows:
        raise table.error("there are no readings")
    table.require(*(each.name for each in WEAR_INPUTS))
    settle_time_unit(table, ["time"], time_unit)
    units: dict[str, dict[float, Row]] = defaultdict(dict)
    for row in table:
        earlier = units[row.text("unit")].setdefault(row.amount("time"), row)
        if earlier is not row:
            cause = f"unit {quote(row.text('unit'))} has a reading at this time in {earlier.label}"
            raise row.error(f"{cause}; keep one", "time")
    paths = {}
    for unit, rows in units.items():
        times, values = np.array([(time, rows[time].number("value")) for time in sorted(rows)]).T
        paths[unit] = DegradationPath(times, values)
    return paths


def fitted_paths(fit: Any, time_unit: str) -> dict[str, DegradationPath]:
    """The readings behind a fit, if there is one, with their times in a problem's unit."""
    if fit is None:
        return {}
    factor = SECONDS[fit._time_unit] / SECONDS[time_unit] if fit._time_unit else 1.0
    return {
        unit: DegradationPath(path.time * factor, path.value) for unit, path in fit._records.items()
    }
