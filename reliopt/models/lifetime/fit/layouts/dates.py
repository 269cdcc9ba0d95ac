"""Reads the layouts that give dates: a row for each unit, or a log of work orders."""

import numpy as np

from reliopt._support.arrays import Flags, Floats
from reliopt._support.numbers import counted
from reliopt.core.errors import InputError, warn
from reliopt.files.inputs.units import SECONDS
from reliopt.models.lifetime.fit.layouts.columns import Columns
from reliopt.models.lifetime.fit.layouts.events import (
    account_of_codes,
    event_role,
    how_to_explain,
    read_meanings,
)
from reliopt.models.lifetime.fit.layouts.histories import spells_of
from reliopt.models.lifetime.fit.layouts.installations import Installations, read_installations
from reliopt.models.lifetime.fit.layouts.late_start import began_late
from reliopt.models.lifetime.fit.layouts.log import Log, as_day, as_text
from reliopt.models.lifetime.fit.layouts.orders import (
    Orders,
    holds_dates,
    merge_orders,
    read_orders,
)
from reliopt.models.lifetime.fit.records import InService, Layout, Records


def read_dates(columns: Columns, register: Columns | None, log: Log, repaired: bool) -> Layout:
    """Read ages from dates, by default in days. `repaired` units keep their age after a failure."""
    table = columns.table
    table.time_unit = table.time_unit or "day"
    since = log.moment("since")
    installations = read_installations(columns, register, since)
    weight = np.ones(len(table)) if register else columns.units_in_rows()
    units = np.ones(len(installations.row)) if register else weight[installations.row]
    if repaired:
        table.require("unit")
    is_log = repaired or _is_surely_a_log(columns, log)
    are_orders = is_log or len(installations.row) < len(table)
    orders = read_orders(columns, are_orders)
    has_installed = "installed" in (register or columns)
    _check_dates(columns, installations, orders, since)
    _check_units(columns, installations, orders, are_orders, is_log)
    _check_planned_work(columns, installations, orders, repaired)
    latest = np.fmax.reduce([installations.start[installations.of_row], *orders])
    merged = 0
    if are_orders:
        if not has_installed:
            orders = _past_midnight(orders, installations.start[0])
        orders, merged = merge_orders(orders, installations.of_row, log.window(table.time_unit))
    left = _stops(columns, installations, orders, are_orders)
    end = _end_of_observation(columns, log, installations, latest, int(units @ np.isnan(left)))
    stop = np.fmin(left, end)
    if are_orders and since is None and "entry" not in columns.used:
        _check_start(columns, installations, orders, stop, repaired)

    spells = spells_of(installations, orders, stop, repaired)
    columns.refuse(
        np.isin(np.arange(len(table)), spells.row[spells.failed & (spells.age == 0)]),
        _role_of_dates(columns),
        "a failure at the moment of installation fits no life; "
        "give its time of day, or remove the row",
    )
    is_last = spells.row < 0
    time, entry = np.array([spells.age, spells.entry]) / SECONDS[table.time_unit]
    counts = np.where(is_last, units[spells.installation], weight[spells.row])
    records = Records(time, spells.failed, entry, counts, time, spells.life)
    kept = (spells.failed | spells.was_watched) & (counts > 0)
    rows = installations.row[spells.installation]
    if not register:
        rows = np.where(is_last, rows, spells.row)
    serves = ~(left <= end) & (installations.start <= end)
    in_service = InService(
        installations.row[serves], time[is_last][serves], spells.born[is_last][serves]
    )
    if are_orders and not repaired:
        warn(
            f"{table.name}: units fail more than once, and each repair is taken to make them as "
            "good as new; if it leaves them as bad as old, fit the model power-law"
        )
    may_hide_renewals = are_orders and not repaired and "entry" not in columns.used
    notes = [
        _span_in_words(table.time_unit, since, end, has_installed),
        account_of_codes(columns),
        f"{counted(merged, 'order')} joined an earlier one of the same event." if merged else "",
        "Each failure begins a new life." if are_orders and not repaired else "",
    ]
    return Layout(
        "work-orders" if are_orders else "dates",
        records.only(kept),
        rows[kept],
        " ".join(filter(None, notes)),
        in_service,
        ~is_last[kept] if may_hide_renewals else None,
    )


def _is_surely_a_log(columns: Columns, log: Log) -> bool:
    """Whether units stay in service after their rows, even if no unit has two rows."""
    if log.register is not None or log.merge_within is not None or "installed" not in columns:
        return True
    if not ("unit" in columns and columns.meanings and holds_dates(columns, "failed")):
        return False
    return bool(np.any(read_meanings(columns, event_role(columns) or "", ("renewal", "service"))))


def _span_in_words(time_unit: str, since: float | None, end: float, has_installed: bool) -> str:
    if since is None:
        return f"Ages are {time_unit}s, up to {as_text(end)}."
    span = f"Ages are {time_unit}s, watched from {as_text(since)} up to {as_text(end)}."
    return span if has_installed else f"{span} Each unit counts as new when the log began."


def _role_of_dates(columns: Columns) -> str:
    return "failed" if "failed" in columns.used else "removed"


def _past_midnight(orders: Orders, since: float) -> Orders:
    """Move the failures at the very start of a log to noon, so that they have an age."""
    noon = since + SECONDS["day"] / 2
    return orders._replace(failure=np.where(orders.failure == since, noon, orders.failure))


def _check_dates(
    columns: Columns, installations: Installations, orders: Orders, since: float | None
) -> None:
    """Refuse an order from before the log, before its unit's installation, or before its entry."""
    role, work = _role_of_dates(columns), orders.work
    if since is not None:
        cause = f"this is before since, {as_text(since)}; give an earlier since, or remove the row"
        columns.refuse(work < since, role, cause)
        if "removed" not in columns.used:
            columns.refuse(orders.removal < since, role, cause)
    start = installations.start[installations.of_row]

    def too_early(at: int) -> str:
        return f"this is before the unit was installed, on {as_day(start[at])}; correct one of them"

    columns.refuse(work < start, role, too_early)
    columns.refuse(orders.removal < start, "removed" if "removed" in columns else role, too_early)
    cause = "this is before the unit reached its age of entry; correct one of them"
    columns.refuse(work < installations.watched_from[installations.of_row], role, cause)


def _check_units(
    columns: Columns, installations: Installations, orders: Orders, are_orders: bool, is_log: bool
) -> None:
    """Catch rows without a unit, and a row that was entered twice and so feigns a log."""
    if "unit" not in columns:
        if is_log:
            columns.table.require("unit")
        return
    if not are_orders:
        if not (unnamed := ~columns.filled("unit")).all():
            columns.doubt(unnamed, "unit", "this is empty, so the row is read as a unit of its own")
        return
    columns.require("unit")
    if is_log:
        return
    first = installations.row[installations.of_row]
    if all(np.array_equal(each, each[first], equal_nan=True) for each in orders):
        cause = "this row repeats the unit and the dates of an earlier one"
        fix = "remove it, or give its unit another name"
        columns.refuse(first != np.arange(len(first)), "unit", f"{cause}; {fix}")


def _check_planned_work(
    columns: Columns, installations: Installations, orders: Orders, repaired: bool
) -> None:
    """Where failures renew a unit, refuse planned work that may renew it too.

    A row that has the unit installed on the same date says that it does. Units that are `repaired`
    keep their age through such work.
    """
    starts = set(zip(installations.unit.tolist(), installations.start.tolist(), strict=True))
    unit = installations.unit[installations.of_row]
    is_open = ~np.isnan(orders.planned)
    for row in np.flatnonzero(is_open):
        is_open[row] = (unit[row], orders.planned[row]) not in starts
    if not is_open.any():
        return
    code = columns.table.rows[int(is_open.argmax())].text(columns.of[event_role(columns) or ""])
    renewal, service = (how_to_explain(code, each) for each in ("renewal", "service"))
    if repaired:
        cause = "planned work is taken to leave its unit as it was"
        columns.doubt(is_open, "failed", f"{cause}; if it renews the unit, add {renewal}")
        return
    cause = "this planned work may renew its unit, or leave it as it was"
    fix = f"if it renews it, add {renewal}, and if not, add {service}"
    columns.refuse(is_open, "failed", f"{cause}; {fix}")


def _check_start(
    columns: Columns, installations: Installations, orders: Orders, stop: Floats, repaired: bool
) -> None:
    """Refuse a log that seems to have begun long after the installations."""
    failing = orders.failure <= stop[installations.of_row]
    if not failing.any():
        return
    failures, work = orders.failure[failing], orders.work
    ages = failures - installations.start[installations.of_row[failing]]
    first = np.nanmin(work)
    if began_late(installations.start, stop, first, failures, ages, repaired):
        installed = as_day(installations.start.min())
        columns.refuse(
            work == first,
            _role_of_dates(columns),
            f"this first order, of {as_day(first)}, comes long after the installations, which "
            f"begin on {installed}, so earlier orders may be missing; give the day on which the "
            "log began as since (--since DATE, or since = DATE beside fit), which is "
            f"{installed} if none is missing",
        )


def _end_of_observation(
    columns: Columns, log: Log, installations: Installations, latest: Floats, running: int
) -> float:
    """The moment `until`. It is needed if any units are still `running`, as it sets their ages.

    `latest` has the last moment in each row.
    """
    if (end := log.moment("until")) is None:
        end = float(np.nanmax([*installations.start, *installations.removed, latest.max()]))
        if running:
            raise columns.table.error(
                f"the records leave {counted(running, 'unit')} in service, but do not say up to "
                f"when; give the day on which they end, which is {as_day(end)} or later, as until "
                f"(--until DATE, or until = DATE beside fit)"
            )
        return end
    if (since := log.moment("since")) is not None and end <= since:
        raise InputError(f"{as_text(end)} is not after since, {as_text(since)}", key="until")
    if end <= installations.start.min():
        raise InputError(f"no unit was installed before {as_text(end)}", key="until")
    if later := int((latest > end).sum()):
        cause = f"what happened after {as_text(end)} is left out, in {counted(later, 'row')}"
        warn(f"{columns.table.name}: {cause}")
    return end


def _stops(
    columns: Columns, installations: Installations, orders: Orders, are_orders: bool
) -> Floats:
    """When each installation left service; NaN if it has not."""
    of_row, role = installations.of_row, _role_of_dates(columns)
    removed = installations.removed.copy()
    np.fmin.at(removed, of_row, orders.removal)
    for name, moments in (("failure", orders.failure), ("renewal", orders.renewal)):
        cause = f"this {name} comes after the unit was removed; correct the date"
        columns.refuse(moments > removed[of_row], role, cause)
    is_replaced: Flags = np.append(np.diff(installations.unit) == 0, False)
    replaced = np.where(is_replaced, np.roll(installations.start, -1), np.nan)
    last = np.fmax.reduce([orders.failure, orders.renewal, orders.removal])
    cause = "the unit was installed again before this row ends; give one date for each installation"
    columns.refuse(last > replaced[of_row], "installed", cause)
    left = np.fmin(removed, replaced)
    if not are_orders:
        np.fmin.at(left, of_row, orders.failure)
    return left
