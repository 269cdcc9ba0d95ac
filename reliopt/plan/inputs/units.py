"""Reads the units, the loads that they must carry, and the structure over them."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.numbers import complement
from reliopt.core.errors import InputError, quote, suggest, warn
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.units import settle_time_unit
from reliopt.models.structure.reading import read_structure
from reliopt.models.structure.structure import Structure
from reliopt.plan.calendar import WORKDAY, Calendar
from reliopt.plan.inputs.periods import period_column
from reliopt.plan.inputs.times import read_day, read_period
from reliopt.plan.supply import LOLE, UNSERVED, Gates, Grid, Loads, Supply

COLUMNS = ("unit", "capacity", "reliability", "mtbf", "mttr", "source", "target")
LOAD_COLUMNS = ("period", "load")

_MOST_LEVELS = 1_000_000


def read_units(table: Table | None, tasks: Table) -> tuple[Supply, Ints]:
    """The units, and the one that each task takes out. Without a table, the tasks name them."""
    own = [row.text("unit") if row.has("unit") else None for row in tasks]
    if table is None:
        names = list(dict.fromkeys(filter(None, own)))
        up, down = np.ones(len(names)), np.zeros(len(names))
    else:
        if not table.rows:
            raise table.error("there are no units")
        table.require("unit")
        names = table.unique_names("unit")
        settle_time_unit(table, ["mtbf", "mttr"])
        up, down = np.array([_chances(row) for row in table]).T.copy()
    places = {name: at for at, name in enumerate(names)}
    for row, name in zip(tasks, own, strict=True):
        if name is not None and name not in places:
            raise row.error(f"there is no unit {quote(name)}; {suggest(name, places)}", "unit")
    return Supply(names, up, down), np.array([places.get(name, -1) for name in own])  # type: ignore[arg-type]


def has_failures(table: Table | None) -> bool:
    return table is not None and any(map(table.has, ("reliability", "mtbf", "mttr")))


def _chances(row: Row) -> tuple[float, float]:
    """The probabilities that a unit in service works, and that it does not."""
    if not has_failures(row.table):
        return 1.0, 0.0
    timed = "mtbf" in row.cells or "mttr" in row.cells
    if "reliability" in row.cells and timed:
        raise row.error("there is both a reliability and an mtbf or mttr; clear one")
    if row.has("reliability") and not timed:
        return row.probability("reliability"), complement(row.probability("reliability"))
    if not (row.has("mtbf") or row.has("mttr")):
        raise row.error("give a reliability, or an mtbf and an mttr; 1 means that it never fails")
    if not (mtbf := row.amount("mtbf")):
        raise row.error("an mtbf must be above 0", "mtbf")
    mttr = row.amount("mttr")
    return mtbf / (mtbf + mttr), mttr / (mtbf + mttr)


def read_loads(given: Table | float, calendar: Calendar, periods: int) -> Loads:
    if not isinstance(given, Table):
        return Loads(np.arange(periods + 1), np.full(periods, float(given)))
    column = period_column(given)
    given.require("load")
    known: dict[object, int] = {}
    for row in given:
        if (cell := row.cell(column)) not in known:
            day = read_day(row, column)
            is_off = day and calendar.length == WORKDAY and day.weekday() > 4
            known[cell] = -1 if is_off else read_period(row, column, calendar) - 1
    own = np.array([known[row.cell(column)] for row in given], np.int64)
    values: Floats = np.array([row.amount("load") for row in given])
    if not (within := (own >= 0) & (own < periods)).all():
        label, count = given.rows[int(within.argmin())].label, (~within).sum()
        warn(f"{given.name}, {label}: loads in no period are not used ({count:,} in all)")
    own, values = own[within], values[within]
    if len(missing := np.flatnonzero(np.bincount(own, values, periods) == 0)):
        raise given.error(f"there is no load above 0 for {calendar.in_words(missing + 1)}")
    order = np.argsort(own, kind="stable")
    return Loads(np.searchsorted(own[order], np.arange(periods + 1)), values[order])


def with_loads(supply: Supply, table: Table | None, loads: Loads, goals: Collection[str]) -> Supply:
    """The supply with its capacities. `goals` are the metrics that must be worked out."""
    if table is None:
        raise InputError("a load needs units with a capacity; give that table", key="units")
    table.require("capacity")
    capacities = np.array([row.amount("capacity") for row in table])
    supply = replace(supply, capacities=capacities, loads=loads)
    if not has_failures(table):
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
