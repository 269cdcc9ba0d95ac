"""Chooses the unit of time of a table that has distributions among its times and rates."""

import contextlib
from collections.abc import Iterator, Sequence
from numbers import Real
from typing import Any

from reliopt.core.errors import InputError
from reliopt.files.tables import time_units
from reliopt.files.tables.table import Table
from reliopt.files.tables.time_units import TimeUnit
from reliopt.files.tables.units import (
    TimedInput,
    label_of,
    settle_time_unit,
    time_unit_named,
    units_in_cells,
)
from reliopt.models.lifetime.families import PARAMETERS
from reliopt.models.lifetime.notation import parse
from reliopt.models.lifetime.parameters import STAND_INS, column_named
from reliopt.models.lifetime.reading import unit_of_fit
from reliopt.models.lifetime.units import timed_parameters

_LEADING = ("scale", "rate", "mean", "mu")  # the other parameters share the unit of these


def read_time_unit(
    table: Table,
    time_unit: object,
    distributions: Sequence[str],
    numbers: Sequence[str] = (),
    keys: Sequence[str] = (),
) -> str:
    """Make the table give all its times in one unit, and return that, or "" if none is named.

    `time_unit` is the user's choice or None. `distributions` are the columns that hold such, the
    lives first; `numbers` hold other times and rates; and `keys` are those outside the table.
    """
    sources = (*PARAMETERS, *STAND_INS.values())
    in_cells = {name: units_in_cells(table, name) for name in sources if table.has(name)}
    with_units = {name: units for name, units in in_cells.items() if any(units)}
    parameters: dict[str, list[TimeUnit | None]] = {
        column: [unit]
        for column in table.headers
        if (unit := table.heading_unit(column)) and column not in distributions
    }
    parameters = with_units | parameters
    present = [column for column in distributions if table.has(column)]
    lives = [
        TimedInput(column, unit, is_life=True)
        for column in present
        for unit in sorted(dict.fromkeys(_units(table, column, parameters)), key=lambda u: not u)
    ]
    chosen = time_unit_named(time_unit)
    settle_time_unit(table, [*distributions, *numbers], chosen, lives=lives, keys=keys)
    if with_units and table.time_unit:
        table.converted = {*table.converted, *present}
    return table.time_unit


def _units(
    table: Table, column: str, parameters: dict[str, list[TimeUnit | None]]
) -> Iterator[TimeUnit | None]:
    """The units of the distributions in a column, with None for those that have none."""
    heading = table.heading_unit(column)
    for cell in _distinct_cells(table, column):
        stated: list[TimeUnit | None] = []
        with contextlib.suppress(InputError):  # it is raised where the cell is read
            if own := time_units.own_quantity(cell):
                stated = [] if heading else [own.unit]
            elif isinstance(cell, str) and parameters:
                stated = list(_units_of_parameters(table, cell, parameters))
            elif not isinstance(cell, str | Real) and (fitted := unit_of_fit(table, cell)):
                stated = [TimeUnit(fitted)]
        if heading:
            yield from [heading, *filter(None, stated)]
        else:
            yield from stated or [None]


def _units_of_parameters(
    table: Table, text: str, parameters: dict[str, list[TimeUnit | None]]
) -> Iterator[TimeUnit | None]:
    """The units of the columns that a distribution reads. Only a leading one can lack a unit."""
    for name in timed_parameters(parse(text)):
        if isinstance(name, str) and (source := column_named(table, name)):
            if source in parameters:
                yield from parameters[source]
            elif name in _LEADING:
                yield None


def _distinct_cells(table: Table, column: str) -> list[Any]:
    """The cells of a column without repeats. A list counts as each of its items."""
    default = table.defaults.get(column)
    rows = table.rows if column in table.headers else table.rows[:1]
    cells = (row.cells.get(column, default) for row in rows)
    distinct = {c if type(c) is str else id(c): c for c in cells if c is not None}.values()
    return [part for c in distinct for part in (c if isinstance(c, list | tuple) else [c])]


def read_common_time_unit(tables: Sequence[Table], time_unit: object) -> str:
    """Make several tables give all their times in one unit, and return that, if any is named.

    Without the user's choice, it is the first that a table of lives or durations names, and each
    other table that has times must name its own.
    """
    units = [_settle(table, time_unit) for table in tables]
    leading = (unit for table, unit in zip(tables, units, strict=True) if _own_times(table))
    common = next(filter(None, [*leading, *units]), "")
    is_mixed = time_unit is None and len(units_named(tables)) > 1
    for table, unit in zip(tables, units, strict=True):
        bare = [] if unit else _own_times(table)
        if is_mixed:
            spans = (name for name, each in table.inputs.items() if each.spans_problem)
            bare += [name for name in spans if None in _units_of(table, name)]
        if common and bare:
            raise table.error(
                f"other times are in {common}s, but the unit of {label_of(table, bare[0])} is not "
                "known; give it one, or set time_unit to the unit of plain numbers and of the "
                f'results, as in time_unit = "{common}s"'
            )
        if unit != common:
            _settle(table, common)
    return common


def units_named(tables: Sequence[Table]) -> set[str]:
    """The units that tables give their lives and durations, and any that they are read in."""
    stated = (u for table in tables for name in _own_times(table) for u in _units_of(table, name))
    read_in = {table.time_unit for table in tables if _own_times(table)}
    return {unit.name for unit in stated if unit} | (read_in - {""})


def _settle(table: Table, time_unit: object) -> str:
    """Choose the unit of time of a table from all the times and rates that it declares."""
    timed = [each for each in table.inputs.values() if each.power_of_time and not each.harmless]
    distributions = [each.name for each in timed if each.dimension == "distribution"]
    numbers = [each.name for each in timed if each.dimension != "distribution"]
    return read_time_unit(table, time_unit, distributions, numbers)


def _own_times(table: Table) -> list[str]:
    """The times and rates that a table has, but for a horizon and a rate of interest."""
    timed = (each for each in table.inputs.values() if each.power_of_time and table.has(each.name))
    return [each.name for each in timed if not (each.spans_problem or each.usually_yearly)]


def _units_of(table: Table, column: str) -> list[TimeUnit | None]:
    """The units of a column's cells, with None for any that has none."""
    return [unit or table.heading_unit(column) for unit in units_in_cells(table, column)]
