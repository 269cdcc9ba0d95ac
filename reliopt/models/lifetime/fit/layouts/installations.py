"""Reads when each unit was installed: from its rows, from a register, or as the log began."""

from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.core.errors import quote, suggest
from reliopt.files.inputs.units import SECONDS
from reliopt.files.tables.units import settle_time_unit
from reliopt.models.lifetime.fit.layouts.columns import Columns


class Installations(NamedTuple):
    """Each time that a unit was put into service, in the order of units and then of dates.

    Moments are in seconds since 1970.
    """

    of_row: Ints
    """The installation that each row of the records belongs to."""
    row: Ints
    """The first row that describes each, in the register if there is one."""
    unit: Ints
    start: Floats
    watched_from: Floats
    removed: Floats
    """When the register has it removed; NaN if it does not."""


def read_installations(
    columns: Columns, register: Columns | None, since: float | None
) -> Installations:
    """The installations of the units in a table of dates, or in its register."""
    source = register or columns
    start = _starts(source, since)
    if register:
        of_row = _rows_in_register(columns, register)
        row = unit = np.arange(len(start))
        if "installed" in columns:
            differs = columns.filled("installed") & (columns.moments("installed") != start[of_row])
            cause = f"{register.table.name} does not have this date of installation; correct that"
            fix = columns.how_to_ignore("installed")
            columns.refuse(differs, "installed", f"{cause}, or add {fix}")
    else:
        units = columns.units()
        installation = units * len(start) + np.unique(start, return_inverse=True)[1]
        _, row, of_row = np.unique(installation, return_index=True, return_inverse=True)
        unit = units[row]
        start = start[row]
    watched_from = start + _entries(columns, of_row, len(row))
    if since is not None:
        watched_from = np.maximum(watched_from, since)
    removed = np.full(len(row), np.nan)
    if register and "removed" in register:
        removed = register.moments("removed")
        register.refuse(removed < start, "removed", _before_service(register))
    return Installations(of_row, row, unit, start, watched_from, removed)


def _before_service(register: Columns) -> str:
    if "installed" in register:
        return f"this is before the date in {register.heading('installed')}; correct one of them"
    return "this is before since, the day on which the log began; remove the row"


def _starts(source: Columns, since: float | None) -> Floats:
    """The moment from which the age counts in each row."""
    if "installed" in source:
        source.require("installed")
        return source.moments("installed")
    if since is None:
        raise source.table.error(
            "no column says when the units were installed; map installed to it, or give a register "
            "of the assets that has it, or give the day on which the log began, from which ages "
            "then count, as since (--since DATE, or since = DATE beside fit)"
        )
    source.table.require("unit")
    return np.full(len(source.table), since)


def _rows_in_register(columns: Columns, register: Columns) -> Ints:
    """The row of the register that has the unit of each order."""
    for each in (columns, register):
        each.table.require("unit")
        each.require("unit")
    places = {name: at for at, name in enumerate(register.table.unique_names(register.use("unit")))}
    names, codes = columns.names("unit")
    rows: Ints = np.array([places.get(name, -1) for name in names])[codes]

    def unknown(at: int) -> str:
        name = names[codes[at]]
        return f"{quote(name)} is not in {register.table.name}; add it, or {suggest(name, places)}"

    columns.refuse(rows < 0, "unit", unknown)
    return rows


def _entries(columns: Columns, of_row: Ints, count: int) -> Floats:
    """The age in seconds at which each installation came under observation."""
    entries = np.zeros(count)
    if "entry" in columns:
        table = columns.table
        settle_time_unit(table, ["entry"], table.time_unit)
        given = columns.amounts("entry", np.nan) * SECONDS[table.time_unit]
        np.fmax.at(entries, of_row, given)
        cause = "another row has this unit come under observation at another age; give it one"
        fix = f"or add {columns.how_to_ignore('entry')}"
        columns.refuse(given < entries[of_row], "entry", f"{cause}, {fix}")
    return entries
