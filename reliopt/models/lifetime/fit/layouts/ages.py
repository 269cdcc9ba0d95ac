"""Reads the layouts that give ages: a row for each unit or group, a life table, and inspections."""

import operator
import re

import numpy as np
from scipy import special

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.core.errors import quote, warn
from reliopt.files.tables.units import settle_time_unit
from reliopt.files.words import identifier, yes_or_no
from reliopt.models.lifetime.fit.layouts.columns import Columns
from reliopt.models.lifetime.fit.layouts.events import (
    account_of_codes,
    event_role,
    has_events,
    read_events,
    read_meanings,
    refuse_unread_events,
)
from reliopt.models.lifetime.fit.records import Layout, Records

_BETWEEN_FAILURES = re.compile("between|tbf")
_BY_CHANCE = 0.05
_SURELY_COUNTS = ("count", "counts", "quantity", "qty")
_SURELY_ROW_NUMBERS = 8  # so many counts do not run 1, 2, 3 by chance


def read_ages(columns: Columns, repaired: bool) -> Layout:
    """Read a table with the column `time`. `repaired` units may fail again and again."""
    table = columns.table
    table.require("time")
    settle_time_unit(table, ["time"], table.time_unit)  # whose unit the other ages then take
    settle_time_unit(table, ["time", "entry", "last_inspected"], table.time_unit)
    inspected = columns.amounts("last_inspected", np.nan)
    never_found = ~columns.filled("time") & ~np.isnan(inspected)
    columns.require("time", ~never_found)
    time = np.where(never_found, inspected, columns.amounts("time", 0.0))
    entry = columns.amounts("entry", 0.0)
    unit = columns.units()
    if is_life_table := _is_life_table(columns):
        failures, running = columns.counts("failures", 0), columns.counts("suspensions", 0)
    else:
        count = _count(columns)
        failed = _failed(columns, never_found)
        failures, running = count * failed, count * ~failed
        if repaired and "event" in columns.used:
            cause = "after a renewal the ages start again; give the renewed unit another name"
            fix = "and call this row a removal"
            (renews,) = read_meanings(columns, "event", ["renewal"])
            columns.refuse(renews, "event", f"{cause}, {fix}")
    _check_ages(columns, time, entry, inspected, failures > 0)
    columns.refuse(
        never_found & (failures > 0), "time", "give the age at which it was found failed"
    )
    if "last_inspected" in columns.used:
        _check_inspections(columns, inspected, failures > 0)
    rows, kind = np.nonzero(np.column_stack([failures > 0, (running > 0) & (time > entry)]))
    failed = kind == 0
    working = np.where(failed & ~np.isnan(inspected[rows]), inspected[rows], time[rows])
    weight = np.where(failed, failures[rows], running[rows])
    units, note = _units(columns, unit, time, rows, weight[~failed].sum(), repaired)
    note = f"{note} {account_of_codes(columns)}".strip()
    records = Records(time[rows], failed, entry[rows], weight, working, units)
    if "last_inspected" in columns.used:
        return Layout("inspections", records, rows, note or "Each failure lies between two ages.")
    if repaired:
        return Layout("repairs", records, rows, note)
    return Layout("life-table" if is_life_table else "units", records, rows, note)


def _is_life_table(columns: Columns) -> bool:
    """Whether the rows count failures and suspensions; if so, give those roles their columns."""

    def first(*roles: str) -> str | None:
        return next((r for r in roles if r in columns and columns.is_numeric(columns.of[r])), None)

    failures = first("failures", "failed")
    running = first("suspensions", "suspended", "censored", "removed")
    if not failures or has_events(columns.table) or columns.meanings:
        return False
    are_flags = None not in (answers := _answers(columns, failures))
    if running == "censored" and are_flags and None not in _answers(columns, running):
        running = None
    if not running and failures == "failed" and are_flags:
        return False
    heading = columns.heading(failures)
    if not running and are_flags and False in answers:
        raise columns.table.error(
            f"a 0 in the column {heading} could be a unit still running, or an age with no "
            "failure; map event to it for the first, or add a column suspensions for the second"
        )
    if not running and "count" in columns:
        raise columns.table.error(
            f"beside {heading}, the column {columns.heading('count')} could be the units still "
            "running or all the units; map suspensions to it for the first, or else add a column "
            "suspensions with the units that left the test unfailed at each age"
        )
    columns.of["failures"] = columns.of[failures]
    if running:
        columns.of["suspensions"] = columns.of[running]
    return True


def _answers(columns: Columns, role: str) -> set[bool | None]:
    """The yeses and noes in a column, and None if it holds anything else."""
    return set(map(yes_or_no, columns.words(columns.of[role])))


def _count(columns: Columns) -> Floats:
    """The units that each row stands for. A column such as n may only number the rows."""
    table = columns.table
    if "count" in columns and "count" not in table.mapped:
        row_numbers = (str(number) for number in range(1, len(table) + 1))
        cells = map(identifier, table.cells("count"))
        is_numbered = len(table) > 2 and all(map(operator.eq, cells, row_numbers))
        if is_numbered and columns.name("count") not in _SURELY_COUNTS:
            if len(table) < _SURELY_ROW_NUMBERS:
                raise table.error(
                    f"the column {columns.heading('count')} runs 1, 2, 3 and so on; if it counts "
                    f"units, add {columns.how_to_map('count', 'count')}, and if it numbers the "
                    f"rows, add {columns.how_to_ignore('count')}"
                )
            del columns.of["count"]
    return columns.units_in_rows()


def _failed(columns: Columns, never_found: Flags) -> Flags:
    """Which rows are failures: all that have a time, unless a column says otherwise."""
    if "failed" in columns.table.headers and "event" not in columns:
        columns.of["event"] = "failed"
    if role := event_role(columns):
        return read_events(columns, role)
    refuse_unread_events(columns)
    return ~never_found


def _check_ages(
    columns: Columns, time: Floats, entry: Floats, inspected: Floats, failed: Flags
) -> None:
    cause = "a failure at time 0 fits no life; give its age, or remove the row"
    columns.refuse(failed & (time == 0), "time", cause)
    columns.refuse(
        entry > time,
        "entry",
        lambda at: f"observation begins at {entry[at]:g}, after it ends at {time[at]:g}",
    )
    columns.refuse(
        (inspected > time) | (failed & (inspected < entry)),
        "last_inspected",
        lambda at: f"{inspected[at]:g} is not between {entry[at]:g} and its time, {time[at]:g}",
    )


def _check_inspections(columns: Columns, inspected: Floats, failed: Flags) -> None:
    """A failure with no last inspection is exact, unless inspections found the others."""
    blank = np.isnan(inspected) & failed
    if (failed & ~blank).any():
        fix = "write 0 if it was never seen working, or its time if that is the exact age"
        columns.refuse(blank, "last_inspected", f"the value is missing; {fix}")
    cause = "this is empty, so the age at failure is taken as exact; write 0 if it is not"
    columns.doubt(blank, "last_inspected", cause)


def _units(
    columns: Columns, unit: Ints, time: Floats, rows: Ints, running: float, repaired: bool
) -> tuple[Ints, str]:
    """The unit of each record, which comes from one of the `rows`, and a sentence on the units."""
    table = columns.table
    if repaired and "unit" in columns:
        columns.require("unit")
        return unit[rows], "Times are the cumulative ages of each unit."
    if repaired:
        if running > 1:
            table.require("unit")
        return np.zeros_like(rows), "No column names the units, so all are the ages of one."
    _check_repeated_units(columns, unit, time)
    return np.arange(len(rows)), ""


def _check_repeated_units(columns: Columns, unit: Ints, time: Floats) -> None:
    """Before the rows of one unit are read as separate lives, refuse times that may add up."""
    table, sizes = columns.table, np.bincount(unit)
    if sizes.max() == 1:
        return
    first = table.rows[int((unit == sizes.argmax()).argmax())]
    name = quote(first.text(columns.of["unit"]))
    are_lives = bool({"entry", "suspensions"} & columns.used.keys())
    are_gaps = _BETWEEN_FAILURES.search(columns.name(columns.of["time"]))
    if are_lives or are_gaps:
        return
    if _is_in_order(unit, time):
        raise first.error(
            f"units such as {name} come in several rows, with their times in order, so these may "
            "be cumulative ages; if they are, fit the model power-law (--model power-law), or give "
            "the times between failures; if each row is a life from new, add a column entry of 0",
            columns.of["time"],
        )
    warn(
        f"{table.name}: units such as {name} come in several rows, which are read as separate "
        "lives; if the times are the cumulative ages of repaired units, fit the model power-law"
    )


def _is_in_order(unit: Ints, time: Floats) -> bool:
    """Whether all the units' times rise from row to row, or all fall too steadily for chance."""
    order = np.argsort(unit, kind="stable")
    steps = np.diff(time[order])[np.diff(unit[order]) == 0]
    if not steps.any():
        return False
    chance_of_order = np.exp(-special.gammaln(np.bincount(unit) + 1).sum())
    return bool((steps >= 0).all() or ((steps <= 0).all() and chance_of_order < _BY_CHANCE))
