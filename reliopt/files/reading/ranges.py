"""Joins the columns NAME_low and NAME_high, or error_factor, into cells of `uncertain(...)`."""

from dataclasses import replace
from numbers import Real

from reliopt.core.errors import InputError, quote
from reliopt.files.inputs.headings import parse_heading
from reliopt.files.reading.matching import Matcher, split_end
from reliopt.files.reading.scaling import as_numeral, product
from reliopt.files.reading.uncertain_notation import has_figure, read_beliefs
from reliopt.files.tables.cells import UNREAD, Unreadable
from reliopt.files.tables.numerals import Percentage
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.time_units import own_quantity
from reliopt.files.tables.unused import how_to_ignore

ERROR_FACTOR = "error_factor"
_FAILURE_FIGURES = ("failure_rate", "mtbf", "probability", "reliability", "availability", "rate")
"""The inputs to which an error factor may belong. It takes the first that its row fills."""

Ranges = dict[tuple[str, str], str]
"""The column of each input and end, which is "low", "high" or "error_factor"."""


def find_ranges(table: Table, matcher: Matcher) -> Ranges:
    """The columns that say how uncertain another is. The table notes them as its `ranges`."""
    unread = _unread(table)
    ends = matcher.ranges(unread)
    owner = next((name for name in _FAILURE_FIGURES if name in table.headers), "")
    owner = owner or next((name for name in _FAILURE_FIGURES if name in table.defaults), "")
    for column, heading in unread.items():
        is_factor = parse_heading(heading).words == ("error", "factor")
        if is_factor and not matcher.is_ignored(heading):
            ends[column] = owner, ERROR_FACTOR
    found: Ranges = {}
    for column, (name, end) in ends.items():
        table.read_for[column] = end if end == ERROR_FACTOR else f"{name}_{end}"
        if (first := found.setdefault((name, end), column)) != column:
            both = f"{quote(unread[first])} and {quote(unread[column])}"
            raise table.error(f"the columns {both} could each be {table.read_for[column]}")
        table.ranges[column] = name
    return found


def refuse_lone_ends(table: Table, matcher: Matcher) -> None:
    """Refuse a column that gives one end of a range, where no column gives the other."""
    unread = _unread(table)
    pairs = matcher.ranges(unread)
    for column, (name, end) in matcher.ends(unread).items():
        if column not in pairs and any(column in row.cells for row in table):
            other = f"{name}_high" if end == "low" else f"{name}_low"
            cause = f"the column {quote(unread[column])} gives only the {end} end of a range"
            fix = f"add the column {quote(other)}, or add {how_to_ignore(unread[column])}"
            raise table.error(f"{cause}; {fix}")


def _unread(table: Table) -> dict[str, str]:
    """The heading of each column that names no input."""
    return {name: text for name, text in table.headers.items() if name.startswith(UNREAD)}


def join_ranges(table: Table, ranges: Ranges) -> None:
    """Write each range, with any mean beside it, into the cell of its input."""
    for (name, end), column in ranges.items():
        if end == "low":
            _join_ends(table, name, column, ranges[name, "high"])
    for (_, end), column in ranges.items():
        if end == ERROR_FACTOR:
            for row in [row for row in table if column in row.cells]:
                _join_error_factor(row, column)


def _join_ends(table: Table, name: str, low: str, high: str) -> None:
    headings = [split_end(table.headers[each])[0] for each in (low, high)]
    if name not in table.headers:
        table.headers[name] = headings[0]
        table.implied = [*table.implied, name]
    unit = replace(table.unit(name), text="")
    for column, heading in zip((low, high), headings, strict=True):
        own = parse_heading(heading).unit
        if own and replace(own, text="") != unit:
            other = table.headers[low if name in table.implied else name]
            both = f"{quote(other)} and {quote(table.headers[column])}"
            raise table.error(f"the columns {both} have different units; give them the same one")
    table._marks[name] = set().union(*map(table._own_marks, (low, name, high)))
    for row in table:
        if empty := [each for each in (low, high) if each not in row.cells]:
            if len(empty) == 1:
                raise row.error("a range needs both its ends; fill this one in", empty[0])
            continue
        points = [_as_text(row, each) for each in (low, name, high) if each in row.cells]
        _write(row, name, "; ".join(points), low)


def _join_error_factor(row: Row, column: str) -> None:
    table = row.table
    name = next((each for each in _FAILURE_FIGURES if each in row.cells), "")
    if not name:
        fix = f"give that in this row, or add {how_to_ignore(table.headers[column])}"
        raise row.error(f"an error factor needs a failure rate or a probability; {fix}", column)
    table.decimal_marks(name)  # remembered, so that the other cells read as they did
    factor = as_numeral(row.plain_number(column))
    _write(row, name, f"mean={_as_text(row, name)}; {ERROR_FACTOR}={factor}", column)


def _write(row: Row, name: str, inside: str, source: str) -> None:
    """Put a figure in a cell. Any fault in it is laid to the column that is its `source`."""
    row.cells[name] = f"uncertain({inside})"
    try:
        read_beliefs(row, name, row.cells[name])
    except InputError as error:
        raise row.error(error.cause, source) from None


def _as_text(row: Row, column: str) -> str:
    """A cell as it would be written between the brackets."""
    cell = row.cells[column]
    if isinstance(cell, Unreadable):
        raise row.error(cell.cause, column)
    if has_figure(cell):
        raise row.error("other columns give this figure's range; write one number here", column)
    if isinstance(cell, Percentage):
        return f"{as_numeral(product(float(cell), 100))}%"
    if isinstance(cell, Real) and not isinstance(cell, bool):
        return as_numeral(float(cell))
    if (quantity := own_quantity(cell)) and isinstance(quantity.number, float):
        return f"{as_numeral(quantity.number)} hours"
    return str(cell)
