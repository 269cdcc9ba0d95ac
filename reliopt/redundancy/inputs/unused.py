"""Warns of the inputs of a redundancy problem that are accepted but have no effect."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

from reliopt._support.numbers import some_of
from reliopt.core.errors import quote, warn
from reliopt.files.tables.table import Row, Table
from reliopt.models.lifetime.reading import read_model
from reliopt.models.structure.structure import Structure
from reliopt.redundancy.inputs.maintenance import REPAIR_TIMES
from reliopt.redundancy.inputs.reading import (
    OF_THE_LONG_RUN,
    has_lifetime,
    has_only_a_rate,
    rate_columns,
)
from reliopt.redundancy.models.service import REPLACEMENT_AGE, TEST_INTERVAL
from reliopt.redundancy.plant import Plant
from reliopt.redundancy.scope import Scope
from reliopt.redundancy.subsystem import COLD, Subsystem


def warn_of_unused(
    groups: Mapping[str, list[Row]],
    plant: Plant,
    structure: Structure,
    scope: Scope,
    known: Sequence[str],
) -> None:
    """Warn of each key that no subsystem needs, and each cell that its own subsystem does not.

    `groups` has the rows of each subsystem, and `known` the columns that can be read.
    """
    table, reasons = groups[plant.subsystems[0].name][0].table, {}
    for each in plant.subsystems:
        rows = groups[each.name]
        found = itertools.chain(
            _reasons(each, rows, structure, scope), _of_maintenance(each, scope)
        )
        reasons[each.name] = {
            c: why for c, why in found if table.has(c) and c not in plant.resources
        }
    for row in table:
        if unused := _beaten(row, scope):
            warn(f"{table.name}, {row.label}: {unused}")
            break
    if sentence := _unread_beta(table, plant):
        warn(sentence)
    cells, keys = set(), set()
    for column in dict.fromkeys(column for own in reasons.values() for column in own):
        why = {name: own[column] for name, own in reasons.items() if column in own}
        givers = {name for name, rows in groups.items() if any(column in r.cells for r in rows)}
        if idle := [name for name in why if name in givers]:
            warn(f"{column} is not used in {_named(idle)}, as {why[idle[0]]}")
            cells.add(column)
        others = [name for name in groups if name not in givers]
        if column in table.defaults and others and all(name in why for name in others):
            warn(f"{column} is not used, as {why[others[0]]}")
            keys.add(column)
    table.warn_of_unused_defaults(spare=keys)
    table.warn_of_unread(known, spare=cells)


def _beaten(row: Row, scope: Scope) -> str:
    """What is not used, where a row gives its failures in two ways and other rows use both."""
    read = row.table.read
    rates = [name for name in rate_columns(row) if name in row.cells and name in read]
    has_a_life = rates or row.has("lifetime")
    if scope.long_run and has_a_life and "reliability" in row.cells and "reliability" in read:
        return "the reliability is not used, as the row has a life"
    if row.has("lifetime") and (scope.long_run or has_lifetime(row)):
        if rates and not _parameters(row).issuperset(rates):
            return f"the rate of failure is not used, as {_giver(row, 'lifetime')}"
    elif rates and row.has("reliability") and not scope.long_run:
        return f"the rate of failure is not used, as {_giver(row, 'reliability')}"
    return ""


def _giver(row: Row, column: str) -> str:
    return f"the row has a {column}" if column in row.cells else f"the key {column} applies to it"


def _parameters(row: Row) -> set[str]:
    """The columns that the lifetime of a row reads."""
    table, before = row.table, row.table.read
    try:
        table.read = set()
        read_model(row, "lifetime")
        return table.read
    finally:
        table.read = before


def _unread_beta(table: Table, plant: Plant) -> str:
    """A warning, where the column beta serves some lifetimes and so cannot serve another row."""
    if "beta" not in table.read or any(each.betas is not None for each in plant.subsystems):
        return ""
    for row in table:
        if "beta" in row.cells and not (row.has("lifetime") and "beta" in _parameters(row)):
            return (
                f"{table.name}, {row.label}: beta is not used, as other rows take a parameter of "
                "their lifetime from that column; to have common causes, rename that parameter"
            )
    return ""


def _reasons(
    subsystem: Subsystem, rows: Sequence[Row], structure: Structure, scope: Scope
) -> Iterator[tuple[str, str]]:
    """The columns that would change nothing for a subsystem, each with the reason."""
    cold, spares = COLD in subsystem.strategies, subsystem.most > subsystem.required
    if not cold:
        yield "switch_reliability", 'no strategy is "cold" or "choose"'
    elif not spares:
        for column in ("strategy", "switch_reliability", "dormancy"):
            yield column, "max_units leaves no room for a spare"
    if subsystem.dormancy is None:
        yield "dormancy", 'no strategy is "warm" or "choose"'
    timed = any(each.depends_on_time for each in structure.other_events.values())
    if scope.long_run:
        yield "mission_time", "the goals are about the long run"
    elif not timed and not any(has_lifetime(row) or has_only_a_rate(row) for row in rows):
        yield "mission_time", "no component has a lifetime"
    if len(rows) == 1 or subsystem.most == 1:
        yield "mixing", "there is only one component or one unit to choose"
    elif subsystem.mixing and not any(map(subsystem.mixes, subsystem.strategies)):
        alike = "spares that are warm, repaired or have a beta are not mixed"
        several = "cold spares are not mixed where several units are required"
        yield "mixing", alike if subsystem.waits_as_a_chain else several
    if subsystem.most == 1 and subsystem.betas is not None:
        yield "beta", "max_units allows only one unit"
    if subsystem.demand is None:
        yield "capacity", "no demand is given"
    if not structure.ends:
        for column in ("source", "target"):
            yield column, "the structure has no source and sink"


def _of_maintenance(subsystem: Subsystem, scope: Scope) -> Iterator[tuple[str, str]]:
    """Like `_reasons`, for the columns of the long run."""
    if not (service := subsystem.service):
        cause = (
            "a mission counts only repair times" if scope.repair else "the mission has no repair"
        )
        for column in OF_THE_LONG_RUN:
            if not (scope.repair and column in (*REPAIR_TIMES, "crews")):
                yield column, f"{cause}; for the long run, make availability a goal"
        return
    if service.column != TEST_INTERVAL:
        yield "test_cost", "there is no test_interval"
    if service.column != REPLACEMENT_AGE:
        for column in ("preventive_cost", "preventive_duration"):
            yield column, "there is no replacement_age"
    if all(unit.fixed for unit in service.units):
        for column in ("mttr", "corrective_duration", "corrective_cost"):
            yield column, "no component has a rate of failure"


def _named(names: Sequence[str]) -> str:
    noun = "subsystems" if len(names) > 1 else "subsystem"
    return f"{noun} {some_of([*map(quote, names)])}"
