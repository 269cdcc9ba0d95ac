"""Converts an amount to the unit of the amount that it is compared with, as GW to MW."""

from fractions import Fraction
from typing import NamedTuple

from reliopt.core.errors import quote
from reliopt.files.inputs.headings import parse_heading
from reliopt.files.inputs.units import SECONDS, split_prefix
from reliopt.files.tables.table import Table

WORK_HOURS = ("hour", "minute", "second")  # a day of work has no known number of hours


class _Measure(NamedTuple):
    """A unit as a multiple of some base units."""

    size: Fraction
    bases: frozenset[str]


def conversion(table: Table, column: str, other: Table, other_column: str) -> float:
    """The factor that turns a column's figures into the unit of a column of another table.

    A heading without a unit shares that of the other, but not its multiple or its percentage.
    """
    heading = table.headers.get(column, "")
    other_heading = other.headers.get(other_column, "")
    own, wanted = _measure(heading), _measure(other_heading)
    if own.bases == wanted.bases and (own.bases or own.size == wanted.size):
        return float(own.size / wanted.size)
    units = [parse_heading(each).unit for each in (heading, other_heading)]
    are_whole = all(each.multiple == each.per_multiple and not each.is_percent for each in units)
    if are_whole and not (own.bases and wanted.bases):
        return 1.0
    raise table.error(
        f"{quote(heading or column)} cannot be converted to the unit of "
        f"{quote(other_heading or other_column)} in {other.name}; give both in one unit"
    )


def _measure(heading: str) -> _Measure:
    unit = parse_heading(heading).unit
    size = unit.multiple / unit.per_multiple
    bases = {f"per {word}" for word in unit.per_own}
    for word in unit.own:
        multiple, base = split_prefix(word)
        size *= multiple
        bases.add(base.removesuffix("s"))
    if unit.time in WORK_HOURS:
        size *= Fraction(SECONDS[unit.time]) ** unit.power_of_time
        bases.add(f"second^{unit.power_of_time}")
    elif unit.time:
        bases.add(f"{unit.time}^{unit.power_of_time}")
    if unit.power_of_length:
        size *= unit.kilometres**unit.power_of_length
        bases.add(f"km^{unit.power_of_length}")
    if unit.is_percent:
        bases.add("%")
    return _Measure(size, frozenset(bases))
