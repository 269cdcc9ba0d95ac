"""Tells the layout of a table of failures, reads it, and says how it was read."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt._support.numbers import counted, listed
from reliopt.core.errors import InputError, quote, suggest
from reliopt.files.reading.session import Reading
from reliopt.files.tables.table import Table
from reliopt.models.lifetime.fit.covariates import Conditions
from reliopt.models.lifetime.fit.layouts.ages import read_ages
from reliopt.models.lifetime.fit.layouts.columns import Columns
from reliopt.models.lifetime.fit.layouts.conditions import read_conditions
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
    conditions: Conditions | None


def read_samples(
    reading: Reading,
    table: Table,
    until: object,
    by: Sequence[str],
    covariates: Sequence[str],
    repaired: bool,
) -> tuple[RecordsRead, dict[str, RecordsRead]]:
    """All the records of a table, and those of each mix of values in the columns `by`."""
    if not table.rows:
        raise table.error("there are no records")
    columns = Columns(table, reading.ignores)
    roles = _roles_of_groups(columns, by)
    conditions = read_conditions(columns, covariates) if covariates else None
    layout = _read(columns, until, repaired)
    if conditions:
        _check_conditions(columns, layout, conditions)
        conditions = conditions.only(layout.rows)
    reading.doubt(_unread_counts(columns))

    def sample(kept: Flags) -> RecordsRead:
        records = layout.records.only(kept)
        failures = int(records.weight @ records.failed)
        running = int(records.weight.sum()) - failures
        found = f"{counted(failures, 'failure')} and {running:,} running"
        if repaired:
            found = f"{counted(failures, 'failure')} of {counted(len(set(records.unit)), 'unit')}"
        start = f"Read as {_IN_WORDS[layout.name]}: {found}"
        said = account(table, layout.name, columns.used, start, layout.note)
        return RecordsRead(records, said, conditions.only(kept) if conditions else None)

    groups = {}
    if roles:
        names, codes = _groups(columns, layout, roles)
        groups = {name: sample(codes[layout.rows] == at) for at, name in enumerate(names)}
    return sample(np.ones(len(layout.rows), bool)), groups


def _roles_of_groups(columns: Columns, by: Sequence[str]) -> list[str]:
    """Give the columns that name the groups the roles "by", "by 2" and so on."""
    table, roles = columns.table, []
    if len(by) == 1 and not table.column_headed(by[0]):
        by = [each.strip() for each in by[0].split(",")]
    for number, heading in enumerate(by, 1):
        role = "by" if number == 1 else f"by {number}"
        columns.of[role] = _column_headed(table, heading)
        columns.refuse(~columns.filled(role), role, "the row is in no group; fill it in")
        columns.use(role)
        roles.append(role)
    return roles


def _groups(columns: Columns, layout: Layout, roles: list[str]) -> tuple[list[str], Ints]:
    """The names of the groups in the order of the table, and the number of each row's."""
    parts = []
    for role in roles:
        names, codes = columns.names(role)
        cause = "an earlier row has this unit in another group; fit by a column of the units"
        columns.refuse(_changes_within_unit(columns, layout, codes), role, cause)
        parts.append([names[code] for code in codes.tolist()])
    joined = [", ".join(each) for each in zip(*parts, strict=True)]
    numbers = {name: at for at, name in enumerate(dict.fromkeys(joined))}
    return list(numbers), np.array([numbers[name] for name in joined])


def _check_conditions(columns: Columns, layout: Layout, conditions: Conditions) -> None:
    """Refuse a covariate that is the life itself, or that changes during the life of a unit."""
    outcomes = {columns.used.get(role) for role in ("time", "event", "suspended", "failed")}
    for at, column in enumerate(conditions.columns):
        if column in outcomes:
            raise conditions.error("this column records the life, so it is no covariate", at)
        changes = _changes_within_unit(columns, layout, conditions.values[:, at])
        if layout.name == "repairs" and "unit" not in columns:
            changes = conditions.values[:, at] != conditions.values[0, at]
        if changes.any():
            cause = "an earlier row gives this unit another value; a covariate must stay the same"
            raise conditions.error(cause, at, int(changes.argmax()))


def _changes_within_unit(columns: Columns, layout: Layout, values: Floats | Ints) -> Flags:
    """Where units have several rows, whether each row's value differs from its unit's first."""
    if layout.name not in ("repairs", "work-orders") or "unit" not in columns:
        return np.zeros(len(values), bool)
    _, first, unit = np.unique(columns.units(), return_index=True, return_inverse=True)
    return np.asarray(values != values[first][unit])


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
