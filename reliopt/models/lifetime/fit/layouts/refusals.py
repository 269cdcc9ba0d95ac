"""Refuses the tables of dates that would give wrong lives."""

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.models.lifetime.fit.layouts.columns import Columns
from reliopt.models.lifetime.fit.layouts.events import (
    event_role,
    how_to_explain,
)
from reliopt.models.lifetime.fit.layouts.installations import Installations
from reliopt.models.lifetime.fit.layouts.late_start import began_late
from reliopt.models.lifetime.fit.layouts.log import as_day, as_text
from reliopt.models.lifetime.fit.layouts.orders import (
    Orders,
    role_of_dates,
)


def check_orders(
    columns: Columns,
    installations: Installations,
    orders: Orders,
    since: float | None,
    is_log: bool,
    repaired: bool,
) -> None:
    """Refuse an order with an impossible date, no unit or no clear meaning.

    `is_log` says that the rows are known to be orders, whether or not any unit has two.
    """
    _check_dates(columns, installations, orders, since)
    _check_units(columns, installations, orders, is_log)
    _check_planned_work(columns, installations, orders, repaired)


def _check_dates(
    columns: Columns, installations: Installations, orders: Orders, since: float | None
) -> None:
    """Refuse an order from before the log, before its unit's installation, or before its entry."""
    role, work = role_of_dates(columns), orders.work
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
    columns: Columns, installations: Installations, orders: Orders, is_log: bool
) -> None:
    """Catch rows without a unit, and a row that was entered twice and so feigns a log."""
    if "unit" not in columns:
        return
    if not is_log and len(installations.row) == len(columns.table):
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


def check_start(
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
            role_of_dates(columns),
            f"this first order, of {as_day(first)}, comes long after the installations, which "
            f"begin on {installed}, so earlier orders may be missing; give the day on which the "
            "log began as since (--since DATE, or since = DATE beside fit), which is "
            f"{installed} if none is missing",
        )
