"""Chooses the one unit of time in which a table is read, from its headings and cells."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from reliopt._support.numbers import listed
from reliopt.core.errors import InputError, quote, suggest
from reliopt.files.inputs.dimensions import own_unit
from reliopt.files.inputs.units import SECONDS
from reliopt.files.tables import time_units
from reliopt.files.tables.table import Table
from reliopt.files.tables.time_units import TimeUnit

_NOT_IN_PLAIN_NUMBERS = re.compile(r"[^-+.,0-9eE]")


class TimedInput(NamedTuple):
    """A column or a key that holds times or rates, and one unit that they are in, if it says."""

    column: str
    unit: TimeUnit | None
    is_life: bool = False


def time_unit_named(text: object) -> str:
    """The unit that the key `time_unit` names, or "" if there is no such key."""
    unit = time_units.parse_unit(text) if isinstance(text, str) else None
    if text is not None and (unit is None or unit.per):
        cause = f"{quote(text)} is no unit of time; {suggest(text, SECONDS)}"
        raise InputError(cause, key="time_unit")
    return unit.name if unit else ""


def units_in_cells(table: Table, column: str) -> list[TimeUnit | None]:
    """The units that cells such as "4 h" give themselves, with None for any plain numbers."""
    if column not in table.headers:
        cells = [table.defaults.get(column)]
    elif (
        (text := table.by_column)
        and column not in text.with_gaps
        and text.numbers(column) is not None
    ):
        return [None]
    else:
        default = table.defaults.get(column)
        cells = [default if cell is None else cell for cell in table.cells(column)]
    kinds = {*map(type, cells)} - {type(None)}
    if kinds <= {float, int}:
        return [None] if kinds else []
    if kinds == {str} and not _NOT_IN_PLAIN_NUMBERS.search("".join(filter(None, cells))):
        return [None]
    cells = list(dict.fromkeys(cells)) if kinds == {str} else cells
    parts = (p for c in cells for p in (c if isinstance(c, list | tuple) else [c]) if p is not None)
    return list(
        dict.fromkeys(own.unit if (own := time_units.own_quantity(p)) else None for p in parts)
    )


def settle_time_unit(
    table: Table,
    columns: Iterable[str],
    chosen: str = "",
    *,
    lives: Sequence[TimedInput] = (),
    keys: Sequence[str] = (),
) -> None:
    """Choose the unit in which the table's times and rates are read, and in which results come.

    That is the `chosen` one, or else that of the first of the `lives` or of the `columns` that
    gives one. `keys` are plain numbers outside the table that span the whole problem.
    """
    in_cells = {column: units_in_cells(table, column) for column in columns if table.has(column)}
    holders = {each.column for each in lives}
    inputs = [*lives, *_plain_inputs(table, in_cells, holders)]
    inputs += [TimedInput(key, None) for key in keys]
    stated = [(each.column, each.unit) for each in inputs if each.unit]
    target = table.time_unit = chosen or (stated[0][1].name if stated else "")
    differing = [column for column, unit in stated if (unit.name, unit.multiple) != (target, 1)]
    table.converted = {*differing, *(column for column, units in in_cells.items() if any(units))}
    if stated and not chosen:
        spans = [name for name, declared in table.inputs.items() if declared.spans_problem]
        _refuse_plain_numbers(table, inputs, [*spans, *keys])


def _refuse_plain_numbers(table: Table, inputs: Sequence[TimedInput], spans: Sequence[str]) -> None:
    """Refuse times without a unit beside one with.

    Two have one reading. A rate beside times that are all in hours is per hour. A span of the
    whole problem, such as its horizon, has the unit of the lives, or the only one that there is.
    """
    stated = [each for each in inputs if each.unit]
    names = {each.unit.name for each in stated if each.unit}
    lives = {each.unit and each.unit.name for each in inputs if each.is_life}
    spans_have_one = len(names) == 1 or (len(lives) == 1 and None not in lives)
    bare = [
        label_of(table, each.column)
        for each in inputs
        if not each.unit
        and not _has_own_unit(table, each.column)
        and not _needs_no_unit(table, each.column)
        and not (each.column in spans and spans_have_one)
        and not (_is_usually_per_hour(table, each.column) and names == {"hour"})
    ]
    if bare:
        bare = list(dict.fromkeys(bare))
        raise table.error(
            f"{label_of(table, stated[0].column)} is in {table.time_unit}s, but the unit of "
            f"{listed(bare)} is not known; give each a unit, or set time_unit to the one that "
            f'plain numbers and the results have, as in time_unit = "{table.time_unit}s"'
        )


def _is_usually_per_hour(table: Table, column: str) -> bool:
    """Whether a column is a rate, but for interest and percentages, which are mostly per year."""
    is_rate = table.power_of_time(column) < 0
    return is_rate and not (table.is_percent(column) or table.inputs[column].usually_yearly)


def _needs_no_unit(table: Table, column: str) -> bool:
    """Whether each cell of a column that has no unit is 0 or "never", as it is in any unit."""
    cells = [*table.cells(column), table.defaults.get(column)]
    items = (p for cell in cells for p in (cell if isinstance(cell, list | tuple) else [cell]))
    plain = (each for each in items if each is not None and not time_units.own_quantity(each))
    is_unitless = all(str(each).casefold() in ("0", "0.0", "never") for each in plain)
    return is_unitless and table.has(column)


def _has_own_unit(table: Table, column: str) -> bool:
    """Whether a column is in cycles or the like. Beside a unit of time, that is refused as such."""
    return column in table.inputs and bool(own_unit(table.inputs[column], table.unit(column)))


def _plain_inputs(
    table: Table, in_cells: dict[str, list[TimeUnit | None]], holders: set[str]
) -> Iterator[TimedInput]:
    """The units of the columns that hold numbers; `holders` hold distributions instead."""
    for column, units in in_cells.items():
        if column not in holders:
            heading = table.heading_unit(column)
            stated = [heading] if heading and units else units
            yield from (TimedInput(column, unit) for unit in stated)


def label_of(table: Table, column: str) -> str:
    """What a message calls an input: its heading, or else its key."""
    return quote(table.headers[column]) if column in table.headers else column
