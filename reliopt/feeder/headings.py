"""Refuses headings whose units would otherwise be misread."""

import re

from reliopt.core.errors import quote
from reliopt.files.tables.table import Table
from reliopt.files.tables.unused import how_to_map

_PER_KM = "failure_rate_per_km"
_RATES, _TIMES = ("failure_rate", _PER_KM, "transient_rate"), ("repair_time", "switching_time")
_LENGTH = re.compile(r"([0-9]*)[ -]*(?<![a-z])(km|kilomet[a-z]+|mi|miles?)(?![a-z])")
_YEARLY = {"1", "f", "faults", "failures", "per", "km", "a", "y", "yr", "year"}


def check_units(table: Table) -> None:
    """Each time and rate must be in a known unit of time, and only one rate is for each km."""
    for column in (each for each in (*_RATES, *_TIMES) if each in table.headers):
        heading, unit = table.headers[column], table.units.get(column, "")
        lengths = _LENGTH.findall(heading.casefold().replace("_", " "))
        if column == _PER_KM:
            is_known = all(count in ("", "1") and name[0] == "k" for count, name in lengths)
            wanted = "for 1 km and a year"
        elif column in _RATES:
            is_known, wanted = not lengths, "for the whole section and a year"
        else:
            is_known, wanted = True, "in hours"
        if unit and not table.heading_unit(column):
            is_known &= column in _RATES and {*re.findall(r"\w+", unit)} <= _YEARLY
        if not is_known:
            cause = f"the unit of the column {quote(heading)} cannot be converted"
            fix = f"give its figures {wanted}"
            if column == "failure_rate" and lengths:
                fix += f", or if they are for 1 km, map it, {how_to_map(_PER_KM, heading)}"
            raise table.error(f"{cause}; {fix}")
