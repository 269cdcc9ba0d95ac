"""Reads the rates of a feeder for a year, and its times in hours.

Those are also the units of plain numbers, unless the user gives a `time_unit`.
"""

from collections.abc import Sequence

from reliopt.core.errors import InputError
from reliopt.feeder.inputs import FAULT_RATES
from reliopt.files.inputs.declaration import Input
from reliopt.files.inputs.units import SECONDS
from reliopt.files.tables.table import Row, Table
from reliopt.models.component.inputs import WAYS_TO_FAIL
from reliopt.models.component.reading import ComponentReader
from reliopt.models.lifetime.time_unit import read_time_unit

_PER_KM = "failure_rate_per_km"
_LIVES = ("mtbf", "lifetime")
_NO_RATE = "the indices count faults, and a probability does not say how many there are"
_TRANSFER_TIME = Input("transfer_time", "time", "The time to feed nodes from a tie.")


def hours_of(table: Table, column: str, time_unit: str | None) -> list[float]:
    """The time in each row of a column, in hours."""
    unit = read_time_unit(table, _or(time_unit, "hours"), [], [column])
    return [_in_hours(row.amount(column), unit) for row in table]


def transfer_hours(given: float | str, time_unit: str | None) -> float:
    """The key `transfer_time`, in hours."""
    name = _TRANSFER_TIME.name
    table = Table("", {}, inputs={name: _TRANSFER_TIME}, defaults={name: given})
    table.rows.append(Row(table, "", {}))
    try:
        return hours_of(table, name, time_unit)[0]
    except InputError as error:
        raise InputError(error.cause, key=error.key.removeprefix("defaults.")) from None


def fault_rates(
    table: Table, rows: Sequence[Row], time_unit: str | None
) -> tuple[list[float], list[float]]:
    """The sustained faults of each section in a year, and its transient ones."""
    reader = ComponentReader(table, FAULT_RATES, _NO_RATE, is_repaired=False)
    if table.has(_PER_KM):
        table.irrelevant |= {each.name for each in WAYS_TO_FAIL}
    else:
        table.irrelevant |= {_PER_KM, "length"}
    lives_have_units = time_unit is not None or read_time_unit(table, None, ["lifetime"], ["mtbf"])
    unit = reader.settle_time_unit(_or(time_unit, "years"), [_PER_KM, "transient_rate"])
    per_year = SECONDS["year"] / SECONDS[unit]
    sustained = [per_year * _sustained_rate(reader, row) for row in rows]
    if not lives_have_units and (life := next((c for c in _LIVES if c in table.read), "")):
        raise table.error(
            f"the {life} has no unit, and may be in hours like the repairs, or in years like the "
            f'rates; give it one, as in the heading "{life} (years)", or set time_unit to the unit '
            "of all plain times and rates"
        )
    return sustained, [per_year * row.value("transient_rate") for row in rows]


def repair_hours(
    table: Table, rows: Sequence[Row], can_fail: Sequence[bool], time_unit: str | None
) -> list[float]:
    """The mean time to repair each section. One that never fails need not give it."""
    table.irrelevant -= {"mttr"}
    reader = ComponentReader(table, ())
    unit = reader.settle_time_unit(_or(time_unit, "hours"))
    means = []
    for row, is_needed in zip(rows, can_fail, strict=True):
        repair = reader.repair(row)
        if is_needed and repair is None:
            column = "mttr" if table.has("mttr") else "repair_time"
            raise row.error("the value is missing; give a repair_time or an mttr", column)
        means.append(_in_hours(repair.mean, unit) if repair else 0.0)
    return means


def _sustained_rate(reader: ComponentReader, row: Row) -> float:
    """A section's rate of faults in the table's unit. Its own cells come before keys."""
    ways = reader.ways_of(row)
    has_own = any(column in row.cells for column in ways)
    if _PER_KM in row.cells:
        if has_own:
            raise row.error(f"there is both a {ways[0]} and a {_PER_KM}; clear one")
        if not row.has("length"):
            raise row.error(f"a {_PER_KM} needs a length", "length")
    if not has_own and row.has("length") and row.has(_PER_KM):
        return row.amount("length") * row.amount(_PER_KM)
    component = reader.component(row)
    if not ways:
        raise row.error(f"give a failure_rate, an mtbf or a lifetime, or a length and a {_PER_KM}")
    if component.rate is not None:
        return component.rate
    if not component.mean_life > 0:
        raise row.error("the mean of this life is not above 0", "lifetime")
    return 1 / component.mean_life


def _or(time_unit: str | None, usual: str) -> str:
    return usual if time_unit is None else time_unit


def _in_hours(time: float, unit: str) -> float:
    return time * (SECONDS[unit] / SECONDS["hour"])
