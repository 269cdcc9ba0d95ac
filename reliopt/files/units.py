"""The units of time and of length that a heading or a cell may give."""

import re

from reliopt.core.errors import quote, suggest
from reliopt.files.numerals import is_numeral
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


_CURRENCY = re.compile("[$€£¥₹]")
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


def check_alike(table: Table, time_unit: str | None = None) -> None:
    """Refuse a table whose times or sums of money say that they are in different units."""
    given = {c: unit for c, unit in table.units.items() if unit and c in table.read}
    times = {quote(table.headers[c]): _size(u, HOURS) for c, u in given.items() if _size(u, HOURS)}
    times |= {f"a {time_unit}": HOURS[time_unit]} if time_unit else {}
    money = {quote(table.headers[c]): unit for c, unit in given.items() if c.endswith("_cost")}
    for units in (times, money):
        if len(firsts := {unit: heading for heading, unit in units.items()}) > 1:
            both = " and ".join(list(firsts.values())[:2])
            raise table.error(f"{both} have different units, which are not converted; use one")
    check_currency(table)


def check_currency(table: Table) -> None:
    for column in table.read & table.headers.keys():
        cells = (cell for row in table if isinstance(cell := row.cells.get(column), str))
        signs = {
            found[0] for cell in cells if (found := _CURRENCY.search(cell)) and is_numeral(cell)
        }
        if len(signs) > 1:
            cause = (
                f"the column {quote(table.headers[column])} has both {' and '.join(sorted(signs))}"
            )
            raise table.error(f"{cause}; convert them to one currency")


def _size(unit: str, units: dict[str, float]) -> float | None:
    return units.get(unit, units.get(unit[:-1]) if len(unit) > 2 and unit.endswith("s") else None)
