"""The `schedule` kind: when to renew each unit."""

import datetime
from collections.abc import Callable, Mapping
from typing import Annotated, Any, cast

import numpy as np
from pydantic import Field

from reliopt._support.arrays import Floats
from reliopt._support.numbers import counted, show
from reliopt.core.errors import InputError, quote, suggest, warn
from reliopt.core.goals import Goals
from reliopt.core.objective import Effort
from reliopt.core.plots import Plots
from reliopt.core.problem import Explanation, Limits, Metrics, Preference, Problem
from reliopt.core.result import Result
from reliopt.core.rows import Rows
from reliopt.core.schema import Number, Schema, Whole
from reliopt.core.solver import Solver
from reliopt.core.variables import Real, Space
from reliopt.files.document import GOAL_KEYS, Document
from reliopt.files.tables.reader import read_table
from reliopt.files.tables.table import Row
from reliopt.files.tables.units import check_alike
from reliopt.petri.problem import PetriProblem
from reliopt.schedule.fleet import COLUMNS, read_calendar, read_fleet
from reliopt.schedule.net import build_net
from reliopt.schedule.objective import ScheduleObjective
from reliopt.schedule.outlook import outlook
from reliopt.schedule.plots import plan_plots
from reliopt.schedule.starts import even_scenarios, own_best_starts, scattered

_KEYS = (
    *("horizon", "resources", "possession_cost", "structure"),
    *("start_date", "time_unit", "columns"),
)


class _Options(Schema):
    horizon: Annotated[Number, Field(ge=1e-100, le=1e100)]
    possession_cost: Annotated[Number, Field(ge=0, le=1e100)]
    resources: dict[str, Annotated[Whole, Field(ge=0, le=10**9)]] = Field(default_factory=dict)
    columns: dict[str, str] = Field(default_factory=dict)
    defaults: dict[str, Any] = Field(default_factory=dict)


class ScheduleProblem(Problem):
    """Choose the planned start of each unit's renewal.

    `units` is a list of records, a data frame or the path of a table. `columns` maps our names to
    the ones it uses, and `defaults` fill the cells that it leaves empty.
    """

    kind = "schedule"
    design_columns = ("unit", "start")
    optional_design_columns = ("date",)

    def __init__(
        self,
        units: Any,
        *,
        horizon: float | None = None,
        possession_cost: float | None = None,
        resources: Mapping[str, int] | None = None,
        structure: Any = None,
        start_date: datetime.date | str | None = None,
        minimize: Metrics = None,
        maximize: Metrics = None,
        limits: Limits = None,
        preference: Preference = None,
        columns: Mapping[str, str] | None = None,
        defaults: Mapping[str, Any] | None = None,
        time_unit: str | None = None,
    ) -> None:
        goals = Goals.stated(
            minimize=minimize, maximize=maximize, limits=limits, preference=preference
        )
        given = _Options.given(
            horizon=horizon,
            possession_cost=possession_cost,
            resources=resources,
            columns=columns,
            defaults=defaults,
        )
        for name in given.resources.keys() & COLUMNS:
            raise InputError(
                "this name is taken by a column; choose another", key=f"resources.{name}"
            )
        known, calendar = [*COLUMNS, *given.resources], read_calendar(given.horizon, start_date)
        table = read_table(
            units, known, name="units", columns=given.columns, defaults=given.defaults
        )
        self.fleet = read_fleet(
            table, given.resources, structure, given.possession_cost, calendar, time_unit
        )
        self.time_unit = table.time_unit
        self.simulation = ScheduleObjective(self.fleet)
        windows = zip(self.fleet.units, self.fleet.windows.tolist(), strict=True)
        space = Space({unit: Real(*window) for unit, window in windows})
        self._define(self.simulation, space, goals, vars(self.fleet))
        check_alike(table)
        table.warn_of_unread(known)
        table.warn_of_unused_defaults()
        for name, needs in zip(given.resources, self.fleet.needs.T, strict=True):
            if not needs.any():
                warn(f"no unit needs the resource {name}")
        self.files += [table.path] if table.path else []

    def to_petri(self) -> PetriProblem:
        """The same model as a general net, with the variables start_1, start_2 and so on."""
        return build_net(self.fleet, **self.goals.to_dict())

    def solvers(self) -> list[Solver]:
        plain = len(self.goals.objectives) == 1 and not self.goals.limits
        objection = "" if plain else "it takes one objective and no limits"
        return [
            Solver("local", "reliopt.schedule.solvers.local", objection, True, ["population"], 1)
        ]

    def start(self, count: int, rng: np.random.Generator) -> Floats:
        own_best = own_best_starts(self.fleet, even_scenarios(self.fleet, 256, rng))
        return scattered(self.fleet, own_best, count, rng)

    def explain(self, design: Floats, effort: Effort) -> Explanation:
        return outlook(self.fleet, self.simulation, design, effort)

    def design_rows(self, design: Floats) -> list[dict[str, Any]]:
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

    def design_in_one_row(self, rows: list[dict[str, Any]]) -> dict[str, Any]:
        return {f"unit {row['unit']}": row["start"] for row in rows}

    def read_design(self, rows: Rows) -> Floats:
        calendar, starts = self.fleet.calendar, {}
        windows = dict(zip(self.fleet.units, self.fleet.windows, strict=True))
        for row in cast(list[Row], list(rows)):
            unit, start = row.text("unit"), calendar.read(row, "start")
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
            if calendar.first and row.has("date") and calendar.read(row, "date") != int(start):
                raise row.error("this is not the day of the start; change or clear it", "date")
            starts[unit] = start
        if missing := [unit for unit in self.fleet.units if unit not in starts]:
            raise rows.error(f"there is no start for unit {quote(missing[0])}")
        return np.array([starts[unit] for unit in self.fleet.units], float)


def from_document(document: Document) -> ScheduleProblem:
    resources = document.keys.get("resources")
    columns = [*COLUMNS, *(resources if isinstance(resources, dict) else ())]
    document.check_keys(["units", *_KEYS, *columns])
    return ScheduleProblem(
        document.table("units"),
        defaults=document.given(columns),
        **document.given([*GOAL_KEYS, *_KEYS]),
    )
