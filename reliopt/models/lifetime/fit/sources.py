"""Turns the arrays, series and dictionaries of columns that `fit` takes into tables."""

import os
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from reliopt.core.errors import InputError
from reliopt.files.tables.cells import is_empty
from reliopt.files.tables.columns import NumberColumns
from reliopt.files.tables.grids import MANY_ROWS
from reliopt.files.words import identifier


def as_table(source: Any) -> Any:
    """Anything that `fit` takes as its records, in a form that a `Reading` reads."""
    return _as_numbers(source) or _as_rows(source)


def _as_numbers(source: Any) -> NumberColumns | None:
    """The columns of a long data frame, dictionary of arrays or array, if all are numbers."""
    if isinstance(source, Mapping):
        columns = list(source.items())
    elif hasattr(source, "columns") and hasattr(source, "to_numpy"):
        columns = [(heading, source[heading].to_numpy()) for heading in source.columns]
    else:
        columns = [("time", source)]
    headings = [identifier(heading) for heading, _ in columns]
    arrays = [array for _, array in columns]
    if not (arrays and all(headings) and all(map(_is_long_array, arrays))):
        return None
    if len({*map(len, arrays)}) > 1 or np.isnan(arrays).all(axis=0).any():
        return None
    return NumberColumns(headings, arrays)


def _is_long_array(values: object) -> bool:
    if type(values) is not np.ndarray or values.ndim != 1 or values.dtype.kind not in "fiu":
        return False
    return len(values) >= MANY_ROWS and values.dtype.itemsize <= 8


def _as_rows(table: Any) -> Any:
    """A series of times, or a dictionary of columns, as rows. Any other table stays as it is."""
    if isinstance(table, str | os.PathLike) or hasattr(table, "columns"):
        return table
    if isinstance(table, Mapping):
        if not all(_is_series(each) for each in table.values()):
            return table
        columns = [list(each) for each in table.values()]
        if len({*map(len, columns)}) > 1:
            raise InputError(
                "the columns differ in length; give each a value in each row", key="table"
            )
        return [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]
    if not _is_series(table):
        return table
    is_numeric = getattr(getattr(table, "dtype", None), "kind", "") in ("f", "i", "u")
    cells = table.tolist() if is_numeric else list(table)
    types = {*map(type, cells)}
    if any(issubclass(each, Iterable) and not issubclass(each, str | Real) for each in types):
        return cells
    for number, cell in enumerate(cells, 1):
        if is_empty(cell):
            cause = "the time is missing; fill it in, or leave it out"
            raise InputError(cause, place=f"table, row {number}")
    return [{"time": cell} for cell in cells]


def _is_series(values: object) -> bool:
    is_iterable = isinstance(values, Iterable) and not isinstance(values, str | bytes)
    return is_iterable and getattr(values, "ndim", 1) > 0
