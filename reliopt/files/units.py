"""The units of time and of length that a heading or a cell may give."""

import re

from reliopt.core.errors import quote, suggest
from reliopt.files.table import Row, Table

HOURS = {
    **dict.fromkeys(("s", "sec", "second"), 1 / 3600),
    **dict.fromkeys(("min", "minute"), 1 / 60),
    **dict.fromkeys(("h", "hr", "hour"), 1.0),
    **dict.fromkeys(("d", "day"), 24.0),
    **dict.fromkeys(("wk", "week"), 168.0),
    **dict.fromkeys(("mo", "month"), 730.5),
    **dict.fromkeys(("y", "yr", "year"), 8766.0),
}
KILOMETRES = {
    **dict.fromkeys(("m", "metre", "meter"), 1e-3),
    **dict.fromkeys(("km", "kilometre", "kilometer"), 1.0),
    **dict.fromkeys(("mi", "mile"), 1.609344),
}


_QUANTITY = re.compile(r"(.*[0-9.])\s*([a-z]+)")


def scale(table: Table, column: str, units: dict[str, float]) -> float | None:
    """The size of the unit in a column's heading, as in "MTBF (h)" or mtbf_hours; else None."""
    if unit := table.units.get(column):
        if (size := _size(unit, units)) is None:
            cause = f"the unit of the column {quote(table.headers[column])} is not known"
            raise table.error(f"{cause}; {suggest(unit, units)}")
        return size
    *before, last = re.split(r"[\W_]+", table.headers.get(column, "").casefold())
    return _size(last, units) if before else None


def quantity(row: Row, column: str, units: dict[str, float]) -> tuple[float, float | None]:
    """An amount and the size of its unit, which the cell may give itself, as in "4 h"."""
    spelt = _QUANTITY.fullmatch(str(row.cell(column)).casefold())
    if spelt and (size := _size(spelt[2], units)):
        return Row(row.table, row.label, {column: spelt[1]}).amount(column), size
    return row.amount(column), scale(row.table, column, units)


def _size(unit: str, units: dict[str, float]) -> float | None:
    return units.get(unit, units.get(unit[:-1]) if len(unit) > 2 and unit.endswith("s") else None)
