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
from reliopt.core.types import Limits, MetricNames, Preference, StructureLike, TableLike
from reliopt.files.document import GOAL_KEYS, Document
from reliopt.files.tables.reader import read_table
from reliopt.files.tables.table import Row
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
from reliopt.redundancy.reach import is_in_reach
from reliopt.redundancy.reading import COLUMNS, group_rows, read_ends, read_subsystem, shared
from reliopt.redundancy.subsystem import ACTIVE, COLD
from reliopt.redundancy.system import System
from reliopt.redundancy.unused import warn_of_unused
from reliopt.structure.reading import read_structure

_KEYS = ("structure", "resources", "columns", "time_unit")


class _Options(Schema):
    resources: Names = ()
    columns: dict[str, str] = Field(default_factory=dict)
    defaults: dict[str, Any] = Field(default_factory=dict)


class RedundancyProblem(Problem):
    """Redundancy allocation: how many of which components each subsystem should have.

    The metrics are `reliability`, `unreliability` and each resource. The arguments from
    `max_units` to `switch_reliability` may also be columns, and fill the cells that are empty.

    Parameters
    ----------
    components : list of dict, data frame or path
        The catalogue, with `subsystem`, `component`, `reliability` or `lifetime`, and any
        resources that add up over the units, such as `cost`.
    minimize, maximize : str or list of str, optional
        The metrics to optimise. Two or more in all give a Pareto front.
    limits : dict, optional
        For any metric, ``{"min": ...}``, ``{"max": ...}`` or both.
    preference : dict, optional
        A weight for each objective, by which one design is picked from the front.
    max_units : int, optional
        The most units in a subsystem, up to 1,000. By default the limits set it, at 19 to about
        200 spares, and the result says if more could do better.
    required : int, optional
        How many units of a subsystem must work, as in k-out-of-n; 1 by default.
    mixing : bool, optional
        Whether the units of a subsystem may be of different components; true by default.
    strategy : {"active", "cold", "choose"}, optional
        Whether spares run (the default) or wait without ageing, or the solver decides.
    mission_time : float, optional
        The time for which a component that has a `lifetime` must last.
    switch_reliability : float, optional
        The probability that each switch to a cold spare works; 1 by default.
    structure : str or dict, optional
        "series" (the default); blocks such as ``{"series": ["a", {"parallel": ["b", "c"]}]}`` and
        ``{"k": 2, "of": [...]}``; ``{"cut_sets": [...]}`` or ``{"path_sets": [...]}``; a fault
        tree, ``{"tree": "model.xml"}``, whose basic events the subsystems replace by name; or
        ``{"source": ..., "sink": ...}`` where each subsystem links its `source` and `target`.
    resources : str or list of str, optional
        Further columns to add up and report, besides those that the goals name.
    columns : dict, optional
        The heading that each of our columns has in the table: ``{"component": "Part"}``.
    defaults : dict, optional
        A value for each column that fills the rows which lack it: ``{"cost": 1}``.
    time_unit : str, optional
        The unit of the times that state none, such as "hours". Others are converted to it.

    Raises
    ------
    InputError
        If the table or the structure cannot be used, or the goals name a metric that there is not.

    Examples
    --------
    >>> import reliopt
    >>> from reliopt.redundancy import RedundancyProblem
    >>> catalogue = [
    ...     {"subsystem": "pump", "component": "basic", "reliability": 0.8, "cost": 2},
    ...     {"subsystem": "pump", "component": "premium", "reliability": 0.95, "cost": 5},
    ...     {"subsystem": "valve", "component": "gate", "reliability": 0.9, "cost": 1},
    ... ]
    >>> problem = RedundancyProblem(catalogue, maximize="reliability", limits={"cost": {"max": 9}})
    >>> result = reliopt.solve(problem)
    >>> result.status, [(row["component"], row["count"]) for row in result.design]
    ('optimal', [('basic', 3), ('gate', 3)])
    """

    kind = "redundancy"

    def __init__(
        self,
        components: TableLike,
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
        structure: StructureLike | None = None,
        resources: MetricNames = None,
        columns: Mapping[str, str] | None = None,
        defaults: Mapping[str, object] | None = None,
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
        unit = read_time_unit(table, time_unit, ["lifetime"], ["mission_time"])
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
        gates = read_structure(
            structure, list(groups), "subsystem", lambda: [*map(read_ends, groups.values())], unit
        )
        timed = any(model.depends_on_time for model in gates.other_events.values())
        time = shared(table.rows, "mission_time", Row.amount) if timed else None
        self.system = System(gates, len(groups), gates.other_probabilities(time, "mission_time"))
        objective = RedundancyObjective(self.plant, self.system)
        objective.content = [gates, list(ceilings), *(each.describe() for each in as_read)]
        objective.content += [time] * timed
        super().__init__(objective, self.plant.space, **goals.to_dict())
        self.format = RedundancyFormat(self.plant, self.system)
        check_alike(table)
        warn_of_unused(groups, subsystems, known, is_graph=bool(gates.ends), timed=timed)
        self.files += filter(None, [table.path, *gates.files])

    def set_goals(self, goals: Goals) -> None:
        super().set_goals(goals)
        self.ranking = PlantRanking(goals, self.plant)

    @property
    def _ceilings(self) -> Floats:
        return np.array([self.ranking.ceiling(name) for name in self.plant.resources], float)

    def solvers(self) -> list[Solver]:
        """`exact`, which `auto` takes where a proof is in reach, and `local`."""
        why_not, in_reach = objection(self.ranking), is_in_reach(self.plant, self.system)
        return [
            Solver("exact", "reliopt.redundancy.solvers.exact", why_not, in_reach),
            Solver("local", "reliopt.redundancy.solvers.local", why_not),
        ]

    def bound_seconds(self) -> float:
        """In series, the exact solver has the better bound."""
        if self.system.in_series or objection(self.ranking):
            return 0.0
        return min(1.0 + self.system.diagram.size / 20_000, 10.0)

    def bounds(self, best: Evaluation | None, seconds: float) -> dict[str, float]:
        """The bounds of a convex relaxation, unless the default max_units may bind."""
        if not seconds or self.binding_max_units([best] if best else []):
            return {}
        from reliopt.redundancy.solvers.relaxation import relaxed_bounds

        return relaxed_bounds(self.plant, self.system, self.goals, self.ranking, seconds)

    def leanest(self) -> Floats:
        """The design with no spares that takes least of the limited resources."""
        return self.plant.leanest(1 / self._ceilings.clip(1e-100))

    def start(self, count: int, rng: np.random.Generator) -> Floats:
        """Designs that range from no spare to full, each within the limits if it can be."""
        starts, fullness = self.space.sample(count, rng), rng.random((count, 1))
        if np.isfinite(self._ceilings).any():
            lean = rng.random(starts.shape) < rng.random((count, 1))
            starts = np.where(lean, self.leanest(), starts)
        for genes in self.plant.genes:
            spares = starts[:, genes.spares]
            spares *= rng.random(spares.shape) < fullness
        return self.repair(starts, rng)

    def repair(self, designs: Floats, rng: np.random.Generator) -> Floats:
        """Take spares from designs until they are within the limits on resources."""
        return self.plant.trimmed(designs, self._ceilings, rng)

    def infeasibility_proof(self) -> InfeasibilityProof | None:
        """A proof that even the least that any design needs of a resource is too much."""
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
        """The reliability of each subsystem, and a note if the default max_units may bind."""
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
        return binding_default(self.plant, self.system, self.ranking, found)

    def range_limit(self) -> str:
        most = self.binding_max_units([])
        return f"Give max_units to try more than {most} units in a subsystem." if most else ""


def _resource_names(goals: Goals, resources: Iterable[str]) -> list[str]:
    """The names in the goals and in `resources` that may be columns of resources."""
    names = dict.fromkeys([*goals.metrics, *resources])
    taken = {*COLUMNS, "unreliability"} - {*PARAMETERS}
    return [name for name in names if name not in taken]


def _most_risk(goals: Goals) -> float:
    """The greatest unreliability that the limits allow."""
    limits = {name: limit.window for name, limit in goals.limits.items()}
    return min(1 - limits.get("reliability", (0, 1))[0], limits.get("unreliability", (0, 1))[1], 1)


def from_document(document: Document) -> RedundancyProblem:
    """The problem that a problem file describes."""
    goals = Goals.stated(**document.given(GOAL_KEYS))
    resources = _Options.check(document.given(["resources"])).resources
    columns = [*COLUMNS, *_resource_names(goals, resources)]
    document.check_keys(["components", *_KEYS, *columns])
    return RedundancyProblem(
        document.table("components"),
        defaults=document.given(columns),
        **document.given([*GOAL_KEYS, *_KEYS]),
    )
