"""Puts a value in the place of each `uncertain(...)` in a table, before any cell is read.

The value is in the unit of its cell, so a reader converts it like any other number.
"""

import re
from collections.abc import Hashable, Iterator
from dataclasses import replace

from reliopt.core.errors import InputError, quote
from reliopt.core.figures import Drawing, Figure
from reliopt.files.inputs.declaration import NOT_NUMBERS
from reliopt.files.reading.scaling import as_numeral
from reliopt.files.reading.uncertain_notation import read_belief
from reliopt.files.tables.table import Row, Table

_UNCERTAIN = re.compile(r"uncertain\s*\(((?:[^()]|\([^()]*\))*)\)", re.IGNORECASE)
_NOT_DRAWN = (*NOT_NUMBERS, "count")


def draw_cells(table: Table, drawn: Drawing, key: Hashable) -> None:
    """Replace the uncertain figures in a table's cells. `key` tells the table from all others."""
    for column in _columns_with_figures(table):
        table.decimal_marks(
            column
        )  # which are remembered, so that the other cells read as they did
        for at, row in enumerate(table.rows):
            if _is_uncertain(row.cells.get(column)):
                name = f"{_called(table, column)} of {_subject(row)}"
                cell, numbers = _drawn(row, column, drawn, (key, at), name)
                row.cells[column] = cell
                table.figures[row.label, column] = numbers


def draw_keys(table: Table, drawn: Drawing, key: Hashable) -> None:
    """Replace the uncertain figures in the keys that fill a table. All tables share each draw."""
    for column in [name for name, given in table.defaults.items() if _is_uncertain(given)]:
        cell, numbers = _drawn(Row(table, "", {}), column, drawn, key, column)
        table.defaults = {**table.defaults, column: cell}
        table.figures[None, column] = numbers


def figures_in(row: Row, column: str) -> tuple[int, ...]:
    """The places of the figures in a row's cell, or in the key that fills it."""
    return row.table.figures.get((row.label if column in row.cells else None, column), ())


def copy_of(table: Table) -> Table:
    """A table that has not been read yet, with the same cells."""
    copy = replace(table, read=set(), filled=set(), made={}, figures={}, _marks=dict(table._marks))
    copy.headers, copy.read_for = dict(table.headers), dict(table.read_for)
    copy.irrelevant, copy.own_measures = set(table.irrelevant), set(table.own_measures)
    copy.rows = [Row(copy, row.label, dict(row.cells)) for row in table.rows]
    return copy


def _is_uncertain(cell: object) -> bool:
    return isinstance(cell, str) and "(" in cell and "uncertain" in cell.casefold()


def _columns_with_figures(table: Table) -> Iterator[str]:
    for column in list(table.headers):
        if table.holds_names(column):
            continue
        if table.by_column and table.by_column.numbers(column) is not None:
            continue
        texts = "".join(cell for cell in table.cells(column) if type(cell) is str)
        if _is_uncertain(texts):
            yield column


def _called(table: Table, column: str) -> str:
    return column if column in table.inputs else table.headers[column]


def _subject(row: Row) -> str:
    """What a row is called: the names that it must have, or else its place."""
    inputs = row.table.inputs.values()
    names = [each.name for each in inputs if each.dimension == "text" and each.required]
    cells = [str(row.cells[name]) for name in (*names, "mode") if name in row.cells]
    return " - ".join(dict.fromkeys(cells)) or row.label


def _drawn(
    row: Row, column: str, drawn: Drawing, key: Hashable, name: str
) -> tuple[str | float, tuple[int, ...]]:
    """A cell with a value for each of its figures, and the places of those."""
    text = row.cells.get(column) or row.table.defaults[column]
    declared = row.table.inputs.get(column)
    if declared and declared.dimension in _NOT_DRAWN:
        raise row.error(f"a {declared.dimension} cannot be uncertain; give one value", column)
    if not (matches := list(_UNCERTAIN.finditer(text))):
        raise row.error(f"the brackets of {quote(text)} do not match", column)
    is_whole = matches[0][0] == text
    numbers = []
    for at, match in reversed(list(enumerate(matches))):
        try:
            belief = drawn.keep(
                (key, column, at),
                lambda inside=match[1]: read_belief(row, column, inside, is_whole),  # type: ignore[misc]
            )
        except InputError as error:
            raise row.error(f"in {quote(match[0])}, {error.cause}", column) from None
        if isinstance(belief.prior, float):
            value = belief.prior
        else:
            parameter = re.search(r"(\w+)\s*=\s*$", text[: match.start()])
            own_name = f"{parameter[1]} in {name}" if parameter else name
            error_here = row.error("", column)
            figure = Figure(own_name, error_here.place or column, belief.prior)
            numbers.append(drawn.number_of((key, column, at), figure))
            value = drawn.value(numbers[-1])
        if is_whole and not (belief.before or belief.after):
            return value, tuple(numbers)
        number = f"{belief.before}{as_numeral(value)} {belief.after}".rstrip()
        text = f"{text[: match.start()]}{number}{text[match.end() :]}"
    return text, tuple(numbers)
