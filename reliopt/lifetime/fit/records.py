"""Reads a table of failures and of units that were still running."""

from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.core.errors import quote
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.units import settle_time_unit
from reliopt.files.words import hyphenated, identifier, yes_or_no

LIFE_COLUMNS = ("time", "event", "suspended", "censored", "entry", "count")

_FAILED = ("f", "fail", "failed", "failure", "broken", "dead", "event")
_RUNNING = (
    *("s", "c", "censored", "right-censored", "suspended", "suspension", "survived", "survivor"),
    *("running", "still-running", "in-service", "working", "ok", "alive"),
)
_STATES = dict.fromkeys(_FAILED, True) | dict.fromkeys(_RUNNING, False)


class Records(NamedTuple):
    """For each record, its last age, whether it failed then, its first age, and its count."""

    time: Floats
    failed: Flags
    entry: Floats
    weight: Floats
    working: Floats
    """The last age at which it was seen working: less than `time` if an inspection found it."""
    unit: Ints
    """The number of its unit. Where that repeats, times are the unit's cumulative ages."""


def read_records(table: Table) -> Records:
    """Read the records, without those that say nothing about the life."""
    if not table.rows:
        raise table.error("there are no records")
    table.require("time")
    column = _event_column(table)
    settle_time_unit(table, ["time", "entry"])
    rows = [_record(row, column) for row in table]
    time, failed, entry, count = np.array(rows, float).T
    table.warn_of_unread(LIFE_COLUMNS)
    kept = (count > 0) & ((time > entry) | (failed > 0))
    return Records(
        time[kept], failed[kept] > 0, entry[kept], count[kept], time[kept], np.flatnonzero(kept)
    )


def _event_column(table: Table) -> str | None:
    """The column that says which units failed, or None if they all did.

    Another column that seems to say so is an error, as ignoring it would bias the fit.
    """
    found = [column for column in ("event", "suspended", "censored") if table.has(column)]
    if len(found) > 1:
        both = " and ".join(quote(table.headers[column]) for column in found)
        raise table.error(f"{both} each say which units failed; keep one")
    if found:
        return found[0]
    for column in table.headers:
        if column in LIFE_COLUMNS:
            continue
        words = {identifier(row.cells[column]).casefold() for row in table if row.has(column)}
        if len(words) > 1 and all(
            hyphenated(w) in _STATES or yes_or_no(w) is not None for w in words
        ):
            heading = quote(table.headers[column])
            cause = f"the column {heading} seems to say which units failed"
            raise table.error(f"{cause}; map event to it, or remove it if they all did")
    return None


def _record(row: Row, column: str | None) -> tuple[float, bool, float, int]:
    time = row.amount("time")
    failed = _failed(row, column) if column else True
    entry = row.amount("entry") if row.has("entry") else 0.0
    if failed and time == 0:
        raise row.error("a failure at time 0 fits no life; give its age, or remove the row", "time")
    if entry > time:
        raise row.error(f"observation begins at {entry:g}, after it ends at {time:g}", "entry")
    count = row.whole("count", 0, 10**12) if row.has("count") else 1
    return time, failed, entry, count


def _failed(row: Row, column: str) -> bool:
    """Whether a row is a failure, by a word for its state or by a yes or a no."""
    text = row.text(column)
    if (answer := yes_or_no(text)) is None:
        if (state := _STATES.get(hyphenated(text))) is None:
            raise row.error(f"{quote(text)} is not known; write failed or running", column)
        return state
    if column == "censored" and text[0].isdigit():
        cause = f"programs differ on whether {text[0]} here means that the unit failed"
        fix = "name or map the column event if 1 is a failure, or suspended if 1 is still running"
        raise row.error(f"{cause}; {fix}", column)
    return answer == (column == "event")
