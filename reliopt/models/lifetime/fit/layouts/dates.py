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
    read_meanings,
)
from reliopt.models.lifetime.fit.layouts.histories import spells_of
from reliopt.models.lifetime.fit.layouts.installations import Installations, read_installations
from reliopt.models.lifetime.fit.layouts.log import Log, as_day, as_text
from reliopt.models.lifetime.fit.layouts.modes import Modes, spells_by_mode
from reliopt.models.lifetime.fit.layouts.orders import (
    Orders,
    holds_dates,
    merge_orders,
    read_orders,
    role_of_dates,
)
from reliopt.models.lifetime.fit.layouts.refusals import check_orders, check_start
from reliopt.models.lifetime.fit.records import InService, Layout, Records


def read_dates(
    columns: Columns, register: Columns | None, log: Log, modes: Modes | None, repaired: bool
) -> Layout:
    """Read ages from dates, by default in days. `repaired` units keep their age after a failure."""
    table = columns.table
    table.time_unit = table.time_unit or "day"
    since = log.moment("since")
    window = log.window(table.time_unit)
    installations = read_installations(columns, register, since)
    weight = np.ones(len(table)) if register else columns.units_in_rows()
    units = np.ones(len(installations.row)) if register else weight[installations.row]
    is_log = repaired or _is_surely_a_log(columns, log)
    are_orders = is_log or len(installations.row) < len(table)
    if is_log:
        table.require("unit")
    orders = read_orders(columns, are_orders)
    check_orders(columns, installations, orders, since, is_log, repaired)
    latest = np.fmax.reduce([installations.start[installations.of_row], *orders])
    if not (has_installed := "installed" in (register or columns)):
        orders = _past_midnight(orders, installations.start[0])

    events, merged = merge_orders(orders, installations.of_row, window)
    left = _stops(columns, installations, events, are_orders)
    end = _end_of_observation(columns, log, installations, latest, int(units @ np.isnan(left)))
    stop = np.fmin(left, end)
    if are_orders and since is None and "entry" not in columns.used:
        check_start(columns, installations, events, stop, repaired)
    if modes:
        orders = orders.up_to(left[installations.of_row])
        spells, mode, merged = spells_by_mode(
            columns, modes, installations, orders, stop, window, repaired
        )
    else:
        spells = spells_of(installations, events, stop, repaired)
        mode = np.zeros_like(spells.row)
    columns.refuse(
        np.isin(np.arange(len(table)), spells.row[spells.failed & (spells.age == 0)]),
        role_of_dates(columns),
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
    serves = is_last & (~(left <= end) & (installations.start <= end))[spells.installation]
    if failures_renew := are_orders and not repaired:
        warn(
            f"{table.name}: units fail more than once, and each repair is taken to make them as "
            "good as new; if it leaves them as bad as old, fit the model power-law"
        )
    notes = [
        _span_in_words(table.time_unit, since, end, has_installed),
        account_of_codes(columns),
        f"{counted(merged, 'order')} joined an earlier one of the same event." if merged else "",
        "Each failure mode of a unit has its own lives." if modes else "",
        "Each failure begins a new life." if failures_renew else "",
    ]
    return Layout(
        "work-orders" if are_orders else "dates",
        records.only(kept),
        rows[kept],
        " ".join(filter(None, notes)),
        InService(rows[serves], time[serves], spells.born[serves], mode[serves]),
        renewed=~is_last[kept] if failures_renew and "entry" not in columns.used else None,
        modes=mode[kept],
    )


def _is_surely_a_log(columns: Columns, log: Log) -> bool:
    """Whether units stay in service after their rows, even if no unit has two rows."""
    if set(log.needs_dates()) - {"since", "until"} or "installed" not in columns:
        return True
    if not ("unit" in columns and columns.meanings and holds_dates(columns, "failed")):
        return False
    return bool(np.any(read_meanings(columns, event_role(columns) or "", ("renewal", "service"))))


def _span_in_words(time_unit: str, since: float | None, end: float, has_installed: bool) -> str:
    if since is None:
        return f"Ages are {time_unit}s, up to {as_text(end)}."
    span = f"Ages are {time_unit}s, watched from {as_text(since)} up to {as_text(end)}."
    return span if has_installed else f"{span} Each unit counts as new when the log began."


def _past_midnight(orders: Orders, since: float) -> Orders:
    """Move the failures at the very start of a log to noon, so that they have an age."""
    noon = since + SECONDS["day"] / 2
    return orders._replace(failure=np.where(orders.failure == since, noon, orders.failure))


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
    of_row, role = installations.of_row, role_of_dates(columns)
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
