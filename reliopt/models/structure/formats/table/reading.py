"""Reads a table into the draft of a fault tree, with its common-cause groups."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from reliopt._support.numbers import complement, some_of
from reliopt.core.errors import InputError, quote, warn
from reliopt.core.figures import current_drawing
from reliopt.files.inputs.dimensions import own_unit
from reliopt.files.inputs.headings import parse_heading
from reliopt.files.reading.doubts import folded, lookalikes
from reliopt.files.reading.matching import could_be
from reliopt.files.reading.session import Reading
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.unused import how_to_ignore
from reliopt.files.words import split_heading
from reliopt.models.component.inputs import WAYS_TO_MEND
from reliopt.models.structure.formats.common_cause import add_group
from reliopt.models.structure.formats.draft import Draft
from reliopt.models.structure.formats.events import HazardShare
from reliopt.models.structure.formats.table.basic_events import BasicEventReader
from reliopt.models.structure.formats.table.gates import add_gate, is_gate
from reliopt.models.structure.formats.table.inputs import BETA, FIGURES, LABELS, TABLES
from reliopt.models.structure.formats.table.uncertain import (
    deviates_in,
    uncertainty_of_cause,
    uncertainty_of_row,
)
from reliopt.models.structure.formats.tree import BasicEvent, Deviate, EventModel

_HOW_TO_MEND = "fill in its probability, failure_rate, mtbf or lifetime, or its gate and inputs"


class _Member(NamedTuple):
    row: Row
    name: str
    event: BasicEvent
    beta: float


def read_tree_table(
    source: Any,
    columns: Mapping[str, str] | None,
    ignore: str | Sequence[str] | None,
    defaults: Mapping[str, object],
    time_unit: str | None,
    has_plain_time: bool,
) -> Draft:
    """All that a table defines. With `has_plain_time`, it is analysed at a time without a unit."""
    defaults = _by_column(defaults)
    with Reading(
        TABLES, columns=columns, ignore=ignore, defaults=defaults, reads_fuzzy=True
    ) as reading:
        _check_defaults(defaults)
        table = reading.table("model", source)
        _mark_irrelevant(table)
        reader = BasicEventReader(table)
        keys = ["the time of the analysis"] if has_plain_time else []
        draft = Draft(table.name, reading.files, _HOW_TO_MEND, may_have_idle_events=False)
        draft.time_unit = reader.components.settle_time_unit(time_unit, ["test_interval"], keys)
        draft.has_times = _has_times(table)
        _add_rows(draft, table, reader)
        reading.doubt(_lookalike_events(table, draft))
        _read_dormancies(draft, table)
        if not reader.has_repairs:
            table.filled.difference_update(each.name for each in WAYS_TO_MEND)
    return draft


def _has_times(table: Table) -> bool:
    """Whether a table has any time, or a rate per cycle or the like."""
    given = [each for each in table.inputs.values() if table.has(each.name) and not each.harmless]
    units = [parse_heading(table.headers.get(each.name, "")).unit for each in given]
    return any(each.power_of_time > 0 for each in given) or any(map(own_unit, given, units))


def column_named(name: str) -> str | None:
    """The column that a name spells, in any case and with any separator, as a heading may."""
    plain, unit = split_heading(name)
    return plain if not unit and any(each.name == plain for each in TABLES["model"]) else None


def event_names(source: Any, columns: Mapping[str, str], ignore: Sequence[str]) -> set[str]:
    """The names that the rows of a table define."""
    table = Reading(TABLES, columns=columns, ignore=ignore, reads_fuzzy=True).table("model", source)
    return {row.text("event") for row in table if row.has("event")}


def _by_column(defaults: Mapping[str, object]) -> dict[str, object]:
    """The defaults under our spelling of each column."""
    found: dict[str, object] = {}
    for name, value in defaults.items():
        if (column := column_named(str(name)) or name) in found:
            raise InputError(f"{column} is given twice; keep one", key=f"defaults.{name}")
        found[column] = value
    return found


def _check_defaults(defaults: Mapping[str, object]) -> None:
    for column in ("event", "inputs"):
        if column in defaults:
            cause = f"{quote(column)} is no column that can have a default; fill in its cells"
            raise InputError(cause, key=f"defaults.{column}")
    if len(figures := [each.name for each in FIGURES if each.name in defaults]) > 1:
        cause = f"{figures[0]} and {figures[1]} would fill the same events; keep one"
        raise InputError(cause, key=f"defaults.{figures[1]}")


def _mark_irrelevant(table: Table) -> None:
    """Name the inputs that no column is suspected of being. A spare gate takes dormancy off."""
    table.irrelevant |= {"k", "dormancy"}
    others = [column for column in table.headers if column not in table.inputs]
    may_have_beta = any(could_be(BETA, table.headers[each], table.cells(each)) for each in others)
    if not (table.has("beta") or may_have_beta):
        table.irrelevant.add("group")


def _add_rows(draft: Draft, table: Table, reader: BasicEventReader) -> None:
    """Add the gates, the basic events and their common causes."""
    groups: dict[str, list[_Member]] = {}
    labels = [each.name for each in LABELS if table.has(each.name)]
    for row in table:
        name = row.text("event")
        place = f"{table.name}, {row.label}"
        label = ": ".join(map(row.text, filter(row.has, labels))) if labels else ""
        if is_gate(row):
            add_gate(draft, row, name, place, label)
            continue
        model, fuzzy = reader.models(row, name)
        dormancy = row.value("dormancy") if "dormancy" in row.cells else None
        event = BasicEvent(model, place, label, dormancy, fuzzy, uncertainty_of_row(row, model))
        draft.define(name, event)
        if row.has("group"):
            member = _Member(row, name, event, _beta(row, name))
            groups.setdefault(row.text("group"), []).append(member)
        elif "beta" in row.cells:
            raise row.error(f"{quote(name)} has a beta but no group; name its group", "beta")
    for group, members in groups.items():
        _add_group(draft, group, members)


def _lookalike_events(table: Table, draft: Draft) -> Iterator[InputError]:
    """An error for basic events that may be one, as they have one figure and almost one name."""
    if len(set(map(folded, draft.events))) == len(draft.events):
        return
    by_model: dict[str, list[tuple[str, Row]]] = {}
    for row in table:
        name = row.text("event")
        if (event := draft.events.get(name)) and event.model:
            by_model.setdefault(event.model.equality_key(), []).append((name, row))
    for alike in by_model.values():
        yield from lookalikes(alike)


def _beta(row: Row, name: str) -> float:
    """The beta factor of a member of a common-cause group."""
    if row.table.has("beta") or "group" not in row.cells:
        return row.probability("beta")
    cause = f"{quote(name)} is in a common-cause group, but its beta is missing; fill it in"
    ignore = how_to_ignore(row.table.headers["group"])
    raise row.error(f"{cause}, or if the groups are of another kind, add {ignore}", "beta")


def _read_dormancies(draft: Draft, table: Table) -> None:
    """Take the default dormancy, and warn of events that have their own but are no spares."""
    if draft.spare_words:
        table.irrelevant.remove("dormancy")
        draft.default_dormancy = Row(table, "", {}).value("dormancy")
    if "dormancy" not in table.headers:
        return
    spares = draft.below(draft.spare_words)
    dormant = (row for row in table if "dormancy" in row.cells and row.value("dormancy") < 1)
    idle = [row for row in dormant if row.text("event") not in spares]
    if idle:
        rows = some_of([row.label for row in idle])
        warn(f"{table.name}, {rows}: dormancy is not used, as there is no spare gate above it")


def _add_group(draft: Draft, group: str, members: Sequence[_Member]) -> None:
    """Replace the members of a common-cause group by gates over their causes.

    The uncertain figures of the first member are drawn for all.
    """
    drawn = current_drawing()
    is_redrawn = drawn is not None and drawn.values is not None
    first, whole = members[0], members[0].event.model
    for row, name, event, beta in members:
        subject = f"{quote(name)} is in the group {quote(group)}"
        if event.model is None or whole is None:
            raise row.error(f"{subject} but has no figure; give all its members the same")
        other = f"{quote(first.name)} in {first.row.label}"
        if is_redrawn:
            continue
        is_alike = _priors(event.uncertainty.deviates) == _priors(first.event.uncertainty.deviates)
        if not is_alike or event.model.equality_key() != whole.equality_key():
            raise row.error(f"{subject}, but its figures are not those of {other}; make them alike")
        if beta != first.beta or _priors(deviates_in(row, "beta")) != _priors(
            deviates_in(first.row, "beta")
        ):
            raise row.error(f"{subject}, but its beta is not that of {other}; give one", "beta")
    if len(members) == 1 or whole is None:
        cause = f"{quote(first.name)} is alone in the group {quote(group)}"
        fix = "give the events that fail with it the same group, or empty its group and beta"
        raise first.row.error(f"{cause}; {fix}", "group")
    causes: dict[int, EventModel] = {1: HazardShare(whole, complement(first.beta))}
    if first.beta:
        causes[len(members)] = HazardShare(whole, first.beta)
    uncertainties = {
        size: uncertainty_of_cause(whole, first.event.uncertainty, first.row, first.beta, size > 1)
        for size in causes
    }
    events = {each.name: draft.events.pop(each.name) for each in members}
    add_group(draft, group, events, causes, uncertainties)


def _priors(deviates: frozenset[Deviate]) -> list[list[float]]:
    """Some quantiles of each figure, which tell whether two rows believe the same."""
    scores = np.array([-1.0, 0.0, 1.0])
    return sorted(each.prior.at(scores).tolist() for each in deviates if each.prior)
