"""Multiplies a cell by a factor, and keeps the unit that it is written in."""

import re
from collections.abc import Callable
from decimal import Decimal
from numbers import Real
from typing import Any

from reliopt.core.errors import InputError, quote
from reliopt.files.tables import numerals
from reliopt.files.tables.cells import Unreadable
from reliopt.files.tables.lists import listed_numbers
from reliopt.files.tables.table import Row
from reliopt.files.tables.time_units import own_quantity

Stretch = Callable[[Row, str, float], str]
"""Multiplies the times of a distribution that a row writes as text."""

AROUND_A_NUMBER = re.compile(
    r"([^-+.,0-9]*)([-+]?[.,]?[0-9](?:[0-9.,'\u2019\s]*[0-9])?(?:[eE][-+]?[0-9]+)?)(.*)"
)
_IN_A_LIST = re.compile(r"^\[|;|,\s")


def product(number: Any, factor: Any) -> int | float:
    """The product as one would work it out by hand: 3 times 0.1 is 0.3. It is an int if whole."""
    exact = Decimal(str(number)) * Decimal(str(factor))
    return int(exact) if abs(exact) < 2**53 and exact == int(exact) else float(exact)


def is_number(value: object) -> bool:
    """Whether a value is a real number, and neither true nor false."""
    return isinstance(value, Real | Decimal) and not isinstance(value, bool)


def scaled_cell(row: Row, column: str, cell: Any, factor: float, stretch: Stretch) -> Any:
    """A number, a quantity such as "4 h", a list of those or a distribution, times a factor."""
    if isinstance(cell, Unreadable):
        raise row.error(cell.cause, column)
    if isinstance(cell, numerals.Percentage):
        return numerals.Percentage(product(cell, factor))
    if is_number(cell):
        return product(cell, factor)
    if isinstance(cell, list | tuple):
        return [scaled_cell(row, column, each, factor, stretch) for each in cell]
    if isinstance(cell, str) and _is_distribution(row, column, cell):
        try:
            return stretch(row, cell, factor)
        except InputError as error:
            raise row.error(error.cause, column) from None
    if isinstance(cell, str) and _IN_A_LIST.search(cell):
        items = listed_numbers(row.with_only(column, cell), column)
        return [scaled_cell(row, column, each, factor, stretch) for each in items]
    return _scaled_quantity(row, column, cell, factor)


def _is_distribution(row: Row, column: str, text: str) -> bool:
    declared = row.table.inputs.get(column)
    may_be_one = declared is not None and declared.dimension == "distribution"
    return may_be_one and text[:1].isalpha() and not own_quantity(text)


def _scaled_quantity(row: Row, column: str, cell: Any, factor: float) -> Any:
    def scaled(numeral: str | float) -> int | float:
        return product(row.with_only(column, numeral).plain_number(column), factor)

    quantity = own_quantity(cell)
    if quantity and not quantity.unit.per:  # which may be written as 36:30, or as monthly
        if isinstance(cell, str) and cell.count(":") == 1:
            row.with_only(column, cell).in_unit(column, "hour", 1)  # refuses one that is unclear
        return f"{as_numeral(scaled(quantity.number))} {quantity.unit.name}s"
    parts = AROUND_A_NUMBER.fullmatch(cell) if isinstance(cell, str) else None
    if not parts or not (quantity or numerals.is_numeral(cell) or parts[3].strip().isalpha()):
        raise row.error(f"{quote(cell)} is not a number, so it cannot be scaled", column)
    before, numeral, after = parts.groups()
    return f"{before}{as_numeral(scaled(numeral))}{after}" if before or after else scaled(numeral)


def as_numeral(number: float) -> str:
    """A numeral that reads the same whichever decimal mark its table uses."""
    text = repr(number)
    return f"{text}0" if numerals.is_ambiguous(text) else text
