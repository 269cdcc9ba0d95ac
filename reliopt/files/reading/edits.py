"""Changes cells of a table as it is read, as if its file had been edited."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from reliopt.core.errors import InputError, warn
from reliopt.files.inputs.declaration import NOT_NUMBERS
from reliopt.files.reading.scaling import Stretch
from reliopt.files.reading.selection import column_named, rows_named
from reliopt.files.reading.uncertain_scaling import scaled_with_figures
from reliopt.files.tables.cells import is_empty
from reliopt.files.tables.table import Row, Table

_THREE_DECIMALS = re.compile(r"(?<![\d.,])\d{1,3}\.\d{3}(?![\d.,])")


@dataclass
class Edit:
    """An override of one column of a table, in all its rows or in some."""

    key: str
    """The key as the user wrote it."""
    table: str
    rows: str | None
    """The text between the key's brackets; None for all rows."""
    column: str
    value: Any
    scales: bool
    """Whether the value is a factor, and not the new content of the cells."""
    source: object = None
    """The path or the rows that the kind is given for the table."""
    changed: list[tuple[Table, str, Sequence[Row]]] = field(default_factory=list)
    """Each table that it was applied to, with the column and the rows."""
    miss: InputError | None = None
    """Why it did not fit a table. It may fit another, as nodes come from a graph and a table."""


_editing: ContextVar[tuple[Sequence[Edit], Stretch]] = ContextVar("editing")


@contextmanager
def editing(edits: Sequence[Edit], stretch: Stretch) -> Iterator[None]:
    """Apply these edits to the tables that are read meanwhile, and refuse any that fits none."""
    token = _editing.set((edits, stretch))
    try:
        yield
    except InputError as error:
        if any(error.place.endswith(place) for edit in edits for place in _places(edit)):
            error.place += " (overridden)"
        raise
    finally:
        _editing.reset(token)
    for edit in edits:
        if not edit.changed:
            cause = edit.miss.cause if edit.miss else f"this problem reads no table {edit.table}"
            raise InputError(cause, key=edit.key)
        if not any(column in table.read for table, column, _ in edit.changed):
            warn(f"{edit.key} is not used, as the model does not read that column")


def apply_edits(
    table: Table, source: object, others: Sequence[Table], of_ranges: bool = False
) -> None:
    """Change a table that has just been read from `source`, before any unit is converted.

    `others` are the tables of its model so far. The edits `of_ranges`, such as of mtbf_high, are
    applied by themselves, before those columns are joined into figures.
    """
    if not (current := _editing.get(None)):
        return
    edits, stretch = current
    for edit in edits:
        is_meant = edit.table == table.role or (source is not None and source is edit.source)
        if is_meant and _is_of_a_range(edit, table) == of_ranges:
            _apply(edit, table, stretch)
            if edit.scales and edit.rows is None and edit.changed:
                _share_scaled_key(edit, table, others)


def _is_of_a_range(edit: Edit, table: Table) -> bool:
    try:
        return column_named(table, edit.column) in table.ranges
    except InputError:
        return False


def _apply(edit: Edit, table: Table, stretch: Stretch) -> None:
    try:
        column = column_named(table, edit.column)
        rows = list(table) if edit.rows is None else rows_named(table, edit.rows)
        if edit.scales:
            _check_scalable(edit, table, column, rows)
    except InputError as error:
        edit.miss = error
        return
    table.decimal_marks(column)  # which are remembered, so that the other cells read as they did
    if edit.scales:
        _scale(edit, table, column, rows, stretch)
    else:
        _set(edit.value, table, column, rows)
    edit.changed.append((table, column, rows))


def _check_scalable(edit: Edit, table: Table, column: str, rows: Sequence[Row]) -> None:
    if column in table.inputs and table.inputs[column].dimension in NOT_NUMBERS:
        raise InputError(f"{edit.column} is no column of numbers, so it cannot be scaled")
    if edit.rows is None:
        if column not in table.defaults and not any(column in row.cells for row in rows):
            found = ", ".join(table.headers.values())
            raise InputError(f"{table.name} has no {edit.column} to scale; it has {found}")
    elif empty := [row for row in rows if column not in row.cells]:
        place = f"{empty[0].label} of {table.name}"
        raise InputError(f"{place} has no {edit.column} to scale; set the cell, without the *")


def _scale(edit: Edit, table: Table, column: str, rows: Sequence[Row], stretch: Stretch) -> None:
    """Multiply the filled cells and, for a whole column, the key that fills the empty ones."""
    read_before = set(table.read)
    cells = [
        (row, scaled_with_figures(row, column, row.cells[column], edit.value, stretch))
        for row in rows
        if column in row.cells
    ]
    for row, cell in cells:
        row.cells[column] = cell
    if edit.rows is None and column in table.defaults:
        key = table.defaults[column]
        for row in [row for row in rows if column not in row.cells]:  # each may lend it parameters
            key = scaled_with_figures(row, column, table.defaults[column], edit.value, stretch)
        table.defaults = {**table.defaults, column: key}
    table.read = read_before


def _share_scaled_key(edit: Edit, table: Table, others: Sequence[Table]) -> None:
    """Give a scaled key to each row of keys alone, from which a model may fill the empty cells."""
    changed, column, _ = edit.changed[-1]
    if changed is not table or column not in table.defaults:
        return
    table.scaled_keys.add(column)
    edit.changed += [(other, column, ()) for other in share_key(table, column, others)]


def share_key(table: Table, column: str, others: Sequence[Table]) -> list[Table]:
    """Give a table's key to those of the `others` that are a row of keys alone; return those."""
    declared = table.inputs[column]
    sharing = [each for each in others if not each.headers and each.inputs.get(column) == declared]
    for other in sharing:
        other.defaults = {**other.defaults, column: table.defaults[column]}
    return sharing


def _set(value: Any, table: Table, column: str, rows: Sequence[Row]) -> None:
    table.headers.setdefault(column, column)
    if isinstance(value, str) and not table.holds_names(column):
        value = _THREE_DECIMALS.sub(r"\g<0>0", value)  # so that no table takes them for thousands
    for row in rows:
        if is_empty(value):
            row.cells.pop(column, None)
        else:
            row.cells[column] = value.strip() if isinstance(value, str) else value


def _places(edit: Edit) -> Iterator[str]:
    """The place of each changed cell, as an error gives it."""
    for table, column, rows in edit.changed:
        for row in rows:
            yield f"{table.name}, {row.label}, column {table.headers.get(column, column)}"
