"""Reads the values that hold for a whole subsystem, which any of its rows may give."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from reliopt.core.errors import InputError, quote
from reliopt.files.tables.table import Row, Table
from reliopt.redundancy.subsystem import ACTIVE, COLD, WARM

_STRATEGIES = {
    **dict.fromkeys(("active", "hot", "parallel"), ACTIVE),
    **dict.fromkeys(("cold", "standby", "cold-standby"), COLD),
    **dict.fromkeys(("warm", "warm-standby"), WARM),
    **dict.fromkeys(("choose", "any", "either", "auto", "open", "best"), "choose"),
}

Value = TypeVar("Value")
Groups = Mapping[str, list[Row]]
"""The rows of each subsystem."""


def group_rows(table: Table) -> dict[str, list[Row]]:
    """The rows of each subsystem, in the order of the table."""
    if not table.rows:
        raise table.error("there are no components")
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


def shared_value(rows: Sequence[Row], column: str) -> Any:
    """A value for a whole subsystem by its declaration, or else its default."""
    value = shared(rows, column, Row.value)
    return rows[0].table.inputs[column].default if value is None else value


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


def read_strategy(row: Row, column: str) -> str:
    return _STRATEGIES[row.word(column, _STRATEGIES)]


def refusal(rows: Sequence[Row], column: str, rival: str, subject: str = "") -> InputError:
    """The error for a mix that has no model: a column, or another `subject`, with a rival."""
    row = next((each for each in rows if column in each.cells), rows[0])
    cause = f"subsystem {quote(row.text('subsystem'))} has {subject or column} with {rival}"
    return row.error(f"{cause}, and there is no model for that mix; leave one out", column)
