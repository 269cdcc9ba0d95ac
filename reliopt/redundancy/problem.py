"""The `redundancy` kind: how many of which components each subsystem should have."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import Field

from reliopt._support.arrays import Floats
from reliopt._support.numbers import show
from reliopt.core.goals import Goals
from reliopt.core.objective import Effort, Evaluation
from reliopt.core.problem import Explanation, InfeasibilityProof, Problem
from reliopt.core.schema import Names, Schema
from reliopt.core.solver import Solver
from reliopt.core.types import Limits, MetricNames, Preference
from reliopt.files.document import GOAL_KEYS, Document
from reliopt.files.tables.reader import read_table
from reliopt.files.tables.units import check_alike
from reliopt.lifetime.families import PARAMETERS
from reliopt.lifetime.time_unit import read_time_unit
from reliopt.redundancy.bounds import binding_default
from reliopt.redundancy.criteria import objection
from reliopt.redundancy.designs import RedundancyFormat
from reliopt.redundancy.lives import with_lives
from reliopt.redundancy.objective import RedundancyObjective
from reliopt.redundancy.plant import Plant
from reliopt.redundancy.ranking import PlantRanking
from reliopt.redundancy.reading import COLUMNS, group_rows, read_ends, read_subsystem
from reliopt.redundancy.subsystem import ACTIVE, COLD
from reliopt.redundancy.unused import warn_of_unused
from reliopt.structure.diagram import build_diagram
from reliopt.structure.reading import read_structure

_KEYS = ("structure", "resources", "columns", "time_unit")


class _Options(Schema):
    resources: Names = ()
    columns: dict[str, str] = Field(default_factory=dict)
    defaults: dict[str, Any] = Field(default_factory=dict)


class RedundancyProblem(Problem):
    """Choose the components of each subsystem.

    `components` is a list of records, a data frame or the path of a table, with `subsystem`,
    `component`, `reliability` or `lifetime`, and any resources. `columns` maps these names to the
    ones it uses. `defaults`, and the arguments named like a column, fill the cells it leaves empty.
    """

    kind = "redundancy"

    def __init__(
        self,
        components: Any,
        *,
        minimize: MetricNames = None,
        maximize: MetricNames = None,
        limits: Limits = None,
        preference: Preference = None,
        max_units: int | None = None,
        required: int | None = None,
        mixing: bool | None = None,
        strategy: str | None = None,
        mission_time: float | None = None,
        switch_reliability: float | None = None,
        structure: Any = None,
        resources: MetricNames = None,
        columns: Mapping[str, str] | None = None,
        defaults: Mapping[str, Any] | None = None,
        time_unit: str | None = None,
    ) -> None:
        goals = Goals.stated(
            minimize=minimize, maximize=maximize, limits=limits, preference=preference
        )
        given = _Options.given(resources=resources, columns=columns, defaults=defaults)
        fills = {
            "max_units": max_units,
            "required": required,
            "mixing": mixing,
            "strategy": strategy,
            "mission_time": mission_time,
            "switch_reliability": switch_reliability,
        }
        fills = given.defaults | {name: value for name, value in fills.items() if value is not None}
        named = _resource_names(goals, given.resources)
        known = list(dict.fromkeys([*COLUMNS, *named]))
        table = read_table(
            components, known, name="components", columns=given.columns, defaults=fills
        )
        groups = group_rows(table)
        read_time_unit(table, time_unit, ["lifetime"], ["mission_time"])
        table.require(*given.resources)
        ceilings = {
            name: goals.limits[name].window[1] if name in goals.limits else np.inf
            for name in named
            if table.has(name)
        }
        risk = _most_risk(goals)
        as_read = [read_subsystem(name, rows, ceilings, risk) for name, rows in groups.items()]
        subsystems = [with_lives(each, groups[each.name]) for each in as_read]
        self.plant = Plant(subsystems, list(ceilings))
        self.structure = read_structure(
            structure, list(groups), "subsystem", lambda: list(map(read_ends, groups.values()))
        )
        self.diagram = build_diagram(self.structure, len(groups))
        self.in_series = self.structure.is_series and len(
            {*map(tuple, self.structure.cut_sets)}
        ) == len(groups)
        objective = RedundancyObjective(self.plant, self.diagram)
        objective.content = [self.structure, list(ceilings), *(each.describe() for each in as_read)]
        super().__init__(objective, self.plant.space, **goals.to_dict())
        self.format = RedundancyFormat(self.plant, self.structure, self.in_series)
        check_alike(table)
        warn_of_unused(groups, subsystems, known, is_graph=bool(self.structure.ends))
        self.files += [table.path] if table.path else []

    def set_goals(self, goals: Goals) -> None:
        super().set_goals(goals)
        self.ranking = PlantRanking(goals, self.plant)

    @property
    def _ceilings(self) -> Floats:
        return np.array([self.ranking.ceiling(name) for name in self.plant.resources], float)

    def solvers(self) -> list[Solver]:
        return [Solver("exact", "reliopt.redundancy.solvers.exact", objection(self.ranking))]

    def leanest(self) -> Floats:
        return self.plant.leanest(1 / self._ceilings.clip(1e-100))

    def start(self, count: int, rng: np.random.Generator) -> Floats:
        """From designs with no spare to full ones, each within the limits if it can be."""
        starts, fullness = self.space.sample(count, rng), rng.random((count, 1))
        if np.isfinite(self._ceilings).any():
            lean = rng.random(starts.shape) < rng.random((count, 1))
            starts = np.where(lean, self.leanest(), starts)
        for genes in self.plant.genes:
            spares = starts[:, genes.spares]
            spares *= rng.random(spares.shape) < fullness
        return self.repair(starts, rng)

    def repair(self, designs: Floats, rng: np.random.Generator) -> Floats:
        return self.plant.trimmed(designs, self._ceilings, rng)

    def infeasibility_proof(self) -> InfeasibilityProof | None:
        resources = self.plant.resources
        for name, ceiling, weights in zip(
            resources, self._ceilings, np.eye(len(resources)), strict=True
        ):
            design = self.plant.leanest(weights)
            if (least := self.plant.totals(self.plant.decode(design[None]))[name][0]) > ceiling:
                reason = (
                    f"The {name} must be {self.goals.limits[name]}, "
                    f"but the least that any design needs is {show(least)}."
                )
                return InfeasibilityProof(
                    reason, design, self.objective.evaluate_fully(design, Effort())
                )
        return None

    def explain(self, design: Floats, effort: Effort) -> Explanation:
        rows = []
        for subsystem, held in zip(
            self.plant.subsystems, self.plant.decode(design[None]), strict=True
        ):
            up, down = (float(each[0]) for each in subsystem.probabilities(*held))
            rows.append(
                {
                    "subsystem": subsystem.name,
                    "units": int(held.counts.sum()),
                    "required": subsystem.required,
                    "strategy": COLD if held.cold[0] else ACTIVE,
                    "reliability": 1 - down if down < 0.5 else up,
                    "unreliability": down,
                }
            )
        notes = []
        if len(self.goals.objectives) == 1 and self.plant.has_default_caps:
            most = self.binding_max_units([self.objective.evaluate_fully(design, effort)])
            cause = f"Without max_units, no subsystem got more than {most} units"
            notes = [f"{cause}; more may do better."] if most else []
        return Explanation({"subsystems": rows}, notes)

    def binding_max_units(self, found: Sequence[Evaluation]) -> int:
        """A default max_units that may have kept out a design better than these; else 0."""
        return binding_default(self.plant, self.diagram, self.ranking, found)

    def range_limit(self) -> str:
        most = self.binding_max_units([])
        return f"Give max_units to try more than {most} units in a subsystem." if most else ""


def _resource_names(goals: Goals, resources: Iterable[str]) -> list[str]:
    names = dict.fromkeys([*goals.metrics, *resources])
    taken = {*COLUMNS, "unreliability"} - {*PARAMETERS}
    return [name for name in names if name not in taken]


def _most_risk(goals: Goals) -> float:
    limits = {name: limit.window for name, limit in goals.limits.items()}
    return min(1 - limits.get("reliability", (0, 1))[0], limits.get("unreliability", (0, 1))[1], 1)


def from_document(document: Document) -> RedundancyProblem:
    goals = Goals.stated(**document.given(GOAL_KEYS))
    resources = _Options.check(document.given(["resources"])).resources
    columns = [*COLUMNS, *_resource_names(goals, resources)]
    document.check_keys(["components", *_KEYS, *columns])
    return RedundancyProblem(
        document.table("components"),
        defaults=document.given(columns),
        **document.given([*GOAL_KEYS, *_KEYS]),
    )
