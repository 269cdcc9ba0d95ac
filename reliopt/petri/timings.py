"""Finds the column that times each transition, and the unit of time of them all."""

import re

from reliopt.core.errors import quote
from reliopt.files.tables.table import Row, Table
from reliopt.models.lifetime.reading import is_time
from reliopt.models.lifetime.time_unit import read_time_unit
from reliopt.petri.inputs import DISTRIBUTIONS, STAND_INS, TIMINGS


def timing_of(row: Row) -> str:
    """The column that gives a transition's delay, or "" if none does.

    A row's own cell comes before a key. The `delay` comes first, as it may read the others.
    """
    if "delay" in row.cells or (row.has("delay") and not _has_own_stand_in(row)):
        return "rate" if _has_a_named_rate(row) else "delay"
    own = [column for column in TIMINGS if column in row.cells]
    columns = own or [column for column in TIMINGS if row.has(column)]
    if "lifetime" in columns:  # a distribution may read these as its parameters
        columns = [column for column in columns if column not in ("rate", "mtbf")]
    if columns[1:] and columns != ["rate", "mtbf"]:  # those two need only agree
        first, second = (quote(row.table.headers.get(each, each)) for each in columns[:2])
        cause = f"a transition has one delay, but there is both {first} and {second}"
        raise row.error(f"{cause}; clear one, or give a failure and its repair a row each")
    return columns[0] if columns else ""


def _has_own_stand_in(row: Row) -> bool:
    """Whether a row has a time of its own that the key `delay` does not take as a parameter."""
    parameters = ["mtbf", *re.findall(r"\w+", str(row.table.defaults["delay"]))]
    return any(column in row.cells and column not in parameters for column in STAND_INS)


def _has_a_named_rate(row: Row) -> bool:
    """Whether a row's delay is exponential, at a rate that is a variable or a fuzzy figure."""
    rate = row.cells.get("rate")
    is_named = isinstance(rate, str) and not is_time(rate)
    return is_named and str(row.cells.get("delay")).casefold() == "exponential"


def settle_times(table: Table, time_unit: object, has_horizon: bool) -> None:
    """Choose the table's unit of time, and say whether a column of delays may have been missed."""
    timings = [timing_of(row) for row in table]
    used = [column for column in TIMINGS if column in timings]
    if "rate" in used and "mtbf" not in used and "delay" not in used:
        used.append("mtbf")  # it is compared with the rate
    distributions = [column for column in used if column in ("delay", *DISTRIBUTIONS)]
    numbers = [column for column in used if column not in distributions]
    read_time_unit(table, time_unit, distributions, numbers, ["horizon"] if has_horizon else [])
    unused = table.headers.keys() - table.inputs.keys()
    for row, timing in zip(table, timings, strict=True):
        if timing:
            unused -= row.cells.keys()
    if not unused:  # only a column that is empty wherever there is a delay can hold further ones
        table.irrelevant |= {"delay", "rate"}
