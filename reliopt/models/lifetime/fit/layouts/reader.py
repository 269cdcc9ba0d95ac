"""Tells the layout of a table of failures, reads it, and says how it was read."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from reliopt._support.arrays import Ints
from reliopt._support.numbers import counted, listed
from reliopt.core.errors import InputError, quote
from reliopt.files.reading.session import Reading
from reliopt.files.tables.dates import is_date
from reliopt.files.tables.table import Table
from reliopt.files.tables.unused import how_to_map
from reliopt.models.lifetime.fit.covariates import Conditions
from reliopt.models.lifetime.fit.layouts.ages import read_ages
from reliopt.models.lifetime.fit.layouts.columns import Columns
from reliopt.models.lifetime.fit.layouts.conditions import read_conditions
from reliopt.models.lifetime.fit.layouts.dates import read_dates
from reliopt.models.lifetime.fit.layouts.events import find_codes
from reliopt.models.lifetime.fit.layouts.groups import (
    changes_within_unit,
    check_groups,
    members_of,
    read_groups,
    read_modes,
)
from reliopt.models.lifetime.fit.layouts.histories import of_unknown_age
from reliopt.models.lifetime.fit.layouts.log import Log
from reliopt.models.lifetime.fit.layouts.modes import Modes
from reliopt.models.lifetime.fit.layouts.orders import find_dates_of_orders, holds_dates
from reliopt.models.lifetime.fit.layouts.returns import holds_returns, read_returns
from reliopt.models.lifetime.fit.records import InService, Layout, Records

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


class Samples(NamedTuple):
    """All the records of a table, those of each group, and the units that are still in service."""

    whole: RecordsRead
    groups: dict[str, RecordsRead]
    of_units: Columns
    """The table that describes the units: the register, or else that of the records."""
    in_service: InService | None
    modes: Modes | None


def read_samples(
    reading: Reading,
    table: Table,
    log: Log,
    by: Sequence[str],
    covariates: Sequence[str],
    model: str,
) -> Samples:
    """The records of a table for some `model`, with a group for each mix of values in `by`."""
    for each in (table, log.register):
        if each is not None and not each.rows:
            raise each.error("there are no records")
    repaired = model.startswith("power-law")
    columns = Columns(table, reading.ignores, log.meanings())
    register = None if log.register is None else Columns(log.register, reading.ignores)
    of_units = register or columns
    groups = read_groups(of_units, by)
    modes = None if log.modes is None else read_modes(columns, log.modes, groups)
    conditions = read_conditions(of_units, covariates) if covariates else None
    layout = _read(columns, register, log, modes, repaired)
    check_groups(of_units, layout, groups)
    if conditions:
        _check_conditions(of_units, layout, conditions)
        conditions = conditions.only(layout.rows)
    reading.doubt(_unread_counts(columns))

    def sample(kept: Ints) -> RecordsRead:
        note = layout.note
        if layout.renewed is not None and not model.startswith("exponential"):
            unknown = of_unknown_age(layout.records.only(kept), layout.renewed[kept])
            kept = kept[~unknown]
            if unknown.any():
                note += (
                    f" For {counted(int(unknown.sum()), 'unit')}, the time up to the first renewal "
                    "in the log is left out, as earlier renewals are likely and leave the age open."
                )
        records = layout.records.only(kept)
        start = f"Read as {_IN_WORDS[layout.name]}: {_counts_in_words(records, repaired)}"
        said = account(table, layout.name, columns.used, start, note)
        if register:
            said = _with_register(said, register)
        return RecordsRead(records, said, conditions.only(kept) if conditions else None)

    whole = sample(np.arange(len(layout.rows)))
    samples = {name: sample(kept) for name, kept in members_of(groups, modes, layout).items()}
    return Samples(whole, samples, of_units, layout.in_service, modes)


def _counts_in_words(records: Records, repaired: bool) -> str:
    failures = int(records.weight @ records.failed)
    if repaired:
        return f"{counted(failures, 'failure')} of {counted(len(np.unique(records.unit)), 'unit')}"
    return f"{counted(failures, 'failure')} and {int(records.weight.sum()) - failures:,} running"


def _with_register(said: dict[str, Any], register: Columns) -> dict[str, Any]:
    """The `reading` of a log, with the columns that its register gave."""
    start = f"The register has {counted(len(register.table), 'asset')}"
    own = account(register.table, said["layout"], register.used, start)
    return said | {
        "used": own["used"] | said["used"],
        "left": said["left"] + own["left"],
        "sentence": f"{said['sentence']} {own['sentence']}",
    }


def _check_conditions(columns: Columns, layout: Layout, conditions: Conditions) -> None:
    """Refuse a covariate that is the life itself, or that changes during the life of a unit."""
    outcomes = {columns.used.get(role) for role in ("time", "event", "suspended", "failed")}
    for at, column in enumerate(conditions.columns):
        if column in outcomes:
            raise conditions.error("this column records the life, so it is no covariate", at)
        changes = changes_within_unit(columns, layout, conditions.values[:, at])
        if layout.name == "repairs" and "unit" not in columns:
            changes = conditions.values[:, at] != conditions.values[0, at]
        if changes.any():
            cause = "an earlier row gives this unit another value; a covariate must stay the same"
            raise conditions.error(cause, at, int(changes.argmax()))


def account(
    table: Table, layout: str, used: dict[str, str], start: str, note: str = ""
) -> dict[str, Any]:
    """The `reading` of a fit, given the column `used` for each role and how its sentence starts."""
    headings = {role: table.headers[column] for role, column in used.items()}
    read = [quote(text) for column, text in table.headers.items() if column in used.values()]
    left = [text for column, text in table.headers.items() if column not in used.values()]
    noun = "columns" if len(read) > 1 else "column"
    sentences = [f"{start}, from the {noun} {listed(read)}.", note]
    fate = "Not used in the fit" if table.role == "register" else "Not used"
    sentences.append(f"{fate}: {listed(list(map(quote, left)))}." if left else "")
    sentence = " ".join(filter(None, sentences))
    return {"layout": layout, "used": headings, "left": left, "sentence": sentence}


def _read(
    columns: Columns, register: Columns | None, log: Log, modes: Modes | None, repaired: bool
) -> Layout:
    if columns.meanings:
        find_codes(columns)
    if _holds_ages_as_dates(columns, log):
        columns.expect(_OF_DATES)
        if log.needs_dates() or columns.meanings:
            _check_start_dates(columns, log)
            find_dates_of_orders(columns)
        return read_dates(columns, register, log, modes, repaired)
    for key in log.needs_dates():
        cause = "this is for a table of dates, but there is no column installed, failed or removed"
        fix = f"name the dates of failure, as in {how_to_map('failed', 'Your heading')}"
        raise InputError(f"{cause}; {fix}", key=key)
    has_ages = "time" in columns
    if has_ages or not holds_returns(columns):
        columns.expect(_OF_AGES)
        return read_ages(columns, repaired)
    if repaired:
        raise InputError("warranty returns do not say which units failed again", key="model")
    columns.expect(())
    return read_returns(columns)


def _holds_ages_as_dates(columns: Columns, log: Log) -> bool:
    """Whether the ages come from dates. A column such as Hours may then be the time of the work."""
    has_ages, options = "time" in columns, log.needs_dates()
    if "installed" in columns:
        is_dated = "event" not in columns and holds_dates(columns, "failed")
        return not has_ages or bool(options) or is_dated
    if options and options != ["until"] and not has_ages:
        return True
    if has_ages and not options:
        return False
    cells = map(columns.first_cell, ["failed", "removed", *(columns.unknown() if options else [])])
    return any(map(is_date, cells))


def _check_start_dates(columns: Columns, log: Log) -> None:
    """In a log, refuse to take a Start date for an installation, as it may be that of the work."""
    if "installed" not in columns or "installed" in columns.table.mapped:
        return
    is_log = columns.meanings or log.needs_dates() != ["until"]
    if is_log and columns.name("installed") == "start_date":
        raise columns.table.error(
            f"the column {columns.heading('installed')} may say when the work began; if it does, "
            f"add {columns.how_to_map('failed', 'installed')}, and if it says when the unit was "
            f"installed, add {columns.how_to_map('installed', 'installed')}"
        )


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
