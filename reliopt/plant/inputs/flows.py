"""Brings a plant's capacities and demands into one unit: an amount in each unit of time."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from reliopt._support.numbers import listed
from reliopt.core.errors import InputError, quote
from reliopt.files.inputs.units import SECONDS
from reliopt.files.tables.numerals import Percentage
from reliopt.files.tables.table import Row, Table

_FLOWS = (("components", "capacity"), ("components", "demand"), ("demand_levels", "demand"))
_ABBREVIATIONS = {
    **{power: (f"{power}h", "hour") for power in ("kw", "mw", "gw")},
    **{f"{gas}d": (gas, "day") for gas in ("scf", "mscf", "mmscf")},
    **dict.fromkeys(("bpd", "bopd"), ("bbl", "day")),
    **dict.fromkeys(("tpa", "tpy"), ("t", "year")),
    "mtpa": ("mt", "year"),
    "tpd": ("t", "day"),
    "tph": ("t", "hour"),
    "gpm": ("gal", "minute"),
}
_SPELLINGS = {"tonne": "t", "tonnes": "t", "barrels": "bbl", "litres": "l", "liters": "l"}


class Measure(NamedTuple):
    """What a heading says of a flow or a volume. A part that it does not give is empty."""

    heading: str
    amount: str
    """Such as t or m3."""
    per: str
    """The unit of time."""


def is_share(row: Row, column: str) -> bool:
    """Whether a cell, or the key that fills it, is a percentage."""
    cell = row.cell(column)
    by_heading = column in row.cells and row.table.is_percent(column)
    return by_heading or isinstance(cell, Percentage) or "%" in str(cell)


def convert_flows(tables: Mapping[str, Table], time_unit: str) -> bool:
    """Make the flows per `time_unit`, and return whether any heading says what time they are per.

    A flow that names no unit has that of the first which does.
    """
    flows = [(tables[name], column) for name, column in _FLOWS if name in tables]
    measures = [_measure(table, column) for table, column in flows]
    usual = next((each.per for each in measures if each.per), "")
    _refuse_unlike_amounts(measures, tables.get("tanks"), with_volumes=bool(usual))
    if usual:
        for (table, column), measure in zip(flows, measures, strict=True):
            _divide(table, column, SECONDS[measure.per or usual] / SECONDS[time_unit or usual])
    return bool(usual)


def _measure(table: Table, column: str) -> Measure:
    heading, unit = table.headers.get(column, ""), table.unit(column)
    if unit.power_of_time > 0 or unit.per_multiple != 1 or unit.is_repeated:
        wanted = "an amount, such as m3" if column == "volume" else "a flow, such as m3/h"
        raise table.error(f"the unit of {quote(heading)} is not that of {wanted}; convert it")
    words = re.split(r"/|\bper\b", unit.text)[0].replace("%", "").split()
    amount = "".join(_SPELLINGS.get(word, word) for word in words)
    return Measure(heading, *_ABBREVIATIONS.get(amount, (amount, unit.time)))


def _refuse_unlike_amounts(
    measures: Sequence[Measure], tanks: Table | None, with_volumes: bool
) -> None:
    if tanks is not None:
        volume = _measure(tanks, "volume")
        if volume.per or any(is_share(row, "volume") for row in tanks):
            raise tanks.error("a volume is an amount, such as m3, and no flow or percentage")
        measures = [*measures, volume] if with_volumes else measures
    headings = {each.amount: quote(each.heading) for each in measures if each.amount}
    if len(headings) > 1:
        both = listed(list(headings.values()))
        raise InputError(f"{both} measure the product in different units; give them in one")


def _divide(table: Table, column: str, divisor: float) -> None:
    """Divide the cells of a column, and its key, but for percentages."""
    if divisor == 1:
        return
    for row in table:
        if column in row.cells and not is_share(row, column):
            row.cells[column] = row.value(column) / divisor
    key = Row(table, "", {})
    if key.has(column) and not is_share(key, column):
        table.defaults = {**table.defaults, column: key.value(column) / divisor}


def capacities_are_shares_of_demand(components: Table, levels: Table | None) -> bool:
    """Whether a capacity of 50% means half the peak demand, as it does unless that is in % too."""
    rows = [Row(components, "", {}), *components] if levels is None else list(levels)
    demands = [row for row in rows if row.has("demand")]
    if not (shares := [row for row in demands if is_share(row, "demand")]):
        return True
    capacities = (row for row in components if row.has("capacity"))
    if len(shares) < len(demands) or not all(is_share(row, "capacity") for row in capacities):
        cause = "it is not known what this is a percentage of; give it in the capacities' unit"
        raise shares[0].error(cause, "demand")
    return False
