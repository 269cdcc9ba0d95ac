"""Multiplies a cell that may hold `uncertain(...)` or `fuzzy(...)` by a factor."""

import re
from typing import Any

from reliopt.core.errors import InputError, quote
from reliopt.files.reading.scaling import Stretch, as_numeral, scaled_cell
from reliopt.files.reading.uncertain_notation import (
    DISTRIBUTION,
    FIGURE,
    has_figure,
    is_mean_time,
    items_of,
    parameter_before,
    read_beliefs,
)
from reliopt.files.tables.table import Row, Table

_UNSCALED = ("failures", "error_factor")


def scaled_with_figures(row: Row, column: str, cell: Any, factor: float, stretch: Stretch) -> Any:
    """A cell times a factor. Each figure in it stays as uncertain as it was."""
    if not has_figure(cell):
        return scaled_cell(row, column, cell, factor, stretch)
    read_beliefs(row, column, cell)  # which refuses one that is not well written
    figures = {parameter_before(cell, each.start()): each for each in FIGURE.finditer(cell)}
    if "" in figures:
        return FIGURE.sub(lambda each: _scaled(row, column, each, factor, stretch), cell)
    if "mu" in figures:
        raise row.error(f"{quote(cell)} cannot be scaled; set it to another text", column)

    def with_figure(stretched: re.Match[str]) -> str:
        name, own_factor = stretched[1], float(stretched[2])
        if name not in figures:
            return stretched[0]
        return f"{name}={_scaled(row, column, figures[name], own_factor, stretch)}"

    with_ones = scaled_cell(row, column, FIGURE.sub("1", cell), factor, stretch)
    text = re.sub(r"(\w+)=([-+.0-9e]+)(?=[,)])", with_figure, with_ones)
    if len(FIGURE.findall(text)) != len(figures):
        raise row.error(f"{quote(cell)} cannot be scaled; set it to another text", column)
    return text


def _scaled(row: Row, column: str, figure: re.Match[str], factor: float, stretch: Stretch) -> str:
    word, inside = figure[1], figure[2].strip()
    if not factor:
        return "0"
    if DISTRIBUTION.match(inside):
        try:
            return f"{word}({stretch(Row(Table('', {}), '', {}), inside, factor)})"
        except InputError as error:
            raise row.error(error.cause, column) from None
    is_rate = not is_mean_time(parameter_before(figure.string, figure.start()) or column)
    items = []
    for name, value in items_of(inside):
        if name not in _UNSCALED:
            own_factor = 1 / factor if name == "time" and is_rate else factor
            value = scaled_cell(row, column, value, own_factor, stretch)
        text = value if isinstance(value, str) else as_numeral(value)
        items.append(f"{name}={text}" if name else text)
    return f"{word}({'; '.join(items)})"
