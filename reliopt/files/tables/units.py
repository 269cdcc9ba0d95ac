"""The units of time and length that headings and cells give, and how they fit together."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from reliopt._support.numbers import listed
from reliopt.core.errors import InputError, quote, suggest, warn
from reliopt.files.inputs.dimensions import own_unit
from reliopt.files.inputs.headings import parse_heading
from reliopt.files.tables import time_units
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.time_units import TimeUnit

HOURS = {each: time_units.SECONDS[name] / 3600 for each, name in time_units.SPELLINGS.items()}
KILOMETRES = {
    **dict.fromkeys(("m", "metre", "meter"), 1e-3),
    **dict.fromkeys(("km", "kilometre", "kilometer"), 1.0),
    **dict.fromkeys(("mi", "mile"), 1.609344),
}


_QUANTITY = re.compile(r"(.*[0-9.])\s*([a-z]+)")
_NOT_IN_PLAIN_NUMBERS = re.compile(r"[^-+.,0-9eE]")
TIME_OF_ANALYSIS = "the time of the analysis"
# These span the whole problem, so without a unit they share that of its lives.
_SPANS = (
    *("horizon", "warm_up", "mission_time", "period", "forecast_period"),
    *("warranty", "possession_cost", TIME_OF_ANALYSIS),
)


class TimedInput(NamedTuple):
    """A column or a key that holds times or rates, and one unit that they are in, if it says."""

    column: str
    unit: TimeUnit | None
    is_life: bool = False


def scale(table: Table, column: str, units: dict[str, float]) -> float | None:
    """The size of the unit in a column's heading, as in "MTBF (h)" or mtbf_hours; else None."""
    if unit := table.units.get(column):
        if (size := _size(unit, units)) is None:
            cause = f"the unit of the column {quote(table.headers[column])} is not known"
            raise table.error(f"{cause}; {suggest(unit, units)}")
        return size
    *before, last = re.split(r"[\W_]+", table.headers.get(column, "").casefold())
    return _size(last, units) if before else None


def quantity(row: Row, column: str, units: dict[str, float]) -> tuple[float, float | None]:
    """An amount and the size of its unit, which the cell may give itself, as in "4 h"."""
    cell = row.cell(column)
    if units is HOURS and time_units.own_quantity(cell) and not _QUANTITY.fullmatch(str(cell)):
        if (hours := row.in_unit(column, "hour", 1)) < 0:
            raise row.error(f"{quote(cell)} is negative; give 0 or more", column)
        return hours, 1.0
    spelt = _QUANTITY.fullmatch(str(cell).casefold())
    if spelt and (size := _size(spelt[2], units)):
        return Row(row.table, row.label, {column: spelt[1]}).amount(column), size
    return row.amount(column), scale(row.table, column, units)


def time_unit_named(text: object) -> str:
    """The unit that the key `time_unit` names, or "" if there is no such key."""
    unit = time_units.parse_unit(text) if isinstance(text, str) else None
    if text is not None and (unit is None or unit.per):
        cause = f"{quote(text)} is no unit of time; {suggest(text, time_units.SECONDS)}"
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
    gives one. `keys` are further times and rates of the problem, which are plain numbers.
    """
    in_cells = {column: units_in_cells(table, column) for column in columns if table.has(column)}
    holders = {each.column for each in lives}
    inputs = [*lives, *_plain_inputs(table, in_cells, holders)]
    inputs += [TimedInput(key, None) for key in keys]
    stated = [(each.column, each.unit) for each in inputs if each.unit]
    target = table.time_unit = chosen or (stated[0][1].name if stated else "")
    differing = [column for column, unit in stated if (unit.name, unit.multiple) != (target, 1)]
    table.converted = {*differing, *(column for column, units in in_cells.items() if any(units))}
    if table.inputs:
        _refuse_plain_numbers(table, inputs, bool(chosen))
        return
    if stated and not chosen:
        _explain_choice(table, inputs, bool(differing))
    if target:
        _warn_of_unknown_units(table, in_cells)
    else:
        _warn_of_unlike_units(table, in_cells)


def _refuse_plain_numbers(table: Table, inputs: Sequence[TimedInput], is_chosen: bool) -> None:
    """Refuse times without a unit beside one with, unless the user has chosen theirs.

    Two have one reading. A rate beside times that are all in hours is per hour. A span of the
    whole problem, such as its horizon, has the unit of the lives, or the only one that there is.
    """
    stated = [each for each in inputs if each.unit]
    if is_chosen or not stated:
        return
    names = {each.unit.name for each in stated if each.unit}
    lives = {each.unit and each.unit.name for each in inputs if each.is_life}
    spans_have_one = len(names) == 1 or (len(lives) == 1 and None not in lives)
    bare = [
        label_of(table, each.column)
        for each in inputs
        if not each.unit
        and not _has_own_unit(table, each.column)
        and not _needs_no_unit(table, each.column)
        and not (each.column in _SPANS and spans_have_one)
        and not (table.power_of_time(each.column) < 0 and names == {"hour"})
    ]
    if bare:
        bare = list(dict.fromkeys(bare))
        raise table.error(
            f"{label_of(table, stated[0].column)} is in {table.time_unit}s, but the unit of "
            f"{listed(bare)} is not known; give each a unit, or set time_unit to the one that "
            f'plain numbers and the results have, as in time_unit = "{table.time_unit}s"'
        )


def _needs_no_unit(table: Table, column: str) -> bool:
    """Whether each cell of a column that has no unit is 0 or "never", as it is in any unit."""
    cells = [*table.cells(column), table.defaults.get(column)]
    items = (p for cell in cells for p in (cell if isinstance(cell, list | tuple) else [cell]))
    plain = (each for each in items if each is not None and not time_units.own_quantity(each))
    is_unitless = all(str(each).casefold() in ("0", "0.0", "never") for each in plain)
    return is_unitless and table.has(column)


def _has_own_unit(table: Table, column: str) -> bool:
    """Whether a column is in cycles or the like. Beside a unit of time, that is refused as such."""
    unit = parse_heading(table.headers.get(column, "")).unit
    return column in table.inputs and bool(own_unit(table.inputs[column], unit))


def _warn_of_unlike_units(table: Table, columns: Iterable[str]) -> None:
    """Warn if no unit of time is known, but the headings of two times give different units."""
    times = [c for c in columns if time_units.power_of_time(c) > 0 and table.units.get(c)]
    by_unit = {table.units[column]: label_of(table, column) for column in times}
    if len(by_unit) > 1:
        warn(
            f"{table.name}: {listed(list(by_unit.values()))} have units that cannot be converted, "
            "so they are read as if they had the same; if they differ, give them in one"
        )


def _warn_of_unknown_units(table: Table, columns: Iterable[str]) -> None:
    """Warn of each time or rate whose heading has a unit that cannot be converted."""
    target = table.time_unit
    for column in columns:
        text = "" if table.heading_unit(column) else table.units.get(column, "")
        if text and (time_units.power_of_time(column) > 0 or "/" in text or "per " in text):
            heading = label_of(table, column)
            warn(f"{table.name}: {heading} has no known unit of time, so it is read in {target}s")


def _plain_inputs(
    table: Table, in_cells: dict[str, list[TimeUnit | None]], holders: set[str]
) -> Iterator[TimedInput]:
    """The units of the columns that hold numbers; `holders` hold distributions instead."""
    for column, units in in_cells.items():
        if column not in holders:
            heading = table.heading_unit(column)
            stated = [heading] if heading and units else units
            yield from (TimedInput(column, unit) for unit in stated)


def _explain_choice(table: Table, inputs: Sequence[TimedInput], converts: bool) -> None:
    """Say which unit the inputs without one are taken to have, or refuse if that is not known."""
    target, first = table.time_unit, next(each.column for each in inputs if each.unit)
    bare = list(dict.fromkeys(each.column for each in inputs if not each.unit))
    others = [each for each in inputs if each.unit and each.unit.name != target]
    undecided = bare if others else []
    for column in undecided:
        is_rate = time_units.power_of_time(column) < 0
        rivals = [o for o in others if o.column == first or (is_rate and o.unit and o.unit.per)]
        if column not in _SPANS or rivals or not (inputs[0].is_life and inputs[0].unit):
            other = (rivals or others)[0].unit
            raise table.error(
                f"times come in both {target}s and {other and other.name}s, so the unit of "
                f"{label_of(table, column)} is not known; give it a unit, or set time_unit to "
                "the one that plain numbers and the results have"
            )
    if inputs[0].is_life and not inputs[0].unit:
        warn(
            f"{table.name}: {label_of(table, inputs[0].column)} has no unit, so it is read in "
            f"{target}s, like {label_of(table, first)}; if it has another, set time_unit to that"
        )
    elif converts or (first in table.converted and not table.heading_unit(first)):
        keys = listed([*(label_of(table, column) for column in bare), "the results"])
        warn(f"{table.name}: times are converted to {target}s, which is the unit of time of {keys}")


def label_of(table: Table, column: str) -> str:
    """What a message calls an input: its heading, or else its key."""
    return quote(table.headers[column]) if column in table.headers else column


def _size(unit: str, units: dict[str, float]) -> float | None:
    """The size of a unit by its name, in the singular or the plural; None if it is not known."""
    return units.get(unit, units.get(unit[:-1]) if len(unit) > 2 and unit.endswith("s") else None)
