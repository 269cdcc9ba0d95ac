"""Reads the layouts that give dates: a row for each unit, or a work order for each failure."""

import datetime

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt._support.numbers import counted
from reliopt.core.errors import InputError, quote, warn
from reliopt.files.inputs.units import SECONDS
from reliopt.files.tables.dates import parse_moment, read_date
from reliopt.files.tables.table import Row
from reliopt.models.lifetime.fit.layouts.columns import Columns
from reliopt.models.lifetime.fit.layouts.events import (
    event_role,
    read_events,
    read_planned,
    refuse_unread_events,
    says_states,
)
from reliopt.models.lifetime.fit.records import Layout, Records

_EPOCH = datetime.datetime(1970, 1, 1)
_ENDS = ("failed", "removed", "event")
_A_DATE = "is not a date; write one such as 2024-01-31"


def holds_dates(columns: Columns, role: str) -> bool:
    """Whether a role has a column, and that holds no states such as yes or failed."""
    return role in columns and not says_states(columns.words(columns.of[role]))


def read_dates(columns: Columns, until: object, repaired: bool) -> Layout:
    """Read ages from dates, by default in days. `repaired` units keep their age after a failure."""
    table = columns.table
    table.time_unit = table.time_unit or "day"
    columns.require("installed")
    start = _seconds(columns, "installed")
    unit = columns.units()
    weight = columns.units_in_rows()
    installation = unit * len(start) + np.unique(start, return_inverse=True)[1]
    _, first, life = np.unique(installation, return_index=True, return_inverse=True)
    if repaired and "unit" not in columns:
        table.require("unit")
    are_orders = repaired or len(first) < len(life)
    failure, removal = _ends(columns, start, are_orders)
    if are_orders:
        _check_planned_work(columns, unit, start, failure, repaired)
    _check_units(columns, life, failure, are_orders, repaired)
    stop = _stops(columns, life, first, unit, start, failure, removal, are_orders)
    running = int(weight[first] @ np.isnan(stop))
    end = _end_of_observation(columns, until, start, np.fmax(failure, removal), running)
    stop = np.fmin(stop, end)
    failing = np.flatnonzero(failure <= end)
    rows = np.append(failing, first)
    failed = np.arange(len(rows)) < len(failing)
    age = (np.append(failure[failing], stop) - start[rows]) / SECONDS[table.time_unit]
    order = np.lexsort((age, life[rows]))
    rows, failed, age = rows[order], failed[order], age[order]
    gap = np.where(np.diff(life[rows], prepend=-1) == 0, np.diff(age, prepend=0), age)
    time = age if repaired else gap
    columns.refuse(
        np.isin(np.arange(len(life)), rows[failed & (time == 0)]),
        _role_of_failures(columns),
        "a failure at the moment of installation, or of another failure, fits no life; "
        "give its time of day, or remove the row",
    )
    note = f"Ages are {table.time_unit}s, up to {_as_text(end)}."
    if are_orders and not repaired:
        note += " Each failure begins a new life."
        warn(
            f"{table.name}: units fail more than once, and each repair is taken to make them as "
            "good as new; if it leaves them as bad as old, fit the model power-law"
        )
    units = life[rows] if repaired else np.arange(len(rows))
    records = Records(time, failed, np.zeros(len(rows)), weight[rows], time, units)
    kept = (failed | (gap > 0)) & (records.weight > 0)
    return Layout("work-orders" if are_orders else "dates", records.only(kept), rows[kept], note)


def _role_of_failures(columns: Columns) -> str:
    return "failed" if "failed" in columns.used else "removed"


def _check_units(
    columns: Columns, life: Ints, failure: Floats, are_orders: bool, repaired: bool
) -> None:
    """Catch rows without a unit, and rows that were entered twice, which both change the lives."""
    if "unit" not in columns:
        return
    unnamed = ~columns.filled("unit")
    if not are_orders:
        if not unnamed.all():
            columns.doubt(unnamed, "unit", "this is empty, so the row is read as a unit of its own")
        return
    columns.require("unit")
    told = [columns.table.cells(column) for role, column in columns.used.items() if role in _ENDS]
    keys = list(zip(life.tolist(), *(map(str, cells) for cells in told), strict=True))
    firsts = {key: at for at, key in reversed(list(enumerate(keys)))}
    repeats = np.array([firsts[key] != at for at, key in enumerate(keys)])
    cause = "this row repeats the unit and the dates of an earlier one"
    if repaired:
        fix = "remove it, or give the time of day if it is another failure"
        columns.refuse(repeats & ~np.isnan(failure), "unit", f"{cause}; {fix}")
    elif len(firsts) == life.max() + 1:
        columns.refuse(repeats, "unit", f"{cause}; remove it, or give its unit another name")


def _check_planned_work(
    columns: Columns, unit: Ints, start: Floats, failure: Floats, repaired: bool
) -> None:
    """Where failures renew a unit, refuse planned work that may renew it too.

    A row that has the unit installed on the same date says that it does. Units that are `repaired`
    keep their age through all work.
    """
    if "failed" not in columns.used or not holds_dates(columns, "failed"):
        return
    moment = _seconds(columns, "failed")
    installations = set(zip(unit.tolist(), start.tolist(), strict=True))
    is_open = ~np.isnan(moment) & np.isnan(failure)
    for row in np.flatnonzero(is_open):
        is_open[row] = (unit[row], moment[row]) not in installations
    if repaired:
        cause = "planned work is taken to leave its unit as it was"
        fix = "if it renews the unit, give later rows its date as installed"
        columns.doubt(is_open, "failed", f"{cause}; {fix}")
        return
    columns.refuse(
        is_open,
        "failed",
        "this planned work may renew its unit, or leave it as it was; if it renews it, give the "
        "unit's later rows, or a new one, this date as installed; if not, clear this date",
    )


def _seconds(columns: Columns, role: str) -> Floats:
    """The moment in each row, in seconds since 1970; NaN for an empty cell."""

    def read(row: Row, column: str) -> float:
        if not row.has(column):
            return np.nan
        if (moment := read_date(row, column)) is None:
            raise row.error(f"{quote(row.cell(column))} {_A_DATE}", column)
        return (moment - _EPOCH).total_seconds()

    seconds, codes = columns.distinct(role, read)
    return np.array(seconds)[codes]


def _as_text(seconds: float) -> str:
    return str(_EPOCH + datetime.timedelta(seconds=seconds)).removesuffix(" 00:00:00")


def _ends(columns: Columns, start: Floats, are_orders: bool) -> tuple[Floats, Floats]:
    """The moment of each row's failure, and of its removal; NaN where there was none."""
    table, none = columns.table, np.full(len(start), np.nan)
    if not (is_dated := holds_dates(columns, "failed")):
        if "removed" not in columns:
            cause = f"beside {columns.heading('installed')}, no column has the dates of failure"
            raise table.error(f"{cause}; map failed or removed to it, or time to a column of ages")
        if "failed" in columns:
            columns.of.setdefault("event", columns.of["failed"])
    failure = _seconds(columns, "failed") if is_dated else none
    removal = _seconds(columns, "removed") if "removed" in columns else none
    for role, moments in (("failed", failure), ("removed", removal)):
        cause = f"this is before the date in {columns.heading('installed')}; correct one of them"
        columns.refuse(moments < start, role, cause)
    event = event_role(columns)
    if event and (not is_dated or _says_events(columns, event)):
        return _ends_by_event(columns, event, failure, removal, are_orders)
    if is_dated:
        refuse_unread_events(columns, among=~np.isnan(failure), dated=True)
        return failure, removal
    refuse_unread_events(columns, among=~np.isnan(removal))
    raise table.error(
        f"the dates in {columns.heading('removed')} may be of failures or of planned removals; if "
        f"all are failures, add {columns.how_to_map('failed', 'removed')}, and if not, add a "
        "column event that says failed or planned"
    )


def _says_events(columns: Columns, role: str) -> bool:
    """Whether a column is meant to say which dates are failures, unlike a Status of closed."""
    words = columns.words(columns.of[role])
    has_codes = columns.name(columns.of[role]) == "event" and len(words) > 1
    return role in columns.table.mapped or has_codes or says_states(words)


def _ends_by_event(
    columns: Columns, event: str, failure: Floats, removal: Floats, are_orders: bool
) -> tuple[Floats, Floats]:
    """The failures and the removals, where a column says which of the dates are failures."""
    moment = np.fmin(failure, removal)
    failed = read_events(columns, event, ~np.isnan(moment))
    columns.refuse(failed & np.isnan(moment), event, "the unit failed; give the date of that")
    other = ~failed & ~np.isnan(failure)
    cause = "this is no failure, but the row has a date of failure; correct one of them"
    fix = "or map removed to the dates if they are of all removals"
    columns.refuse(other & ~read_planned(columns, event), event, f"{cause}, {fix}")
    if not are_orders:
        removal = np.where(other, moment, removal)
    elif "failed" not in columns.used:  # a unit that was removed for a failure comes back repaired
        removal = np.where(failed, np.nan, removal)
    return np.where(failed, moment, np.nan), removal


def _end_of_observation(
    columns: Columns, until: object, start: Floats, last: Floats, running: int
) -> float:
    """The moment `until`. It is needed if any units are still `running`, as it sets their ages."""
    name = columns.table.name
    if until is None:
        end = float(np.fmax(start, last).max())
        if running:
            day = _as_text(end).partition(" ")[0]
            raise columns.table.error(
                f"the records leave {counted(running, 'unit')} in service, but do not say up to "
                f"when; give the day on which they end, which is {day} or later, as until "
                f"(--until DATE, or until = DATE beside fit)"
            )
        return end
    if (moment := parse_moment(until, "until")) is None:
        raise InputError(f"{quote(until)} {_A_DATE}", key="until")
    end = (moment - _EPOCH).total_seconds()
    if end <= start.min():
        raise InputError(f"no unit was installed before {_as_text(end)}", key="until")
    if later := int((np.fmax(start, last) > end).sum()):
        warn(f"{name}: what happened after {_as_text(end)} is left out, in {counted(later, 'row')}")
    return end


def _stops(
    columns: Columns,
    life: Ints,
    first: Ints,
    unit: Ints,
    start: Floats,
    failure: Floats,
    removal: Floats,
    are_orders: bool,
) -> Floats:
    """When each installation left service; NaN if it has not.

    `life` numbers the installations by unit and date, and `first` is the first row of each.
    """
    last_failure, removed = np.full((2, len(first)), np.nan)
    np.fmax.at(last_failure, life, failure)
    np.fmin.at(removed, life, removal)
    cause = "this failure comes after the unit was removed; correct the date"
    columns.refuse(failure > removed[life], _role_of_failures(columns), cause)
    is_replaced: Flags = np.append(np.diff(unit[first]) == 0, False)
    replaced = np.where(is_replaced, np.roll(start[first], -1), np.nan)
    cause = "the unit was installed again before this row ends; give one date for each installation"
    columns.refuse(np.fmax(failure, removal) > replaced[life], "installed", cause)
    left = np.fmin(removed, replaced)
    return left if are_orders else np.fmin(last_failure, left)
