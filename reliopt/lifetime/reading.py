"""Reads a distribution from a cell: text, a number, or one of scipy's frozen distributions."""

from numbers import Real

from reliopt.core.errors import InputError, quote
from reliopt.files.numerals import is_numeral
from reliopt.files.table import Row
from reliopt.lifetime.distribution import Distribution, Empirical
from reliopt.lifetime.families import from_scipy
from reliopt.lifetime.notation import parse


def read_distribution(row: Row, column: str) -> Distribution:
    """Parameters that the text names or leaves out are read from the row."""
    cell = row.cell(column)
    if isinstance(cell, Distribution):
        return cell
    if isinstance(cell, Real) or (isinstance(cell, str) and is_numeral(cell)):
        return Empirical((row.amount(column),))
    try:
        if isinstance(cell, str):
            return parse(cell).resolve(lambda name: number_named(row, name))
        if hasattr(cell, "dist") and hasattr(cell, "kwds"):
            return from_scipy(cell)
        cause = 'is not a distribution; write one like "weibull(scale=160, shape=2)"'
        raise InputError(f"{quote(cell)} {cause}")
    except InputError as error:
        if error.place or error.key:
            raise
        if column not in row.cells and row.label and isinstance(cell, str) and "=" not in cell:
            raise row.error(error.cause) from None  # the figures were this row's
        raise row.error(error.cause, column) from None


def number_named(row: Row, name: str) -> float | None:
    column = name if row.has(name) else row.table.column_headed(name)
    if column is None or not row.has(column):
        return None
    if name == "location" and not is_numeral(str(row.cells.get(column, 0))):
        return None  # where the asset stands
    return row.number(column)
