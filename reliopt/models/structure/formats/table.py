"""Reads a fault tree from a table that has a row for each gate and each basic event."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from reliopt._support.numbers import complement, some_of
from reliopt.core.errors import InputError, quote, suggest, warn
from reliopt.files.tables.reader import read_table
from reliopt.files.tables.table import Row, Table
from reliopt.files.words import hyphenated, identifier, split_heading
from reliopt.models.lifetime.continuous import Weibull
from reliopt.models.lifetime.families import PARAMETERS
from reliopt.models.lifetime.fuzzy import Fuzzy, is_fuzzy, read_fuzzy
from reliopt.models.lifetime.reading import read_distribution
from reliopt.models.lifetime.time_unit import read_time_unit
from reliopt.models.structure.formats.common_cause import add_group
from reliopt.models.structure.formats.draft import Draft
from reliopt.models.structure.formats.dynamic import (
    DYNAMIC_GATES,
    UNSUPPORTED_GATES,
    unsupported_gate,
)
from reliopt.models.structure.formats.events import Constant, HazardShare, Law, Life, RenewedLife
from reliopt.models.structure.formats.tree import BasicEvent, Connective, EventModel, FuzzyModel

_FIGURES = ("probability", "failure_rate", "mtbf", "lifetime")
_OF_EVENTS = (*_FIGURES, "mttr", "test_interval", "dormancy", "group", "beta")
_LABELS = ("label", "description")
COLUMNS = ("event", "gate", "inputs", "k", *_OF_EVENTS, *_LABELS)

_GATES: dict[str, Connective] = {
    **{"and": "and", "or": "or", "not": "not", "xor": "xor", "atleast": "atleast"},
    **dict.fromkeys(("at-least", "vote", "voting", "k-of-n", "k-out-of-n", "koon"), "atleast"),
    **DYNAMIC_GATES,
}
_OTHER_WORDS = {
    "priority-and": "pand",
    "cold-spare": "csp",
    "warm-spare": "wsp",
    "hot-spare": "hsp",
}
_NO_GATE = ("basic", "basic-event")
_VOTE = re.compile(r"([0-9]{1,9})-?(?:of|oo|out-of|/)-?([0-9]{1,9})")
_MOON = re.compile(r"koon|[0-9]+-?oo-?[0-9]+")
_SEPARATORS = re.compile(r"[,;\n]")
_NEEDS = {
    "beta": "no row has a group",
    "k": "no row is a gate of the kind atleast without a k",
    "dormancy": "there is no spare gate",
    "mttr": "no event has a constant rate of failure and no mttr",
    "test_interval": "no event has a rate of failure or a lifetime, and no test_interval",
    **dict.fromkeys(_FIGURES, "every basic event has a figure of its own"),
}
"""Why the default of a column fills no cell."""


class _Member(NamedTuple):
    row: Row
    name: str
    event: BasicEvent
    beta: float


def read_tree_table(
    source: Any, columns: Mapping[str, str], defaults: Mapping[str, object], time_unit: str | None
) -> Draft:
    """All that a table defines."""
    known = list(dict.fromkeys([*COLUMNS, *PARAMETERS]))
    defaults = _by_column(defaults)
    _check_defaults(defaults, [name for name in known if name not in ("event", "inputs")])
    table = read_table(source, known, name="model", columns=columns, defaults=defaults)
    table.require("event")
    read_time_unit(
        table, time_unit, ["lifetime"], ["failure_rate", "mtbf", "mttr", "test_interval"]
    )
    mend = "fill in its probability, failure_rate, mtbf or lifetime, or its gate and inputs"
    draft = Draft(table.name, [table.path] if table.path else [], mend, time_unit=table.time_unit)
    draft.may_have_idle_events = False
    groups: dict[str, list[_Member]] = {}
    for row in table:
        name, place = row.text("event"), f"{table.name}, {row.label}"
        label = ": ".join(row.text(column) for column in _LABELS if row.has(column))
        if _is_gate(row):
            kind, inputs, k = _gate(row, name)
            if kind in DYNAMIC_GATES:
                draft.add_dynamic(name, _word(row), inputs, place, label)
            else:
                draft.add_gate(name, kind, inputs, place, k, label)
            continue
        event = _event(row, name, place, label)
        draft.define(name, event)
        if event.dormancy is None and row.has("dormancy"):
            draft.default_dormancy = row.probability("dormancy")
        if row.has("group"):
            member = _Member(row, name, event, row.probability("beta"))
            groups.setdefault(row.text("group"), []).append(member)
        elif "beta" in row.cells:
            raise row.error(f"{quote(name)} has a beta but no group; name its group", "beta")
    if len(groups) > 1:
        table.warn_of_lookalikes("group")
    for group, members in groups.items():
        _add_group(draft, group, members)
    _warn_of_unused(table, draft)
    return draft


def column_named(name: str) -> str | None:
    """The column that a name spells, in any case and with any separator, as a heading may."""
    plain, unit = split_heading(name)
    return plain if not unit and (plain in COLUMNS or plain in PARAMETERS) else None


def event_names(source: Any, columns: Mapping[str, str]) -> set[str]:
    """The names that the rows of a table define."""
    table = read_table(source, [*COLUMNS, *PARAMETERS], name="model", columns=columns)
    return {row.text("event") for row in table if row.has("event")}


def _by_column(defaults: Mapping[str, object]) -> dict[str, object]:
    """The defaults under our spelling of each column."""
    found: dict[str, object] = {}
    for name, value in defaults.items():
        if (column := column_named(str(name)) or name) in found:
            raise InputError(f"{column} is given twice; keep one", key=f"defaults.{name}")
        found[column] = value
    return found


def _warn_of_unused(table: Table, draft: Draft) -> None:
    """Warn of the cells, columns and defaults that change nothing."""
    has_spares, waiting = bool(draft.spare_words), draft.below(draft.spare_words)
    rows = (row for row in table if "dormancy" in row.cells)
    if dormant := [row.label for row in rows if row.text("event") not in waiting]:
        where = " above it" * has_spares
        cause = f"dormancy is not used, as there is no spare gate{where}"
        warn(f"{table.name}, {some_of(dormant)}: {cause}")
    for column in sorted(table.read.intersection(PARAMETERS).difference(COLUMNS)):
        rows = (row for row in table if column in row.cells)
        if idle := [row.label for row in rows if _is_gate(row) or _figure(row) != "lifetime"]:
            warn(f"{table.name}, {some_of(idle)}: {column} is not used, as there is no lifetime")
    reasons = dict.fromkeys(PARAMETERS, "no row has a lifetime that lacks it") | _NEEDS
    if any(row.has("group") for row in table if not _is_gate(row)):
        reasons["beta"] = "every member of a group has its own"
    for column in table.defaults:
        if column in reasons and (
            column not in table.filled or (column == "dormancy" and not has_spares)
        ):
            warn(f"{column} is not used, as {reasons[column]}")
    table.warn_of_unused_defaults(spare=reasons)
    table.warn_of_unread(COLUMNS, spare=["dormancy"])


def _check_defaults(defaults: Mapping[str, object], known: Collection[str]) -> None:
    for column in defaults:
        if column not in known:
            cause = (
                f"{quote(column)} is no column that can have a default; {suggest(column, known)}"
            )
            raise InputError(cause, key=f"defaults.{column}")
    if len(figures := [column for column in _FIGURES if column in defaults]) > 1:
        cause = f"{figures[0]} and {figures[1]} would fill the same events; keep one"
        raise InputError(cause, key=f"defaults.{figures[1]}")


def _is_gate(row: Row) -> bool:
    if "inputs" in row.cells:
        return True
    return "gate" in row.cells and hyphenated(row.text("gate")) not in _NO_GATE


def _word(row: Row) -> str:
    word = hyphenated(row.text("gate")).removesuffix("-gate")
    return _OTHER_WORDS.get(word, word)


def _gate(row: Row, name: str) -> tuple[Connective, list[str], int]:
    """The connective of a gate's row, its inputs and its k."""
    if (word := _word(row)) in UNSUPPORTED_GATES:
        raise unsupported_gate(name, word, f"{row.table.name}, {row.label}")
    if not (vote := _VOTE.fullmatch(word)) and word not in _GATES:
        fix = suggest(word, dict.fromkeys(_GATES.values()))
        raise row.error(f"{quote(row.text('gate'))} is no kind of gate; {fix}", "gate")
    kind, cell = _GATES.get(word, "atleast"), row.cell("inputs")
    is_list = isinstance(cell, list | tuple | np.ndarray)
    inputs = list(filter(None, map(identifier, cell if is_list else _SEPARATORS.split(str(cell)))))
    for column in _OF_EVENTS:
        if column in row.cells:
            cause = f"{quote(name)} is a gate, so it takes no {column}; empty this cell"
            raise row.error(f"{cause}, or put quotes around inputs that spilled into it", column)
    if kind != "atleast":
        if "k" in row.cells:
            cause = f"{quote(name)} is a gate of kind {quote(kind)}, which takes no k"
            raise row.error(f"{cause}; empty this cell, or write atleast", "k")
        return kind, inputs, 0
    if vote and int(vote[2]) != len(inputs):
        cause = f"{quote(name)} is {quote(row.text('gate'))}, but has {len(inputs)} inputs"
        raise row.error(f"{cause}; make them agree", "gate")
    k = int(vote[1]) if vote and "k" not in row.cells else row.whole("k", 0, 10**9)
    named = int(vote[1]) if vote else k
    readings = {named, len(inputs) - named + 1} if _MOON.fullmatch(word) else {named}
    if k not in readings:
        raise row.error(f"{quote(name)} is {quote(row.text('gate'))}; empty its k, {k}", "k")
    if len(readings) > 1 and k in range(1, len(inputs) + 1) and k == named:
        raise _moon_error(row, name, named, len(inputs))
    return kind, inputs, k


def _moon_error(row: Row, name: str, named: int, count: int) -> InputError:
    """The refusal of a vote whose number may count the inputs that work, or those that fail."""
    failed = count - named + 1
    cause = f"{quote(name)} is {quote(row.text('gate'))}, which has two readings"
    as_channels = f"if {named} must work, as in IEC 61508, write '{failed} of {count}'"
    as_failures = f"if {named} must fail, write '{named} of {count}'"
    fix = f"{as_channels}; {as_failures}" + (", and empty its k" if "k" in row.cells else "")
    return row.error(f"{cause}; {fix}", "gate")


def _figure(row: Row) -> str:
    """The column that says how likely a basic event is: its own, or else one with a default."""
    own = [column for column in _FIGURES if column in row.cells]
    return next(iter(own or filter(row.has, _FIGURES)), "")


def _event(row: Row, name: str, place: str, label: str) -> BasicEvent:
    dormancy = row.probability("dormancy") if "dormancy" in row.cells else None
    figure = _figure(row)
    if not (figure and is_fuzzy(row, figure)):
        return BasicEvent(_model(row, name), place, label, dormancy)
    if figure == "lifetime" or row.has("group"):
        what = "a lifetime" if figure == "lifetime" else "a member of a common-cause group"
        raise row.error(f"{what} cannot be fuzzy; give one value", figure)
    given, sign = read_fuzzy(row, figure, Row.number), -1 if figure == "mtbf" else 1
    signed = Fuzzy(*(sign * each for each in given[::sign]))
    fuzzy = FuzzyModel(signed, lambda value: _at(row, name, figure, sign * value))
    model, *_ = map(fuzzy.model_at, (fuzzy.figure.mode, fuzzy.figure.low, fuzzy.figure.high))
    return BasicEvent(model, place, label, dormancy, fuzzy)


def _at(row: Row, name: str, figure: str, value: float) -> EventModel:
    """The model of a row with this value, in the table's unit of time, in place of its figure."""
    table, converted = row.table, {*row.table.converted} - {figure}
    plain = replace(table, converted=converted, units=table.units | {figure: ""})
    model = _model(Row(plain, row.label, row.cells | {figure: value}), name)
    assert model
    return model


def _model(row: Row, name: str) -> EventModel | None:
    """The model of a basic event's row, if it has a figure."""
    if "k" in row.cells:
        raise row.error(f"{quote(name)} has a k but is no gate; give its gate and inputs", "k")
    own = [column for column in _FIGURES if column in row.cells]
    if len(own) > 1:
        raise row.error(f"{quote(name)} has both {own[0]} and {own[1]}; keep one", own[1])
    figure = _figure(row)
    if figure in ("", "probability"):
        for column in (each for each in ("mttr", "test_interval") if each in row.cells):
            cause = f"the {column} of {quote(name)} has no meaning without a rate of failure"
            raise row.error(f"{cause}; give failure_rate and no probability, or empty this", column)
        return Constant(_probability(row, name)) if figure else None
    interval = _positive(row, "test_interval") if row.has("test_interval") else 0.0
    if figure == "lifetime":
        life = read_distribution(row, figure)
        if not (isinstance(life, Weibull) and tuple(life.arguments[:2]) == (1, 0)):
            if "mttr" in row.cells:
                cause = f"{quote(name)} has an mttr, which needs a constant rate of failure"
                raise row.error(f"{cause}; give failure_rate, or empty this cell", "mttr")
            return RenewedLife(Life(life), interval) if interval else Life(life)
        rate = 1 / float(life.arguments[2])
    else:
        rate = row.amount(figure) if figure == "failure_rate" else 1 / _positive(row, figure)
    repair = [1 / _positive(row, "mttr")] if row.has("mttr") else []
    if interval:
        return Law("periodic-test", rate, *repair, interval, interval)
    return Law("GLM", 0.0, rate, *repair) if repair else Law("exponential", rate)


def _probability(row: Row, name: str) -> float:
    if not 0 <= (value := row.number("probability")) <= 1:
        cause = f"{quote(name)} has {quote(row.cell('probability'))}, which is not a probability"
        fix = "give a value from 0 to 1, or a percentage with its % sign"
        raise row.error(f"{cause}; {fix}", "probability")
    return value


def _positive(row: Row, column: str) -> float:
    if (value := row.number(column)) < 1e-100:
        raise row.error(f"{quote(row.cell(column))} is no {column}; give a time above 0", column)
    return value


def _add_group(draft: Draft, group: str, members: Sequence[_Member]) -> None:
    """Replace the members of a common-cause group by gates over their causes."""
    first, whole = members[0], members[0].event.model
    for row, name, event, beta in members:
        subject = f"{quote(name)} is in the group {quote(group)}"
        if event.model is None or whole is None:
            raise row.error(f"{subject} but has no figure; give all its members the same")
        other = f"{quote(first.name)} in {first.row.label}"
        if event.model.equality_key() != whole.equality_key():
            raise row.error(f"{subject}, but its figures are not those of {other}; make them alike")
        if beta != first.beta:
            raise row.error(f"{subject}, but its beta is not that of {other}; give one", "beta")
    if len(members) == 1 or whole is None:
        cause = f"{quote(first.name)} is alone in the group {quote(group)}"
        fix = "give the events that fail with it the same group, or empty its group and beta"
        raise first.row.error(f"{cause}; {fix}", "group")
    causes: dict[int, EventModel] = {1: HazardShare(whole, complement(first.beta))}
    if first.beta:
        causes[len(members)] = HazardShare(whole, first.beta)
    add_group(draft, group, {each.name: draft.events.pop(each.name) for each in members}, causes)
