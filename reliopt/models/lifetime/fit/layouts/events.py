"""Reads which units failed, and refuses other columns that may say so."""

import json
import re
from collections.abc import Sequence

import numpy as np

from reliopt._support.arrays import Flags
from reliopt._support.numbers import listed
from reliopt.core.errors import InputError, quote, warn
from reliopt.files.reading.session import combined
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.unused import how_to_map
from reliopt.files.words import hyphenated, identifier, yes_or_no
from reliopt.models.lifetime.fit.layouts.columns import Columns
from reliopt.models.lifetime.fit.layouts.log import MEANINGS, MODE, OTHER_CODES

_FAILED = (
    *("f", "fail", "failed", "failure", "broken", "dead", "event"),
    *("breakdown", "corrective", "unplanned", "unscheduled"),
)
_PLANNED = ("planned", "scheduled", "preventive", "preventative", "pm")
_IN_SERVICE = ("running", "still-running", "in-service", "working", "ok", "alive")
_RUNNING = (
    *("s", "c", "censored", "right-censored", "suspended", "suspension", "survived", "survivor"),
    *(*_IN_SERVICE, *_PLANNED, "end", "end-of-test", "pass", "passed"),
)
_STATES = dict.fromkeys(_FAILED, True) | dict.fromkeys(_RUNNING, False)
_WORK = ("replacement", "repair")  # failures, unless the table has another word for those
_REASON = re.compile(r"(removal_|replacement_)?(reason|cause)(_for_removal)?|(removal|event)_type")
_TYPE_OF_WORK = re.compile(r"(\w+_)?(order|work|job|maintenance|activity|event)_(type|code)")
_MOST_LISTED = 12


def event_role(columns: Columns) -> str | None:
    """The role of the column that says which units failed, or None if there is none."""
    found = [role for role in ("event", "suspended", "censored") if role in columns]
    if len(found) > 1:
        both = " and ".join(map(columns.heading, found))
        raise columns.table.error(f"{both} each say which units failed; keep one")
    if found:
        return found[0]
    for column in columns.doubtful():
        if _REASON.fullmatch(columns.name(column)) and _names_survivors(columns.words(column)):
            columns.of["event"] = column
            return "event"
    return None


def find_codes(columns: Columns) -> None:
    """Give the role `event` to the column that has the codes which the user has explained."""
    codes = columns.meanings.keys() - {OTHER_CODES}

    def codes_in(column: str) -> set[str]:
        return codes & {word.casefold() for word in columns.words(column)}

    is_settled = "event" in columns and ("event" in columns.table.mapped or codes_in("event"))
    if codes and not is_settled:
        unknown = [each for each in columns.unknown() if each in columns.doubtful()]
        unknown += [columns.of[MODE]] if MODE in columns else []
        found = {column: len(codes_in(column)) for column in unknown}
        holders = [each for each in unknown if found[each] == max(found.values()) > 0]
        if len(holders) > 1:
            raise columns.table.error(
                f"{listed(list(map(columns.heading, holders)))} each have the codes of events; "
                f"name one, as in {columns.how_to_map('event', holders[0])}"
            )
        if holders:
            columns.of["event"] = holders[0]
    if "event" not in columns:
        fix = f"name it, as in {how_to_map('event', 'Your heading')}"
        raise InputError(f"no column is known to have these codes; {fix}", key="events")
    if absent := sorted(codes - codes_in(columns.of["event"])):
        cause = f"the column {columns.heading('event')} never says {_some(absent)}"
        warn(f"{columns.table.name}: {cause}, which events explains")


def how_to_explain(code: str, meaning: str) -> str:
    """The line that gives a code a meaning."""
    return f'events = {{ {json.dumps(code, ensure_ascii=False)} = "{meaning}" }}'


def _meaning_of(columns: Columns, code: str) -> str:
    """What the user says that a code means, or else the meaning that it spells; "" if neither."""
    code = code.casefold()
    spelt = code if code in MEANINGS else ""
    return columns.meanings.get(code) or columns.meanings.get(OTHER_CODES, spelt)


def read_meanings(columns: Columns, role: str, meanings: Sequence[str]) -> list[Flags]:
    """For each of some meanings, whether the code in each row has it."""
    found, codes = columns.distinct(
        role, lambda row, column: _meaning_of(columns, row.text(column)) if row.has(column) else ""
    )
    return [np.array([each == meaning for each in found])[codes] for meaning in meanings]


def account_of_codes(columns: Columns) -> str:
    """A sentence that says which codes had each meaning, if the user has given any."""
    if not columns.meanings:
        return ""
    words = sorted(columns.words(columns.of["event"]))
    codes = {each: [w for w in words if _meaning_of(columns, w) == each] for each in MEANINGS}
    parts = [f"a {meaning} is {_some(own, 'or')}" for meaning, own in codes.items() if own]
    return f"Among the codes, {'; '.join(parts)}." if parts else ""


def _some(words: Sequence[str], conjunction: str = "and") -> str:
    """Words in quotes, or the first of them if they are many."""
    quoted = [*map(quote, words[:_MOST_LISTED]), *(["others"] if words[_MOST_LISTED:] else [])]
    *others, last = quoted
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def says_states(words: set[str]) -> bool:
    """Whether any of these words is a yes, a no or the state of a unit."""
    return any(hyphenated(word) in _STATES or yes_or_no(word) is not None for word in words)


def has_events(table: Table) -> bool:
    """Whether a table has a column that says which units failed, unlike a Status of active."""
    if not table.has("event"):
        return False
    words = {str(cell) for cell in table.cells("event") if cell is not None}
    return "event" in table.mapped or says_states(set(map(identifier, words)))


def says_failed(word: str) -> bool:
    """Whether an event is a failure, or work that may stand for one."""
    return bool(hyphenated(word) in (*_FAILED, *_WORK) or yes_or_no(word))


def says_in_service(word: str) -> bool:
    """Whether an event says that its unit still works where it is."""
    return hyphenated(word) in _IN_SERVICE


def read_events(columns: Columns, role: str, rows: Flags | None = None) -> Flags:
    """Whether each row is a failure. Only the given `rows` must say so; others need not."""
    words = {hyphenated(word) for word in columns.words(columns.of[role])}
    names_failures = not words.isdisjoint(_FAILED) or "failure" in columns.meanings.values()

    def failed(row: Row, column: str) -> bool:
        if (rows is not None or columns.meanings) and not row.has(column):
            return False
        text = row.text(column)
        if meaning := _meaning_of(columns, text):
            return meaning == "failure"
        if (answer := yes_or_no(text)) is not None:
            if role == "censored" and text[0].isdigit():
                cause = f"programs differ on whether {text[0]} here means that the unit failed"
                raise row.error(f"{cause}; {_both_readings(columns, column)}", column)
            return answer == (role == "event")
        if hyphenated(text) in _WORK and not names_failures:
            return True
        if (state := _STATES.get(hyphenated(text))) is None:
            raise row.error(_unknown_events(columns, column, text, names_failures), column)
        return state

    if rows is not None:
        columns.require(role, rows)
    states, codes = columns.distinct(role, failed)
    return np.array(states, bool)[codes]


def _unknown_events(columns: Columns, column: str, first: str, names_failures: bool) -> str:
    """The cause of an error that lists the codes of a column which have no meaning."""
    unknown = [
        word
        for word in sorted(columns.words(column))
        if not (says_states({word}) or _meaning_of(columns, word))
        and (names_failures or hyphenated(word) not in _WORK)
    ]
    return (
        f"{_some(unknown)} {'is' if len(unknown) == 1 else 'are'} not known; say whether a code "
        f"is a failure, renewal, service or removal, as in {how_to_explain(first, 'failure')}, "
        f"where {OTHER_CODES} stands for all other codes"
    )


def read_planned(columns: Columns, role: str) -> Flags:
    """Whether each row is planned work."""
    planned, codes = columns.distinct(
        role, lambda row, column: row.has(column) and hyphenated(row.text(column)) in _PLANNED
    )
    return np.array(planned, bool)[codes]


def refuse_unread_events(columns: Columns, among: Flags | None = None, dated: bool = False) -> None:
    """Before all rows, or those `among`, are taken as failures, refuse the columns that disagree.

    A column that is filled in every row is the likelier to be the event, so it is named first.
    """
    errors = []
    for column in sorted(columns.doubtful(), key=lambda each: None in columns.table.cells(each)):
        if fix := _fix_for_events(columns, column, columns.words(column, among), dated):
            cause = f"the column {columns.heading(column)} seems to say which units failed"
            otherwise = f"if it does not, add {columns.how_to_ignore(column)}"
            errors.append(columns.table.error(f"{cause}; {fix}; {otherwise}"))
    if errors:
        raise combined(errors)


def _fix_for_events(columns: Columns, column: str, words: set[str], dated: bool) -> str:
    """How to read a column whose `words` may say which units failed; empty if they do not.

    Beside `dated` failures, only planned work would be news, and a yes or a no is not.
    """
    name = columns.name(column)
    are_states = all(says_states({word}) for word in words)
    mapping = columns.how_to_map("event", column)
    if len(words) > 1 and not are_states and _TYPE_OF_WORK.fullmatch(name):
        example = how_to_explain(min(words), "failure")
        return f"say whether each code is a failure, renewal, service or removal, as in {example}"
    if dated and {word.casefold() for word in words}.isdisjoint(_PLANNED):
        return ""
    answers = {yes_or_no(word) for word in words}
    if answers == {True, False}:
        return _both_readings(columns, column)
    if _names_survivors(words) or (len(words) > 1 and are_states):
        return f"add {mapping}"
    if re.search("censor|suspen", name) and words and answers != {False}:
        return _both_readings(columns, column)
    return ""


def _names_survivors(words: set[str]) -> bool:
    return any(len(word) > 2 and hyphenated(word) in _RUNNING for word in words)


def _both_readings(columns: Columns, column: str) -> str:
    return (
        f"if 1 or yes is a unit still running, add {columns.how_to_map('suspended', column)}; "
        f"if it is a failure, add {columns.how_to_map('event', column)}"
    )
