"""Takes the assets from the records that their lives are fitted to."""

import datetime
import os
from collections import defaultdict
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, cast

from reliopt._support.numbers import counted
from reliopt.core.errors import InputError, quote, warn
from reliopt.files.tables.cells import UNREAD
from reliopt.files.tables.dates import parse_moment, read_date
from reliopt.files.tables.table import Row, Table
from reliopt.models.lifetime.reading import read_model

if TYPE_CHECKING:
    from reliopt.models.lifetime.fit.result import Fit


_OF_LOGS = {"since", "events", "merge_within", "modes", "register"}


def keep_units_in_service(table: Table, source: object) -> None:
    """If lives are fitted to the dates in this very table, keep a row for each unit in service.

    `source` is what the table was read from.
    """
    life = table.defaults.get("lifetime")
    if not isinstance(life, Mapping) or "fit" not in life:
        return
    is_register = "register" in life and _is_same(life["register"], source)
    if not (is_register or _is_same(life["fit"], source)):
        return
    if "modes" in life or ("register" in life and not is_register):
        fix = "give as assets the table result-assets.csv, which reliopt fit --out writes"
        raise InputError(f"this table lacks a row for some assets or modes; {fix}", key="assets")
    fit: Fit = read_model(table.rows[0], "lifetime", life).fit  # type: ignore[union-attr]
    if life.keys() & _OF_LOGS and fit.reading.get("layout") == "work-orders":
        _keep_assets_of_fit(table, fit)
        return
    if fit.reading.get("layout") not in ("dates", "work-orders"):
        return
    is_repaired = fit.model == "power-law"
    if fit.reading["layout"] == "work-orders" and not is_repaired:
        cause = "work orders can be the assets only with the model power-law; else list the assets"
        raise InputError(cause, key="lifetime")
    headed = {heading: column for column, heading in table.headers.items()}
    used = cast("Mapping[str, str]", fit.reading["used"])
    columns = {role: headed[heading] for role, heading in used.items()}
    today = parse_moment(table.defaults.get("start_date", ""), "start_date")

    units: dict[str, dict[Any, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in table:
        units[row.text("asset")][read_date(row, columns["installed"])].append(row)
    latest = [installations[max(installations)] for installations in units.values()]
    running, gone = [], []
    for rows in latest:
        if any(_ends_service(row, columns, is_repaired, today) for row in rows):
            gone.append(rows[0].text("asset"))
        else:
            running.append(rows)
    _keep(table, running, gone, fit)


def _keep_assets_of_fit(table: Table, fit: "Fit") -> None:
    """Keep the units that a fit has in service, each as installed at its last renewal."""
    renewed = {asset["asset"]: asset["last_done"] for asset in fit.assets}
    units: dict[str, list[Row]] = defaultdict(list)
    for row in table:
        units[row.text("asset")].append(row)
    running = [rows for name, rows in units.items() if name in renewed]
    _keep(table, running, [name for name in units if name not in renewed], fit)
    if "installed" in table.inputs:
        table.headers.setdefault("installed", "installed")
        for row in table:
            row.cells["installed"] = renewed[row.text("asset")]


def _keep(table: Table, running: list[list[Row]], gone: list[str], fit: "Fit") -> None:
    """Leave one row for each `running` unit, and warn of those that are `gone`."""
    if not running:
        raise table.error("no unit is still in service")
    if gone:
        which = f"{counted(len(gone), 'unit')} no longer in service"
        warn(f"{table.name}: the answer leaves out {which}, first {quote(gone[0])}")
    inputs = [c for c in table.headers if not c.startswith(UNREAD) and c != "installed"]
    used = cast("Mapping[str, str]", fit.reading["used"])
    headings = [text for role, text in used.items() if role.startswith(("by", "covariate"))]
    inputs += [column for column, text in table.headers.items() if text in headings]
    table.rows = [_merged(rows, inputs) for rows in running]


def _ends_service(
    row: Row, columns: Mapping[str, str], is_repaired: bool, today: datetime.datetime | None
) -> bool:
    """Whether a row takes its unit out of service by today. A repaired failure does not."""
    from reliopt.models.lifetime.fit.layouts.events import says_failed, says_in_service

    event = row.text(columns["event"]) if row.has(columns.get("event", "")) else ""
    if says_in_service(event):
        return False
    if is_repaired and "failed" not in columns and (not event or says_failed(event)):
        return False
    roles = ["removed"] if is_repaired else ["failed", "removed"]
    ends = [read_date(row, columns[role]) for role in roles if row.has(columns.get(role, ""))]
    return any(not (today and end and end > today) for end in ends)


def _merged(rows: list[Row], inputs: list[str]) -> Row:
    """The first row of a unit, with the inputs that any of its rows gives. They must agree."""
    first = rows[0]
    for row in rows[1:]:
        for column in (each for each in inputs if each in row.cells):
            first.cells.setdefault(column, row.cells[column])
            if row.text(column) != first.text(column):
                both = f"{quote(row.text(column))} here and {quote(first.text(column))} earlier"
                raise row.error(f"this asset has {both}; give it one value", column)
    return first


def _is_same(one: object, other: object) -> bool:
    if isinstance(one, str | os.PathLike) and isinstance(other, str | os.PathLike):
        return os.path.realpath(one) == os.path.realpath(other)
    return one is other
