"""Reads the columns of a table of failures that hold covariates."""

import re
from collections.abc import Sequence

import numpy as np

from reliopt.core.errors import InputError, quote, suggest
from reliopt.files.tables.numerals import is_numeral
from reliopt.models.lifetime.fit.covariates import Conditions, Covariate, column_of, transformed
from reliopt.models.lifetime.fit.layouts.columns import Columns

_CALL = re.compile(r"\s*(log|ln|arrhenius|factor)\s*\((.+)\)\s*", re.IGNORECASE)


def read_conditions(columns: Columns, texts: Sequence[str]) -> Conditions:
    """The covariates that the `texts` name, in each row of a table."""
    table = columns.table
    covariates, sources, values = [], [], []
    for text in texts:
        call = _CALL.fullmatch(text)
        transform = call[1].casefold().replace("ln", "log") if call else ""
        name = call[2].strip() if call else text
        if not (column := column_of(table, name, transform)):
            fix = suggest(name, table.headers.values())
            where = " in the register" if table.role == "register" else ""
            raise InputError(f"there is no column {quote(name)}{where}; {fix}", key="covariates")
        role = f"covariate {text}"
        columns.of[role] = column
        columns.require(role)
        levels: list[str] = []
        if transform == "factor" or (not transform and _holds_levels(columns, role)):
            transform = "factor"
            levels, codes = columns.names(role)
            values.append(codes.astype(float))
        else:
            numbers = table.numbers_at(columns.use(role), range(len(table)))
            values.append(transformed(transform, numbers, table.rows, column))
        covariates.append(Covariate(text, transform, table.headers[column], tuple(levels)))
        sources.append(column)
    return Conditions(table, covariates, sources, np.column_stack(values), np.arange(len(table)))


def _holds_levels(columns: Columns, role: str) -> bool:
    """Whether a column is of text. One that mixes text and numbers is refused."""
    column = columns.of[role]
    cells = columns.table.cells(column)
    by_column = columns.table.by_column
    if {*map(type, cells)} <= {float, int} or (by_column and by_column.numbers(column) is not None):
        return False
    distinct = set(map(str, cells))
    words = {text for text in distinct if not is_numeral(text)}
    if words and words != distinct:
        fix = f"correct it, or write factor({columns.table.headers[column]}) if all are names"
        is_word = np.array([str(cell) in words for cell in cells])
        columns.refuse(is_word, role, f"this is text, in a column with numbers; {fix}")
    return bool(words)
