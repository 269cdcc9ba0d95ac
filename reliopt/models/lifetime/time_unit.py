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

    Without the user's choice, it is the first that any table names, and each other table that has
    times must name its own.
    """

    def settle(table: Table, unit: object) -> str:
        timed = [each for each in table.inputs.values() if each.power_of_time and not each.harmless]
        distributions = [each.name for each in timed if each.dimension == "distribution"]
        numbers = [each.name for each in timed if each.dimension != "distribution"]
        return read_time_unit(table, unit, distributions, numbers)

    units = [settle(table, time_unit) for table in tables]
    common = next(filter(None, units), "")
    for table, unit in zip(tables, units, strict=True):
        plain = (name for name, each in table.inputs.items() if each.power_of_time)
        bare = [name for name in plain if table.has(name) and not table.inputs[name].spans_problem]
        if common and bare and not unit:
            raise table.error(
                f"other times are in {common}s, but the unit of {label_of(table, bare[0])} is not "
                "known; give it one, or set time_unit to the unit of plain numbers and of the "
                f'results, as in time_unit = "{common}s"'
            )
        if unit != common:
            settle(table, common)
    return common
