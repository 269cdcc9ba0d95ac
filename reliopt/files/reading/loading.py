"""The one table reader: a file, a list of records or a data frame becomes a `Table`."""

import functools
import json
import operator
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from reliopt.core.errors import InputError, quote, warn
from reliopt.core.identity import note_file
from reliopt.files.reading.matching import Matcher, is_same, no_such_column
from reliopt.files.tables.cells import UNREAD, is_empty
from reliopt.files.tables.columns import LazyRows, NumberColumns, TextColumns
from reliopt.files.tables.grids import MANY_ROWS, Grid, Line, Suits, read_grid
from reliopt.files.tables.numerals import is_numeral
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.unit_row import take_unit_row
from reliopt.files.tables.unused import numbers_the_rows
from reliopt.files.tables.workbook import Formula
from reliopt.files.words import identifier

_TOTALS = (
    *("total", "totals", "grand total", "subtotal", "sum", "average", "mean", "median"),
    *("gesamt", "summe", "mittelwert", "totaal", "totale", "suma", "razem", "moyenne"),
)
_NOTE = re.compile(r"\*|(source|notes?)\s*:", re.IGNORECASE)


def read_cells(source: Any, matcher: Matcher, name: str, suits: Suits) -> Table:
    """The table in a file, a list of records or a data frame. Errors call the latter by `name`."""
    if isinstance(source, str | os.PathLike):
        table = _from_file(Path(source), matcher, suits)
    elif isinstance(source, NumberColumns):
        table = _from_numbers(source, matcher, name)
    else:
        table = table_of(_records(source, name), matcher, name)
    take_unit_row(table)
    if table.path:
        note_file(table.path, lambda: _cells_by_column(table))
    return table


def _empty_table(matcher: Matcher, found: Sequence[str], name: str) -> tuple[Table, dict[str, int]]:
    """An empty table with these headings, and the position of each of its columns."""
    positions, conflicts = matcher.match(found)
    mapped = []
    for ours, theirs in matcher.mapped.items():
        if ours in positions and is_same(theirs, found[positions[ours]]):
            mapped.append(ours)
        elif ours not in positions and matcher.inputs[ours].required:
            conflicts.append(no_such_column(ours, theirs, found))
    taken = set(positions.values())
    for position, heading in enumerate(found):
        if heading and position not in taken:
            positions[f"{UNREAD} {position + 1}"] = position
    headers = {column: found[position] for column, position in positions.items()}
    table = Table(name, headers, mapped=mapped, inputs=matcher.inputs)
    table.doubts += map(table.error, conflicts)
    return table, positions


def _cells_by_column(table: Table) -> Iterator[bytes]:
    """What a table holds, whichever way its file was saved."""
    for column, heading in table.headers.items():
        yield json.dumps([heading, table.cells(column)], default=str).encode()


def _from_numbers(source: NumberColumns, matcher: Matcher, name: str) -> Table:
    """A table that keeps columns of numbers as those of a large file are kept."""
    table, positions = _empty_table(matcher, source.headings, name)
    cells = {column: source.texts(at) for column, at in positions.items()}
    numbers = list(range(1, len(source.arrays[0]) + 1))
    table.rows = LazyRows(TextColumns(cells, numbers), functools.partial(Row, table))
    return table


def _from_file(path: Path, matcher: Matcher, suits: Suits) -> Table:
    """Read the table in a CSV file or a workbook, without its titles, totals and notes."""
    grid = read_grid(path, matcher.score, by_column=True, suits=suits)
    if not grid.lines:
        raise InputError("the file is empty", place=grid.name)
    (_, first), *lines = grid.lines
    found = [identifier(cell) for cell in first]
    table, positions = _empty_table(matcher, found, grid.name)
    table.doubts += map(table.error, grid.doubts)
    table.path, table.delimiter = path, grid.delimiter
    table.usual_mark = None if grid.delimiter in (";", "\t") else "."
    width = max(positions.values(), default=-1) + 1
    lines = [line for line in lines if line[1] and line[1] != first]  # as in joined files
    if columns := _by_column(grid, lines, positions):
        table.rows = LazyRows(columns, functools.partial(Row, table))
        lines = []
    elif grid.columns:
        lines = list(enumerate(zip(*grid.columns, strict=True), grid.lines[0][0] + 1))
    table.unheaded = _unheaded(found, [cells for _, cells in lines])
    for number, cells in lines:
        if grid.delimiter and not all(map(is_empty, cells[width:])):
            raise InputError(
                "the row has more cells than there are headings; "
                f"put quotes around a value that contains {quote(grid.delimiter)}",
                place=f"{grid.name}, row {number}",
            )
        row = {column: cells[at] for column, at in positions.items() if at < len(cells)}
        if not grid.delimiter:  # a formula without a value matters only where it may be read
            row = {
                c: v for c, v in row.items() if not isinstance(v, Formula) or c in matcher.inputs
            }
        table.add(f"row {number}", row)
    while len(table) > 1 and (label := _footer_label(table)):
        place = f"{table.name}, {table.rows.pop().label}"
        warn(
            f"{place}: {quote(label)} is left out as a total or a note; if it is neither, rename it"
        )
    return table


def _by_column(grid: Grid, lines: list[Line], positions: Mapping[str, int]) -> TextColumns | None:
    """The columns of many lines of text, if every cell has a heading and no line is empty."""
    (start, headings), rows = grid.lines[0], [cells for _, cells in lines]
    found, numbers = grid.columns, [number for number, _ in lines]
    if found:
        numbers = list(range(start + 1, start + 1 + len(found[0])))
    elif grid.delimiter and len(rows) >= MANY_ROWS and set(map(len, rows)) == {len(headings)}:
        found = [list(map(operator.itemgetter(at), rows)) for at in range(len(headings))]
    unheaded = (cells for at, cells in enumerate(found) if at not in positions.values())
    if not found or not positions or any(map(any, unheaded)):
        return None
    columns = TextColumns({name: found[at] for name, at in positions.items()}, numbers)
    all_have_gaps = len(columns.with_gaps) == len(positions)
    if all_have_gaps and not all(map(any, zip(*columns.cells.values(), strict=True))):
        return None
    return columns


def _unheaded(headings: Sequence[str], lines: Sequence[Sequence[Any]]) -> list[int]:
    """The numbers of the columns that hold values under no heading."""
    numbers = []
    for at in (at for at, heading in enumerate(headings) if not heading):
        cells = [line[at] for line in lines if at < len(line) and not is_empty(line[at])]
        if cells and not (at == 0 and numbers_the_rows("", cells)):
            numbers.append(at + 1)
    return numbers


def _footer_label(table: Table) -> str:
    """The one name in the last row, if no other row has it and it marks a total or a note."""
    cells = table.rows[-1].cells
    names = [(c, v) for c, v in cells.items() if isinstance(v, str) and not is_numeral(v)]
    if len({name for _, name in names}) != 1:  # a merged cell repeats its text
        return ""
    column, name = names[0]
    is_alone = len(names) == len(cells)
    footer = name.casefold().rstrip(":") in _TOTALS or (is_alone and _NOTE.match(name))
    return name if footer and all(cell != name for cell in table.cells(column)[:-1]) else ""


def _records(source: Any, name: str) -> list[tuple[str, Mapping[Any, Any]]]:
    """The rows of a list or a data frame, each with the label that errors will call it by."""
    if hasattr(source, "to_dicts"):  # polars
        source = source.to_dicts()
    elif hasattr(source, "to_dict") and hasattr(source, "columns"):  # pandas
        source = source.to_dict("records")
    if isinstance(source, Mapping) or not isinstance(source, Iterable):
        cause = f"{quote(source)} is not a table; give a path, a list of records or a data frame"
        raise InputError(cause, key=name)
    records = [(f"row {number}", record) for number, record in enumerate(source, 1)]
    for label, record in records:
        if not isinstance(record, Mapping):
            cause = f"{label} is {quote(record)}; give each row as columns and their values"
            raise InputError(cause, key=name)
    return records


def table_of(
    records: Sequence[tuple[str, Mapping[Any, Any]]], matcher: Matcher, name: str
) -> Table:
    """A table of records, each with the label that errors will call it by."""
    keys = list(dict.fromkeys(key for _, record in records for key in record))
    table, positions = _empty_table(matcher, [identifier(key) for key in keys], name)
    for label, record in records:
        table.add(label, {column: record.get(keys[at]) for column, at in positions.items()})
    return table
