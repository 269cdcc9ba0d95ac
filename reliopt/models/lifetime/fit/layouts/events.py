"""Reads which units failed, and finds other columns that may say so or may count units."""

import re

import numpy as np

from reliopt._support.arrays import Flags
from reliopt.core.errors import quote, warn
from reliopt.files.tables.table import Row
from reliopt.files.words import hyphenated, yes_or_no
from reliopt.models.lifetime.fit.layouts.columns import Columns

_FAILED = (
    *("f", "fail", "failed", "failure", "broken", "dead", "event"),
    *("breakdown", "corrective", "unplanned", "unscheduled"),
)
_PLANNED = ("planned", "scheduled", "preventive", "preventative", "pm")
_IN_SERVICE = ("running", "still-running", "in-service", "working", "ok", "alive")
_RUNNING = (
    *("s", "c", "censored", "right-censored", "suspended", "suspension", "survived", "survivor"),
    *(*_IN_SERVICE, *_PLANNED, "end", "end-of-test"),
)
_STATES = dict.fromkeys(_FAILED, True) | dict.fromkeys(_RUNNING, False)
_WORK = ("replacement", "repair")  # failures, unless the table has another word for those
_REASON = re.compile(r"(removal_|replacement_)?(reason|cause)(_for_removal)?|(removal|event)_type")
_COUNTING = re.compile(
    r"(^|_)(n|num|number_of|no_of|counts?|qty|quantity|freq|frequency|pieces|at_risk|population"
    r"|failures|failed|suspensions|suspended|censored|survivors|surviving|removed|anzahl)(_|$)"
)


def event_role(columns: Columns) -> str | None:
    """The role of the column that says which units failed, or None if there is none."""
    found = [role for role in ("event", "suspended", "censored") if role in columns]
    if len(found) > 1:
        both = " and ".join(map(columns.heading, found))
        raise columns.table.error(f"{both} each say which units failed; keep one")
    if found:
        return found[0]
    for column in columns.unknown():
        if _REASON.fullmatch(columns.name(column)) and _names_survivors(columns.words(column)):
            columns.of["event"] = column
            return "event"
    return None


def says_states(words: set[str]) -> bool:
    """Whether any of these words is a yes, a no or the state of a unit."""
    return any(hyphenated(word) in _STATES or yes_or_no(word) is not None for word in words)


def says_failed(word: str) -> bool:
    """Whether an event is a failure, or work that may stand for one."""
    return bool(hyphenated(word) in (*_FAILED, *_WORK) or yes_or_no(word))


def says_in_service(word: str) -> bool:
    """Whether an event says that its unit still works where it is."""
    return hyphenated(word) in _IN_SERVICE


def read_events(columns: Columns, role: str, rows: Flags | None = None) -> Flags:
    """Whether each row is a failure. Only the given `rows` must say so; others need not."""
    words = {hyphenated(word) for word in columns.words(columns.of[role])}
    names_failures = not words.isdisjoint(_FAILED)

    def failed(row: Row, column: str) -> bool:
        if rows is not None and not row.has(column):
            return False
        text = row.text(column)
        if (answer := yes_or_no(text)) is not None:
            if role == "censored" and text[0].isdigit():
                cause = f"programs differ on whether {text[0]} here means that the unit failed"
                raise row.error(f"{cause}; {_both_readings(columns, column)}", column)
            return answer == (role == "event")
        if hyphenated(text) in _WORK and not names_failures:
            return True
        if (state := _STATES.get(hyphenated(text))) is None:
            raise row.error(f"{quote(text)} is not known; write failed or running", column)
        return state

    if rows is not None:
        columns.refuse(rows & ~columns.filled(role), role, "the value is missing; fill it in")
    states, codes = columns.distinct(role, failed)
    return np.array(states, bool)[codes]


def read_planned(columns: Columns, role: str) -> Flags:
    """Whether each row is planned work."""
    planned, codes = columns.distinct(
        role, lambda row, column: row.has(column) and hyphenated(row.text(column)) in _PLANNED
    )
    return np.array(planned, bool)[codes]


def refuse_unread_events(columns: Columns, among: Flags | None = None, dated: bool = False) -> None:
    """Before all rows, or those `among`, are taken as failures, refuse a column that disagrees.

    Beside `dated` failures, only words such as planned disagree, and a yes or a no does not.
    """
    for column in columns.left():
        words = columns.words(column, among)
        if dated and not any(hyphenated(word) in _PLANNED for word in words):
            continue
        answers = {yes_or_no(word) for word in words}
        if answers == {True, False}:
            fix = _both_readings(columns, column)
        elif _names_survivors(words) or (
            len(words) > 1 and all(says_states({word}) for word in words)
        ):
            fix = f"map event to it (--column {_mapping(columns, 'event', column)})"
        elif re.search("censor|suspen", columns.name(column)) and words and answers != {False}:
            fix = _both_readings(columns, column)
        else:
            continue
        cause = f"the column {columns.heading(column)} seems to say which units failed"
        raise columns.table.error(f"{cause}; {fix}; or remove it if they all did")


def warn_of_unread_counts(columns: Columns) -> None:
    """Warn of each column that was left although it may hold numbers of units."""
    for column in columns.left():
        if column in columns.table.read or not _COUNTING.search(columns.name(column)):
            continue
        if columns.is_numeric(column):
            columns.table.read.add(column)
            warn(
                f"{columns.table.name}: the column {columns.heading(column)} is not used, but may "
                "count units; if it does, the fit is wrong: map count, failures or suspensions "
                f"to it (--column {_mapping(columns, 'count', column)})"
            )


def _names_survivors(words: set[str]) -> bool:
    return any(len(word) > 2 and hyphenated(word) in _RUNNING for word in words)


def _both_readings(columns: Columns, column: str) -> str:
    return (
        "if 1 or yes is a unit still running, map suspended to it "
        f"(--column {_mapping(columns, 'suspended', column)}); if it is a failure, map event to it "
        f"(--column {_mapping(columns, 'event', column)})"
    )


def _mapping(columns: Columns, role: str, column: str) -> str:
    """The value of `--column` that gives a column a role, as a shell takes it."""
    text = f"{role}={columns.table.headers[column]}"
    return text if re.fullmatch(r"[\w=]+", text) else f'"{text}"'
