"""Reads the units, the loads that they must carry, and the structure over them."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError, quote, suggest, warn
from reliopt.files.inputs.declaration import Input
from reliopt.files.reading.matching import Matcher
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.unused import how_to_ignore
from reliopt.models.component.component import Chance
from reliopt.models.component.inputs import (
    AVAILABILITY,
    RELIABILITY,
    UNAVAILABILITY,
    WAYS_TO_FAIL,
    WAYS_TO_MEND,
)
from reliopt.models.component.reading import ComponentReader
from reliopt.models.structure.reading import read_structure
from reliopt.models.structure.structure import Structure
from reliopt.plan.calendar import WORKDAY, Calendar
from reliopt.plan.inputs.amounts import conversion
from reliopt.plan.inputs.periods import period_column
from reliopt.plan.inputs.times import read_day, read_period
from reliopt.plan.supply import LOLE, UNSERVED, Gates, Grid, Loads, Supply

_MOST_LEVELS = 1_000_000
_OF_UNITS_ONLY = (RELIABILITY, AVAILABILITY, UNAVAILABILITY, *WAYS_TO_MEND)


def read_units(table: Table, ways: Sequence[Input], time_unit: object) -> Supply:
    """The units of a table, each with its availability in service by one of the `ways` to fail."""
    if not table.rows:
        raise table.error("there are no units")
    names = table.unique_names("unit")
    for row in table:
        if row.value("count") != 1:
            cause = "units go out one by one; give each a row and a name of its own"
            raise row.error(cause, "count")
    if not any(table.has(each.name) for each in (*ways, *WAYS_TO_MEND)):
        return _perfect_units(names)
    reader = ComponentReader(table, ways, "it is the life of the task's part")
    reader.settle_time_unit(time_unit)
    table.irrelevant.update(each.name for each in WAYS_TO_MEND)  # a row that needs one asks for it
    up, down = np.array([_availability(reader, row) for row in table]).T.copy()
    return Supply(names, up, down)


def _availability(reader: ComponentReader, row: Row) -> Chance:
    component = reader.component(row)
    if (component.rate, component.life, component.chance) == (None, None, None):
        raise row.error("give a reliability, or an mtbf and an mttr; 1 means that it never fails")
    if component.lifetime and not component.repair:
        raise row.error("a unit that fails needs its time to repair; give one", "mttr")
    return component.in_the_long_run()


def units_of_tasks(tasks: Table) -> Supply:
    """The units that the tasks name, where there is no table of units."""
    names = dict.fromkeys(row.text("unit") for row in tasks if row.has("unit"))
    return _perfect_units(list(names))


def _perfect_units(names: list[str]) -> Supply:
    return Supply(names, np.ones(len(names)), np.zeros(len(names)))


def stray_failures(tasks: Table, of_units: Matcher) -> Iterator[InputError]:
    """An error for each column of the tasks that says how units fail, which only `units` can."""
    headings = list(tasks.headers.values())
    positions, _ = of_units.match(headings)
    for each in _OF_UNITS_ONLY:
        if each.name in positions:
            heading = headings[positions[each.name]]
            yield tasks.error(
                f"the column {quote(heading)} is read only in a table of units; give one as "
                f"units, which may be this file, or add {how_to_ignore(heading)} if none fails"
            )


def units_out(tasks: Table, supply: Supply) -> list[int]:
    """The number of the unit that each task takes out, or -1."""
    places = {name: at for at, name in enumerate(supply.names)}
    for row in tasks:
        if row.has("unit") and (name := row.text("unit")) not in places:
            raise row.error(f"there is no unit {quote(name)}; {suggest(name, places)}", "unit")
    return [places.get(row.value("unit"), -1) for row in tasks]


def read_loads(given: Table, units: Table, calendar: Calendar, periods: int) -> Loads:
    """The loads of each period, in the unit of the capacities."""
    column = period_column(given, calendar)
    factor = conversion(given, "load", units, "capacity")
    known: dict[object, int] = {}
    for row in given:
        if (cell := row.cell(column)) not in known:
            day = read_day(row, column, calendar)
            is_off = day and calendar.length == WORKDAY and day.weekday() > 4
            known[cell] = -1 if is_off else read_period(row, column, calendar) - 1
    own = np.array([known[row.cell(column)] for row in given], np.int64)
    values: Floats = factor * np.array([row.amount("load") for row in given])
    if not (within := (own >= 0) & (own < periods)).all():
        label, count = given.rows[int(within.argmin())].label, (~within).sum()
        warn(f"{given.name}, {label}: loads in no period are not used ({count:,} in all)")
    own, values = own[within], values[within]
    if len(missing := np.flatnonzero(np.bincount(own, values, periods) == 0)):
        raise given.error(f"there is no load above 0 for {calendar.in_words(missing + 1)}")
    order = np.argsort(own, kind="stable")
    return Loads(np.searchsorted(own[order], np.arange(periods + 1)), values[order])


def with_loads(supply: Supply, table: Table, loads: Loads, goals: Collection[str]) -> Supply:
    """The supply with its capacities. `goals` are the metrics that must be worked out."""
    table.require("capacity")
    capacities = np.array([row.amount("capacity") for row in table])
    supply = replace(supply, capacities=capacities, loads=loads)
    if not any(each.name in table.read for each in WAYS_TO_FAIL):
        return supply
    if (grid := Grid.of(capacities)).sizes.sum() <= _MOST_LEVELS:
        return replace(supply, grid=grid)
    cause = f"the capacities make over {_MOST_LEVELS:,} steps of {grid.step:g}"
    if {LOLE, UNSERVED} & {*goals}:
        raise table.error(f"{cause}, which are too many for the loss of load; round them")
    warn(f"{table.name}: {cause}, so the loss of load is left out; round them to get it")
    return supply


def with_structure(supply: Supply, table: Table | None, given: object) -> tuple[Supply, Structure]:
    def ends() -> list[tuple[str, str]]:
        if table is None:
            cause = "a source and a sink need units, each with its source and target"
            raise InputError(cause, key="structure")
        table.require("source", "target")
        return [(row.text("source"), row.text("target")) for row in table]

    if not supply.names:
        raise InputError("there are no units; give each task its unit", key="structure")
    structure = read_structure(given, supply.names, "unit", ends)
    if timed := [name for name, model in structure.other_events.items() if model.depends_on_time]:
        cause = f"the event {quote(timed[0])} depends on time"
        fix = "make it a unit, or give its probability in structure.overrides"
        raise InputError(f"{cause}; {fix}", key="structure")
    others = structure.other_probabilities(None, "structure")
    return replace(supply, gates=Gates(structure.diagram(len(supply.names)), *others)), structure
