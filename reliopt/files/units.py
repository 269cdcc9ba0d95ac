"""The units of time and of length that a heading may give in brackets."""

from reliopt.core.errors import quote, suggest
from reliopt.files.table import Table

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


def scale(table: Table, column: str, units: dict[str, float]) -> float | None:
    """The size of a column's unit, or None if its heading gives none."""
    unit = table.units.get(column)
    if not unit:
        return None
    size = units.get(unit, units.get(unit.removesuffix("s")))
    if size is None:
        cause = f"the unit of the column {quote(table.headers[column])} is not known"
        raise table.error(f"{cause}; {suggest(unit, units)}")
    return size
