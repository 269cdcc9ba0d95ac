"""The `schedule` kind: when to renew each unit."""

import datetime
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError, warn
from reliopt.core.goals import Goals
from reliopt.core.objective import Effort
from reliopt.core.problem import Explanation, Problem
from reliopt.core.schema import Number, Schema, Whole
from reliopt.core.solver import Solver
from reliopt.core.types import Limits, MetricNames, Preference
from reliopt.core.variables import Real, Space
from reliopt.files.document import GOAL_KEYS, Document
from reliopt.files.tables.reader import read_table
from reliopt.files.tables.units import check_alike
from reliopt.petri.problem import PetriProblem
from reliopt.schedule.designs import ScheduleFormat
from reliopt.schedule.explanation import explain_plan
from reliopt.schedule.fleet import COLUMNS, read_calendar, read_fleet
from reliopt.schedule.net import build_net
from reliopt.schedule.objective import ScheduleObjective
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

    def __init__(
        self,
        units: Any,
        *,
        horizon: float | None = None,
        possession_cost: float | None = None,
        resources: Mapping[str, int] | None = None,
        structure: Any = None,
        start_date: datetime.date | str | None = None,
        minimize: MetricNames = None,
        maximize: MetricNames = None,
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
        self.simulation = ScheduleObjective(self.fleet)
        windows = zip(self.fleet.units, self.fleet.windows.tolist(), strict=True)
        space = Space({unit: Real(*window) for unit, window in windows})
        self.simulation.content = vars(self.fleet)
        super().__init__(self.simulation, space, **goals.to_dict())
        self.format = ScheduleFormat(space, self.fleet, self.simulation, table.time_unit)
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
        return explain_plan(self.fleet, self.simulation, design, effort)


def from_document(document: Document) -> ScheduleProblem:
    resources = document.keys.get("resources")
    columns = [*COLUMNS, *(resources if isinstance(resources, dict) else ())]
    document.check_keys(["units", *_KEYS, *columns])
    return ScheduleProblem(
        document.table("units"),
        defaults=document.given(columns),
        **document.given([*GOAL_KEYS, *_KEYS]),
    )
