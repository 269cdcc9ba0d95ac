"""Reads the cells that several of a plant's tables have: options, and names of other things."""

from collections.abc import Mapping, Sized

from reliopt.core.errors import quote, suggest
from reliopt.files.tables.lists import listed_values
from reliopt.files.tables.table import Row
from reliopt.plant.model import NEVER, Options

_MOST_OPTIONS = 10_000


def options(row: Row, column: str) -> Options:
    """The values that a cell offers to choose from, or else its default."""
    if row.has(column) or row.table.inputs[column].default is None:
        if _length(row.cell(column)) > _MOST_OPTIONS:
            raise row.error(f"the list is too long; offer up to {_MOST_OPTIONS:,} values", column)
        return tuple(listed_values(row, column))
    return (row.value(column),)


def _length(cell: object) -> int:
    """At most how many items a cell lists."""
    if isinstance(cell, str):
        return 1 + (cell.count(";") or cell.count(","))
    return len(cell) if isinstance(cell, Sized) else 1


def times_or_never(row: Row, column: str) -> Options:
    """The ages or intervals that a cell offers. An empty one means never."""
    if not row.has(column):
        return NEVER
    if 0 in (times := options(row, column)) and column != "opportunity_age":
        raise row.error("0 is no time above 0; for no planned work, write never", column)
    return times


def place_of(row: Row, column: str, name: str, places: Mapping[str, int], noun: str) -> int:
    """The place of the thing that a cell names."""
    if name not in places:
        fix = suggest(name, places) if places else f"list it in the table {noun}s"
        raise row.error(f"there is no {noun} {quote(name)}; {fix}", column)
    return places[name]
