"""A row of units under the headings, which counts as part of them."""

import re
from typing import Any

from reliopt.core.errors import quote
from reliopt.files.inputs.units import is_unit_of_amount
from reliopt.files.tables import time_units
from reliopt.files.tables.numerals import is_numeral
from reliopt.files.tables.table import Table
from reliopt.files.words import identifier, split_heading

_BRACKETED = re.compile(r"[(\[](.*)[)\]]")
_NO_UNIT = re.compile(r"[-\u2013\u2014]*|n/a|none|units?:?|name|text|id")
_DASH = re.compile(r"[(\[]?[-\u2013\u2014]+[)\]]?")
_ROWS_SEARCHED = 50


def take_unit_row(table: Table) -> None:
    """If the first row gives units, add them to the headings and remove it.

    Such a row has no number, and has a unit above numbers. Above names it has nothing, or a dash.
    A row of dashes alone says that there are no units.
    """
    if len(table) < 2 or not all(isinstance(cell, str) for cell in table.rows[0].cells.values()):
        return
    row = table.rows[0]
    units = {}
    proven = False
    for column, cell in row.cells.items():
        text = identifier(cell)
        bracketed = _BRACKETED.fullmatch(text)
        unit = bracketed[1].strip() if bracketed else text
        if _NO_UNIT.fullmatch(unit.casefold()) or text == table.headers[column]:
            continue
        known = bool(bracketed or time_units.parse_unit(unit) or is_unit_of_amount(unit.casefold()))
        numeric = not table.holds_names(column) and _holds_numbers(table, column)
        if is_numeral(text) or not (numeric or bracketed):
            return
        units[column] = unit
        proven = proven or (known and numeric)
    only_dashes = len(table.headers) > 1 and all(map(_DASH.fullmatch, row.cells.values()))
    if not proven and not only_dashes:
        return
    for column, unit in units.items():
        heading = table.headers[column]
        own = split_heading(heading)[1]
        given = time_units.parse_unit(unit) or unit.casefold()
        if own and (time_units.parse_unit(own) or own) != given:
            raise row.error(f"the unit {quote(unit)} differs from the heading's; keep one", column)
        if not own:
            table.headers[column] = f"{heading} ({unit})"
    del table.rows[0]


def _holds_numbers(table: Table, column: str) -> bool:
    """Whether the next cells are numbers, or may be distributions, or are all empty."""
    rows = table.rows[1:_ROWS_SEARCHED]
    cells = [row.cells[column] for row in rows if column in row.cells]
    return bool(table.power_of_time(column)) or all(map(_is_number, cells))


def _is_number(cell: Any) -> bool:
    return not isinstance(cell, str) or is_numeral(cell) or bool(time_units.own_quantity(cell))
