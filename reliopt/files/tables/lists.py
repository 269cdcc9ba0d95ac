"""Cells that hold a list: [2190, 8760], 2190; 8760, or a list in Python."""

import math
import re
from collections.abc import Collection
from typing import Any

import numpy as np

from reliopt.core.errors import InputError, quote
from reliopt.files.tables import numerals
from reliopt.files.tables.table import Row
from reliopt.files.tables.time_units import own_quantity
from reliopt.files.words import identifier

_NEVER = ("never", "inf", "none")
_THOUSANDS = re.compile(r"[0-9]{1,3}(?:,[0-9]{3})+(?:\.[0-9]+)?(?![0-9,])")
_SHORT_FRACTION = re.compile(r"[0-9]+,[0-9]{1,2}(?![0-9,])")


def listed_numbers(row: Row, column: str) -> list[Any]:
    """The items of a list of numbers, still unread. A comma that has two meanings is refused."""
    if not isinstance(cell := row.cell(column), str):
        return _as_list(cell)
    text = cell.strip().removeprefix("[").removesuffix("]")
    if ";" in text:
        return _split(text, ";")
    if text != cell and not re.search(r",\s", text):
        return _split(text, ",")
    items = _split(text, r",\s+")
    for item in items:
        if "," in item and not _is_one_number(row, column, item):
            cause = f"{quote(item)} could be one number or several"
            raise row.error(f"{cause}; put a semicolon between the items of a list", column)
    return items


def listed_values(row: Row, column: str) -> list[Any]:
    """The items of a list, each read as its column is declared. A time may be "never"."""
    if not (items := listed_numbers(row, column)):
        raise row.error("the list is empty; give at least one value", column)
    try:
        return [_value(row.with_only(column, each), column) for each in items]
    except InputError as error:
        raise row.error(error.cause, column) from None


def _value(item: Row, column: str) -> Any:
    cell, unit = item.cell(column), item.table.time_unit
    if item.table.power_of_time(column) <= 0:
        return item.value(column)
    if str(cell).casefold() in _NEVER:
        return math.inf
    if own_quantity(cell) and not unit:
        raise item.error(f"{quote(cell)} has a unit, but other times have none; set time_unit")
    if (time := item.in_unit(column, unit, 1) if unit else item.number(column)) < 0:
        raise item.error(f"{quote(cell)} is negative; give 0 or more")
    return time


def listed_names(row: Row, column: str, known: Collection[str]) -> list[str]:
    """The names in a cell, with commas or semicolons between. A `known` one may hold either."""
    if not isinstance(cell := row.cell(column), str) or identifier(cell) in known:
        return [identifier(each) for each in _as_list(cell)]
    text = cell.strip().removeprefix("[").removesuffix("]")
    whole = identifier(text.strip(" '\"")) in known
    return [identifier(each) for each in _split(text, ";" if whole or ";" in text else ",")]


def _as_list(cell: Any) -> list[Any]:
    return list(cell) if isinstance(cell, list | tuple | range | np.ndarray) else [cell]


def _split(text: str, separator: str) -> list[str]:
    return [item for each in re.split(separator, text) if (item := each.strip().strip(" '\""))]


def _is_one_number(row: Row, column: str, text: str) -> bool:
    """Whether the commas of a text group thousands, or are a decimal mark that the table uses."""
    if _THOUSANDS.match(text):
        return True
    others = (c for each in row.table for name, c in each.cells.items() if name != column)
    marks = numerals.decimal_marks(cell for cell in others if isinstance(cell, str))
    uses_commas = marks == {","} or (not marks and row.table.usual_mark != ".")
    return uses_commas and _SHORT_FRACTION.match(text) is not None
