"""Schedules as people read and write them."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import counted, show
from reliopt.core.designs import DesignFormat
from reliopt.core.errors import quote, suggest
from reliopt.core.plots import Plots
from reliopt.core.result import Result
from reliopt.core.rows import Rows
from reliopt.core.variables import Space
from reliopt.files.tables.table import Row
from reliopt.schedule.fleet import Fleet
from reliopt.schedule.inputs import read_time
from reliopt.schedule.objective import ScheduleObjective
from reliopt.schedule.plots import plan_plots


class ScheduleFormat(DesignFormat):
    """A row for each unit, with its planned start."""

    columns = ("unit", "start")
    optional_columns = ("date",)

    def __init__(
        self, space: Space, fleet: Fleet, simulation: ScheduleObjective, time_unit: str
    ) -> None:
        super().__init__(space)
        self.fleet, self.simulation, self.time_unit = fleet, simulation, time_unit

    def rows(self, design: Floats) -> list[dict[str, Any]]:
        return [
            {"unit": unit, "start": start} | self.fleet.calendar.date(start)
            for unit, start in zip(self.fleet.units, design.tolist(), strict=True)
        ]

    def in_words(self, rows: list[dict[str, Any]]) -> str:
        first = min(rows, key=lambda row: row["start"])
        when = f"on {first['date']}" if "date" in first else f"at time {first['start']:.6g}"
        return f"Plan {counted(len(rows), 'renewal')}, beginning with unit {first['unit']} {when}."

    def plots(self, result: Result, read: Callable[[], Floats]) -> Plots:
        return plan_plots(self.fleet, self.simulation, read(), result)

    def in_one_row(self, rows: list[dict[str, Any]]) -> dict[str, Any]:
        return {f"unit {row['unit']}": row["start"] for row in rows}

    def read(self, rows: Rows) -> Floats:
        calendar, starts = self.fleet.calendar, {}
        windows = dict(zip(self.fleet.units, self.fleet.windows, strict=True))
        for row in cast(list[Row], list(rows)):
            unit, start = row.text("unit"), read_time(row, "start", calendar)
            if unit not in self.space.variables:
                raise row.error(
                    f"{quote(unit)} is no unit; {suggest(unit, self.fleet.units)}", "unit"
                )
            if unit in starts:
                raise row.error(f"{quote(unit)} is given twice", "unit")
            earliest, latest = windows[unit]
            if not earliest <= start <= latest:
                cause = f"{show(start)} must be from {show(earliest)} to {show(latest)}"
                raise row.error(cause, "start")
            is_dated = calendar.first and row.has("date")
            if is_dated and read_time(row, "date", calendar) != int(start):
                raise row.error("this is not the day of the start; change or clear it", "date")
            starts[unit] = start
        if missing := [unit for unit in self.fleet.units if unit not in starts]:
            raise rows.error(f"there is no start for unit {quote(missing[0])}")
        return np.array([starts[unit] for unit in self.fleet.units], float)
