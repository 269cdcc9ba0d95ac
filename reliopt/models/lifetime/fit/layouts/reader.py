"""Tells the layout of a table of failures, reads it, and says how it was read."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from reliopt._support.numbers import counted, listed
from reliopt.core.errors import InputError, quote, suggest
from reliopt.files.reading.session import Reading
from reliopt.files.tables.table import Table
from reliopt.models.lifetime.fit.layouts.ages import read_ages
from reliopt.models.lifetime.fit.layouts.columns import Columns
from reliopt.models.lifetime.fit.layouts.dates import holds_dates, read_dates
from reliopt.models.lifetime.fit.layouts.returns import holds_returns, read_returns
from reliopt.models.lifetime.fit.records import Layout, Records

_IN_WORDS = {
    "units": "a row for each unit or group",
    "repairs": "repeated repairs",
    "life-table": "a life table",
    "inspections": "inspections",
    "dates": "dates",
    "work-orders": "work orders",
    "returns": "warranty returns",
}
_OF_AGES = ("time", "entry", "count", "failures", "suspensions", "last_inspected")
_OF_DATES = ("count", "failed", "removed")
_MAY_COUNT = ("count", "failures", "suspensions", "failed", "suspended", "censored")


class RecordsRead(NamedTuple):
    """Records, and the account of how they were read."""

    records: Records
    reading: dict[str, Any]


def read_samples(
    reading: Reading, table: Table, until: object, by: str | None, repaired: bool
) -> tuple[RecordsRead, dict[str, RecordsRead]]:
    """All the records of a table, and those of each value in the column `by`."""
    if not table.rows:
        raise table.error("there are no records")
    columns = Columns(table, reading.ignores)
    if by is not None:
        columns.of["by"] = _column_headed(table, by)
        columns.refuse(~columns.filled("by"), "by", "the row is in no group; fill it in")
        columns.use("by")
    layout = _read(columns, until, repaired)
    reading.doubt(_unread_counts(columns))

    def sample(records: Records) -> RecordsRead:
        failures = int(records.weight @ records.failed)
        running = int(records.weight.sum()) - failures
        found = f"{counted(failures, 'failure')} and {running:,} running"
        if repaired:
            found = f"{counted(failures, 'failure')} of {counted(len(set(records.unit)), 'unit')}"
        start = f"Read as {_IN_WORDS[layout.name]}: {found}"
        return RecordsRead(records, account(table, layout.name, columns.used, start, layout.note))

    groups = {}
    if by is not None:
        names, codes = columns.names("by")
        if layout.name in ("repairs", "work-orders") and "unit" in columns:
            _, first, unit = np.unique(columns.units(), return_index=True, return_inverse=True)
            cause = "an earlier row has this unit in another group; fit by a column of the units"
            columns.refuse(codes != codes[first][unit], "by", cause)
        codes = codes[layout.rows]
        groups = {name: sample(layout.records.only(codes == at)) for at, name in enumerate(names)}
    return sample(layout.records), groups


def account(
    table: Table, layout: str, used: dict[str, str], start: str, note: str = ""
) -> dict[str, Any]:
    """The `reading` of a fit, given the column `used` for each role and how its sentence starts."""
    headings = {role: table.headers[column] for role, column in used.items()}
    read = [quote(text) for column, text in table.headers.items() if column in used.values()]
    left = [text for column, text in table.headers.items() if column not in used.values()]
    noun = "columns" if len(read) > 1 else "column"
    sentences = [f"{start}, from the {noun} {listed(read)}.", note]
    sentences.append(f"Not used: {listed(list(map(quote, left)))}." if left else "")
    sentence = " ".join(filter(None, sentences))
    return {"layout": layout, "used": headings, "left": left, "sentence": sentence}


def _read(columns: Columns, until: object, repaired: bool) -> Layout:
    has_ages = "time" in columns
    if "installed" in columns and (
        not has_ages
        or until is not None
        or ("event" not in columns and holds_dates(columns, "failed"))
    ):
        columns.expect(_OF_DATES)
        return read_dates(columns, until, repaired)
    if until is not None:
        cause = "this ends the observation of a table of dates, but there is no column installed"
        raise InputError(cause, key="until")
    if has_ages or not holds_returns(columns):
        columns.expect(_OF_AGES)
        return read_ages(columns, repaired)
    if repaired:
        raise InputError("warranty returns do not say which units failed again", key="model")
    columns.expect(())
    return read_returns(columns)


def _unread_counts(columns: Columns) -> Iterator[InputError]:
    """The errors for columns that seem to count units, where each row was read as one unit."""
    if columns.used.keys() & {"count", "failures", "shipped"}:
        return
    for column in columns.doubtful():
        if column in _MAY_COUNT and column in columns and columns.is_numeric(column):
            yield columns.table.error(
                f"the column {columns.heading(column)} may count units, but each row is read as "
                f"one; if it does, add {columns.how_to_map('count', column)}, and if not, add "
                f"{columns.how_to_ignore(column)}"
            )


def _column_headed(table: Table, heading: str) -> str:
    if column := table.column_headed(heading) or (heading in table.headers and heading):
        return column
    fix = suggest(heading, table.headers.values())
    raise InputError(f"there is no column {quote(heading)}; {fix}", key="by")
