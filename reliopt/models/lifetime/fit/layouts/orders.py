"""Reads what happened in each row of a table of dates, and merges the orders of one event."""

from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt._support.numbers import listed
from reliopt.files.inputs.units import SECONDS
from reliopt.files.tables.dates import is_date
from reliopt.models.lifetime.fit.layouts.columns import Columns
from reliopt.models.lifetime.fit.layouts.events import (
    event_role,
    read_events,
    read_meanings,
    read_planned,
    refuse_unread_events,
    says_states,
)

_LONGEST_NUMERIC_ANSWER = len("1.00")


class Orders(NamedTuple):
    """The moments in each row, in seconds since 1970; NaN where the row has no such thing."""

    failure: Floats
    renewal: Floats
    removal: Floats
    service: Floats
    planned: Floats
    """Planned work that may be a renewal or a service."""

    @property
    def work(self) -> Floats:
        """The moment of each row's failure or other work."""
        return np.asarray(np.fmin.reduce([self.failure, self.renewal, self.service, self.planned]))

    def up_to(self, removed: Floats) -> "Orders":
        """The orders, with any failure that was merged with its unit's removal moved to that."""
        return self._replace(failure=np.where(self.failure > removed, removed, self.failure))


def role_of_dates(columns: Columns) -> str:
    """The role of the column that the dates of the orders were read from."""
    return "failed" if "failed" in columns.used else "removed"


def holds_dates(columns: Columns, role: str) -> bool:
    """Whether a role has a column, and that holds no states such as yes or failed."""
    if role not in columns:
        return False
    texts = (str(cell) for cell in columns.table.cells(columns.of[role]) if cell is not None)
    words = {t for t in texts if len(t) <= _LONGEST_NUMERIC_ANSWER or not t[0].isdigit()}
    return not says_states(words)


def find_dates_of_orders(columns: Columns) -> None:
    """In a log with no column `failed` or `removed`, take the only other column of dates."""
    if "failed" in columns or "removed" in columns:
        return
    unknown = [each for each in columns.unknown() if each in columns.doubtful()]
    dated = [each for each in unknown if is_date(columns.first_cell(each))]
    if len(dated) > 1:
        raise columns.table.error(
            f"{listed(list(map(columns.heading, dated)))} could each be the date of an order; "
            f"name one, as in {columns.how_to_map('failed', dated[0])}"
        )
    if dated:
        columns.of["failed"] = dated[0]


def read_orders(columns: Columns, are_orders: bool) -> Orders:
    """What each row records. Unless the rows `are_orders`, any work but a service ends a unit."""
    table, none = columns.table, np.full(len(columns.table), np.nan)
    if not (is_dated := holds_dates(columns, "failed")):
        if "removed" not in columns:
            cause = "no column has the dates of failure"
            raise table.error(f"{cause}; map failed or removed to it, or time to a column of ages")
        if "failed" in columns:
            columns.of.setdefault("event", columns.of["failed"])
    failure = columns.moments("failed") if is_dated else none
    removal = columns.moments("removed") if "removed" in columns else none
    event = event_role(columns)
    if event and (not is_dated or _says_events(columns, event)):
        return _by_event(columns, event, failure, removal, are_orders)
    if is_dated:
        refuse_unread_events(columns, among=~np.isnan(failure), dated=True)
        return Orders(failure, none, removal, none, none)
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
    is_named = role in columns.table.mapped or bool(columns.meanings)
    return is_named or has_codes or says_states(words)


def _by_event(
    columns: Columns, event: str, dated: Floats, removal: Floats, are_orders: bool
) -> Orders:
    """The orders, where a column says what happened on the dates in `failed` or `removed`."""
    moment = np.fmin(dated, removal)
    failed = read_events(columns, event, ~np.isnan(moment))
    columns.refuse(failed & np.isnan(moment), event, "the unit failed; give the date of that")
    renews, serves, removes = read_meanings(columns, event, ("renewal", "service", "removal"))
    columns.refuse((renews | removes) & np.isnan(moment), event, "give the date of this work")
    is_open = ~(failed | renews | serves | removes | np.isnan(dated))
    cause = "this is no failure, but the row has a date of failure; correct one of them"
    fix = "or map removed to the dates if they are of all removals"
    columns.refuse(is_open & ~read_planned(columns, event), event, f"{cause}, {fix}")
    if not are_orders:
        removes = removes | renews | is_open
        renews = is_open = np.zeros_like(failed)
    if "failed" not in columns.used:  # a unit that was removed for work comes back
        removal = np.where(serves | renews | (failed & are_orders), np.nan, removal)
    failure, renewal, service, planned = (
        np.where(rows, moment, np.nan) for rows in (failed, renews, serves, is_open)
    )
    return Orders(failure, renewal, np.where(removes, moment, removal), service, planned)


def merge_orders(orders: Orders, installation: Ints, window: float | None) -> tuple[Orders, int]:
    """Make one event of the orders on a unit within a `window` of seconds, or else on one day.

    An event has the moment of its first order, and at most one failure. Services are no part of
    it. Also gives the number of orders that joined an earlier one.
    """
    moment = np.fmin.reduce([orders.failure, orders.renewal, orders.removal])
    rows = np.flatnonzero(~np.isnan(moment))
    rows = rows[np.lexsort((moment[rows], installation[rows]))]
    opens = _opens_event(installation[rows], moment[rows], window)
    event = opens.cumsum() - 1
    first_moment = moment.copy()
    first_moment[rows] = moment[rows][opens][event]
    fails = ~np.isnan(orders.failure[rows])
    first_failures = rows[fails][np.unique(event[fails], return_index=True)[1]]
    failure = np.full(len(moment), np.nan)
    failure[first_failures] = first_moment[first_failures]
    renewal = np.where(np.isnan(orders.renewal), np.nan, first_moment)
    removal = np.where(orders.removal == moment, first_moment, orders.removal)
    return orders._replace(failure=failure, renewal=renewal, removal=removal), int((~opens).sum())


def _opens_event(installation: Ints, moment: Floats, window: float | None) -> Flags:
    """Whether each of some orders, sorted by installation and time, is the first of an event."""
    opens: Flags = np.diff(installation, prepend=-1) != 0
    if window is None:
        return np.asarray(opens | (np.diff(moment // SECONDS["day"], prepend=0) != 0))
    opens |= np.diff(moment, prepend=0) > window
    opened = 0.0
    for at in np.flatnonzero(~opens).tolist():  # a run of close orders may outlast the window
        if opens[at - 1]:
            opened = moment[at - 1]
        opens[at] = moment[at] - opened > window
    return opens
