"""Designs as people read and write them: a row for each component that a subsystem holds."""

from collections.abc import Callable
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import counted
from reliopt.core.designs import DesignFormat
from reliopt.core.errors import quote, suggest
from reliopt.core.plots import Plots
from reliopt.core.result import Result
from reliopt.core.rows import Row, Rows
from reliopt.redundancy.plant import Allocation, Plant
from reliopt.redundancy.plots import plant_plots
from reliopt.redundancy.subsystem import ACTIVE, COLD, Subsystem
from reliopt.redundancy.system import System

Record = dict[str, Any]


class RedundancyFormat(DesignFormat):
    """A row for each component that a subsystem holds, with its count."""

    columns = ("subsystem", "component", "count")
    optional_columns = ("strategy",)

    def __init__(self, plant: Plant, system: System) -> None:
        super().__init__(plant.space)
        self.plant, self.system = plant, system

    def rows(self, design: Floats) -> list[dict[str, Any]]:
        return self.front_rows(design[None])[0]

    def front_rows(self, front: Floats) -> list[list[dict[str, Any]]]:
        return rows_of(self.plant, front)

    def in_words(self, rows: list[dict[str, Any]]) -> str:
        units = counted(sum(row["count"] for row in rows), "unit")
        return f"Fit {units} in {counted(len(self.plant.subsystems), 'subsystem')}, as shown below."

    def plots(self, result: Result, read: Callable[[], Floats]) -> Plots:
        return plant_plots(self.plant, self.system, read())

    def in_one_row(self, rows: list[dict[str, Any]]) -> dict[str, Any]:
        return in_one_row(rows)

    def read(self, rows: Rows) -> Floats:
        return read_design(self.plant, rows)


def rows_of(plant: Plant, designs: Floats) -> list[list[Record]]:
    """The rows of each design. Designs share their common rows, as a front can have millions."""
    standby = any(COLD in subsystem.strategies for subsystem in plant.subsystems)
    rows: list[list[Record]] = [[] for _ in designs]
    for subsystem, allocation in zip(plant.subsystems, plant.decode(designs), strict=True):
        table = np.column_stack([allocation.cold, allocation.counts]).astype(np.int16)
        keys = table.view(f"V{table.itemsize * table.shape[1]}").ravel()
        _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
        distinct = [
            _rows_of_subsystem(subsystem, counts, cold, standby)
            for cold, *counts in table[firsts].tolist()
        ]
        for own, place in zip(rows, places.tolist(), strict=True):
            own += distinct[place]
    return rows


def _rows_of_subsystem(
    subsystem: Subsystem, counts: list[int], cold: bool, with_strategy: bool
) -> list[Record]:
    strategy = COLD if cold else ACTIVE
    extra = {"strategy": strategy} if with_strategy else {}
    return [
        {"subsystem": subsystem.name, "component": component, "count": count, **extra}
        for component, count in zip(subsystem.components, counts, strict=True)
        if count
    ]


def in_one_row(rows: list[Record]) -> Record:
    """A design as one record, with a cell such as "2 x basic + 1 x premium" for each subsystem."""
    cells: Record = {}
    for row in rows:
        column, part = f"subsystem {row['subsystem']}", f"{row['count']} x {row['component']}"
        first = "cold: " if row.get("strategy") == COLD else ""
        cells[column] = f"{cells[column]} + {part}" if column in cells else first + part
    return cells


def read_design(plant: Plant, rows: Rows) -> Floats:
    """The genes of the design that some rows describe."""
    groups: dict[str, list[Row]] = {subsystem.name: [] for subsystem in plant.subsystems}
    for row in rows:
        if (name := row.text("subsystem")) not in groups:
            raise row.error(f"{quote(name)} is no subsystem; {suggest(name, groups)}", "subsystem")
        groups[name].append(row)
    if empty := [name for name, own in groups.items() if not own]:
        raise rows.error(f"there is no row for subsystem {quote(empty[0])}")
    allocations = [_allocation(each, groups[each.name]) for each in plant.subsystems]
    design: Floats = plant.encode(allocations)[0]
    return design


def _allocation(subsystem: Subsystem, rows: list[Row]) -> Allocation:
    """What the rows of one subsystem give it, checked against its rules."""
    names, counts = subsystem.components, np.zeros(len(subsystem.components))
    for row in rows:
        name, count = row.text("component"), row.number("count")
        if name not in names:
            raise row.error(
                f"{quote(name)} is no component here; {suggest(name, names)}", "component"
            )
        if count < 0 or not count.is_integer():
            raise row.error(f"{count:g} is not a count; give a whole number", "count")
        counts[names.index(name)] += count
    place, strategy = f"subsystem {quote(subsystem.name)}", _strategy(subsystem, rows)
    if not subsystem.required <= counts.sum() <= subsystem.most:
        cause = f"{place} has {counts.sum():g} units; it takes {subsystem.required} (required)"
        raise rows[-1].error(f"{cause} to {subsystem.most} (max_units)")
    if np.count_nonzero(counts) > 1 and not subsystem.mixes(strategy):
        why = "cold standby with several required units" if subsystem.mixing else "mixing = false"
        raise rows[-1].error(f"{place} mixes components, which {why} rules out")
    return Allocation(counts[None].astype(np.int64), np.array([strategy == COLD]))


def _strategy(subsystem: Subsystem, rows: list[Row]) -> str:
    """The one strategy that the rows of a subsystem name, or that it allows."""
    allowed = subsystem.strategies
    for row in (row for row in rows if row.has("strategy")):
        if (word := row.text("strategy").casefold()) not in allowed:
            raise row.error(
                f"the strategy here is {' or '.join(allowed)}, not {quote(word)}", "strategy"
            )
        allowed = [word]
    if len(allowed) > 1:
        raise rows[0].error("the strategy is open here; write active or cold", "strategy")
    return allowed[0]
