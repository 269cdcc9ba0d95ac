"""The columns of the catalogue of components, and how their cells are read."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from reliopt.core.errors import InputError, quote
from reliopt.files.tables.table import Row, Table
from reliopt.models.lifetime.families import PARAMETERS
from reliopt.redundancy.subsystem import ACTIVE, COLD, WARM

COLUMNS = (
    *("subsystem", "component", "reliability", "lifetime", "source", "target"),
    *("required", "strategy", "max_units", "mixing", "mission_time", "switch_reliability"),
    *PARAMETERS,
)
OF_THE_LONG_RUN = (
    *("mttr", "crews", "test_interval", "test_cost", "replacement_age", "preventive_cost"),
    *("corrective_cost", "preventive_duration", "corrective_duration", "downtime_cost", "horizon"),
)
LATER_COLUMNS = ("dormancy", "capacity", "demand", *OF_THE_LONG_RUN)
"""These may be resources too."""
RATES = {"mtbf": "mean", "failure_rate": "rate"}
"""As headings, these names stand for a lifetime's parameters. Only keys and mappings use them."""

MOST_UNITS = 1000
_STRATEGIES = {
    **dict.fromkeys(("active", "hot", "parallel"), ACTIVE),
    **dict.fromkeys(("cold", "standby", "cold-standby"), COLD),
    **dict.fromkeys(("warm", "warm-standby"), WARM),
    **dict.fromkeys(("choose", "any", "either", "auto", "open", "best"), "choose"),
}

Value = TypeVar("Value")


def group_rows(table: Table) -> dict[str, list[Row]]:
    """The rows of each subsystem, in the order of the table."""
    if not table.rows:
        raise table.error("there are no components")
    table.require("subsystem", "component")
    if not any(map(table.has, ["lifetime", *RATES, *RATES.values()])):
        table.require("reliability")
    table.warn_of_lookalikes("subsystem")
    groups = defaultdict(list)
    for row in table:
        groups[row.text("subsystem")].append(row)
    return groups


def shared(
    rows: Sequence[Row],
    column: str,
    read: Callable[[Row, str], Value],
    whole: str = "the whole subsystem",
) -> Value | None:
    """A value for a whole subsystem, which any of its rows may give."""
    givers = [row for row in rows if column in row.cells]
    if not givers:
        return read(rows[0], column) if rows[0].has(column) else None
    for row in givers[1:]:
        if read(row, column) != read(givers[0], column):
            cause = f"{quote(row.cell(column))} differs from {givers[0].label}"
            raise row.error(f"{cause}; give one {column} for {whole}", column)
    return read(givers[0], column)


def read_ends(rows: Sequence[Row]) -> tuple[str, str]:
    """The two nodes that a subsystem links, where the structure is a graph."""
    rows[0].table.require("source", "target")
    one, other = (shared(rows, end, Row.text) or rows[0].text(end) for end in ("source", "target"))
    return one, other


def affordable(amounts: np.ndarray, ceilings: Sequence[float]) -> float:
    """The most units that one subsystem could have within the limits."""
    least = amounts.min(axis=0).tolist()
    shares = (ceiling / each for ceiling, each in zip(ceilings, least, strict=True) if each > 0)
    return float(np.floor(min(shares, default=math.inf) * (1 + 1e-12)))


def read_count(row: Row, column: str) -> int:
    return row.whole(column, 1, MOST_UNITS)


def read_strategy(row: Row, column: str) -> str:
    return _STRATEGIES[row.word(column, _STRATEGIES)]


def refusal(rows: Sequence[Row], column: str, rival: str, subject: str = "") -> InputError:
    """The error for a mix that has no model: a column, or another `subject`, with a rival."""
    row = next((each for each in rows if column in each.cells), rows[0])
    cause = f"subsystem {quote(row.text('subsystem'))} has {subject or column} with {rival}"
    return row.error(f"{cause}, and there is no model for that mix; leave one out", column)


def has_lifetime(row: Row) -> bool:
    """Whether a component is given by a lifetime, and not by a reliability."""
    return "reliability" not in row.cells and row.has("lifetime")


def rate_columns(row: Row) -> list[str]:
    """The columns that give a component a constant rate. A cell comes before a key."""
    names = [name for name in (*RATES, *RATES.values()) if row.has(name)]
    return [name for name in names if name in row.cells] or names


def has_only_a_rate(row: Row) -> bool:
    return bool(rate_columns(row)) and not row.has("reliability") and not row.has("lifetime")


def given_rate(row: Row) -> float | None:
    """The rate of failure that an mtbf or a failure_rate gives, if there is one."""
    rates, unit = [], row.table.time_unit
    for column in rate_columns(row):
        power = 1 if column in ("mtbf", "mean") else -1
        value = row.in_unit(column, unit, power) if unit else row.number(column)
        if value < 0 or (power > 0 and not value):
            raise row.error(f"{quote(row.cell(column))} is not above 0", column)
        rates.append(value**-power)
    if rates and not math.isclose(min(rates), max(rates), rel_tol=1e-6):
        raise row.error("the mtbf and the failure_rate disagree; clear one")
    return rates[0] if rates else None
