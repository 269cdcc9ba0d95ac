"""Designs as people read and write them: a row for each component that a subsystem holds."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import counted, show
from reliopt.core.designs import DesignFormat
from reliopt.core.errors import quote, suggest
from reliopt.core.plots import Plots
from reliopt.core.result import Result
from reliopt.core.rows import Row, Rows
from reliopt.redundancy.models.service import REPLACEMENT_AGE, TEST_INTERVAL
from reliopt.redundancy.periods import Period
from reliopt.redundancy.plant import Plant
from reliopt.redundancy.plots import plant_plots
from reliopt.redundancy.subsystem import ACTIVE, COLD, Allocation, Subsystem

Record = dict[str, Any]

_NEVER = "never"
_ALIKE = "cold standby with several required units"
_WORK = {TEST_INTERVAL: ("test", "tested every"), REPLACEMENT_AGE: ("renew", "renewed at")}


class RedundancyFormat(DesignFormat):
    """A row for each component that a subsystem holds, with its count."""

    columns = ("subsystem", "component", "count")
    optional_columns = ("strategy", TEST_INTERVAL, REPLACEMENT_AGE)

    def __init__(self, plant: Plant, period: Period, time_unit: str) -> None:
        super().__init__(plant.space)
        self.plant, self.period, self.time_unit = plant, period, time_unit

    def rows(self, design: Floats) -> list[Record]:
        return self.front_rows(design[None])[0]

    def front_rows(self, front: Floats) -> list[list[Record]]:
        """The rows of each design. Common rows are shared, as a front can have millions."""
        standby = any(COLD in subsystem.strategies for subsystem in self.plant.subsystems)
        rows: list[list[Record]] = [[] for _ in front]
        for subsystem, allocation in zip(
            self.plant.subsystems, self.plant.decode(front), strict=True
        ):
            columns = [allocation.cold, allocation.interval, allocation.counts]
            table = np.column_stack(columns).astype(np.int16)
            keys = table.view(f"V{table.itemsize * table.shape[1]}").ravel()
            _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
            distinct = [
                _rows_of_subsystem(subsystem, counts, cold, interval, standby)
                for cold, interval, *counts in table[firsts].tolist()
            ]
            for own, place in zip(rows, places.tolist(), strict=True):
                own += distinct[place]
        return rows

    def in_words(self, rows: list[Record]) -> str:
        units = counted(sum(row["count"] for row in rows), "unit")
        subsystems = counted(len(self.plant.subsystems), "subsystem")
        work = [verb for column, (verb, _) in _WORK.items() if any(column in row for row in rows)]
        upkeep = f", and {' or '.join(work)} them" if work else ","
        return f"Fit {units} in {subsystems}{upkeep} as shown below."

    def plots(self, result: Result, read: Callable[[], Floats]) -> Plots:
        return plant_plots(self.plant, self.period, result, read())

    def in_one_row(self, rows: list[Record]) -> Record:
        """One record, with a cell such as "2 x basic + 1 x premium" for each subsystem."""
        cells: Record = {}
        for row in rows:
            column, part = f"subsystem {row['subsystem']}", f"{row['count']} x {row['component']}"
            traits = [f"{words} {row[name]}" for name, (_, words) in _WORK.items() if name in row]
            if row.get("strategy", ACTIVE) != ACTIVE:
                traits.append(row["strategy"])
            first = "".join(f"{trait}: " for trait in traits)
            cells[column] = f"{cells[column]} + {part}" if column in cells else first + part
        return cells

    def read(self, rows: Rows) -> Floats:
        """The genes of the design that some rows describe."""
        groups: dict[str, list[Row]] = {subsystem.name: [] for subsystem in self.plant.subsystems}
        for row in rows:
            if (name := row.text("subsystem")) not in groups:
                raise row.error(
                    f"{quote(name)} is no subsystem; {suggest(name, groups)}", "subsystem"
                )
            groups[name].append(row)
        if empty := [name for name, own in groups.items() if not own]:
            raise rows.error(f"there is no row for subsystem {quote(empty[0])}")
        allocations = [_allocation(each, groups[each.name]) for each in self.plant.subsystems]
        design: Floats = self.plant.encode(allocations)[0]
        return design


def _rows_of_subsystem(
    subsystem: Subsystem, counts: list[int], cold: bool, interval: int, with_strategy: bool
) -> list[Record]:
    extra: Record = {"strategy": subsystem.standby if cold else ACTIVE} if with_strategy else {}
    if subsystem.service and subsystem.service.column:
        extra[subsystem.service.column] = _as_cell(subsystem.intervals[interval])
    return [
        {"subsystem": subsystem.name, "component": component, "count": count, **extra}
        for component, count in zip(subsystem.components, counts, strict=True)
        if count
    ]


def _as_cell(time: float) -> float | str:
    return _NEVER if time == math.inf else int(time) if time.is_integer() else time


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
        why = "required" if subsystem.demand is None else "for its demand"
        cause = f"{place} has {counts.sum():g} units; it takes {subsystem.required} ({why})"
        raise rows[-1].error(f"{cause} to {subsystem.most} (max_units)")
    if np.count_nonzero(counts) > 1 and not subsystem.mixes(strategy):
        why = "this kind of standby" if subsystem.waits_as_a_chain else _ALIKE
        why = why if subsystem.mixing else "mixing = false"
        raise rows[-1].error(f"{place} mixes components, which {why} rules out")
    cold, interval = np.array([strategy != ACTIVE]), np.array([_interval(subsystem, rows)])
    return Allocation(counts[None].astype(np.int64), cold, interval)


def _interval(subsystem: Subsystem, rows: list[Row]) -> int:
    """The place of the one interval that the rows of a subsystem name, or that it allows."""
    allowed = list(enumerate(subsystem.intervals))
    own = subsystem.service.column if subsystem.service else ""
    for row, column in ((row, column) for row in rows for column in _WORK if row.has(column)):
        if column != own:
            raise row.error(f"subsystem {quote(subsystem.name)} has no {column}", column)
        time = math.inf if row.text(column).casefold() == _NEVER else row.number(column)
        if not (near := [each for each in allowed if math.isclose(each[1], time, rel_tol=1e-5)]):
            if any(math.isclose(each, time, rel_tol=1e-5) for each in subsystem.intervals):
                cause = f"an earlier row gives subsystem {quote(subsystem.name)} another {column}"
                raise row.error(f"{cause}; all its units have the same", column)
            cause = f"the {column} here is {_either(subsystem.intervals)}"
            raise row.error(
                f"{cause}, not {quote(row.text(column))}; add it to the problem", column
            )
        allowed = [min(near, key=lambda each: abs(each[1] - time))]
    if len(allowed) > 1:
        raise rows[0].error(f"the {own} is open here; write {_either(subsystem.intervals)}", own)
    return allowed[0][0]


def _either(times: Sequence[float]) -> str:
    return " or ".join(_NEVER if each == math.inf else show(each) for each in times)


def _strategy(subsystem: Subsystem, rows: list[Row]) -> str:
    """The one strategy that the rows of a subsystem name, or that it allows."""
    allowed = [subsystem.standby if each == COLD else each for each in subsystem.strategies]
    for row in (row for row in rows if row.has("strategy")):
        if (word := row.text("strategy").casefold()) not in allowed:
            raise row.error(
                f"the strategy here is {' or '.join(allowed)}, not {quote(word)}", "strategy"
            )
        allowed = [word]
    if len(allowed) > 1:
        raise rows[0].error(f"the strategy is open here; write {' or '.join(allowed)}", "strategy")
    return allowed[0]
