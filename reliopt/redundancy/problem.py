"""The `redundancy` kind: how many of which components each subsystem should have."""

import copy
import functools
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import show
from reliopt.core.errors import quote
from reliopt.core.figures import Scenarios
from reliopt.core.goals import Goals
from reliopt.core.objective import Effort, Evaluation
from reliopt.core.problem import Explanation, InfeasibilityProof, Problem
from reliopt.core.schema import Names, Schema, Switch
from reliopt.core.solver import Solver
from reliopt.core.types import Limits, MetricNames, Preference, StructureLike, TableLike
from reliopt.files.inputs.help import with_inputs
from reliopt.files.reading.keys import key_names, with_keys
from reliopt.files.reading.session import Reading
from reliopt.redundancy.bare_spares import constant_rate_note
from reliopt.redundancy.bounds import binding_default, ideal_bounds
from reliopt.redundancy.criteria import Criteria, objection, read_criteria
from reliopt.redundancy.designs import RedundancyFormat
from reliopt.redundancy.explanation import common_cause_note, cost_rows, profiles, subsystem_rows
from reliopt.redundancy.genetic.blind import BlindOperators
from reliopt.redundancy.genetic.trimming import trimmed
from reliopt.redundancy.inputs.catalogue import Catalogue
from reliopt.redundancy.inputs.declarations import TABLES, resource_names, tables_with
from reliopt.redundancy.long_run import LongRunObjective
from reliopt.redundancy.objective import MissionObjective
from reliopt.redundancy.output.production import Production
from reliopt.redundancy.periods import LongRun, Mission, Period, needs_a_joint_chain
from reliopt.redundancy.plant import Plant
from reliopt.redundancy.ranking import PlantRanking
from reliopt.redundancy.reach import is_in_reach
from reliopt.redundancy.scope import LIFE_CYCLE_COST, OF_PRODUCTION, RUNNING_COST
from reliopt.redundancy.totals import Totals
from reliopt.redundancy.uncertain.figures import PlantFigures

if TYPE_CHECKING:
    from reliopt.redundancy.genetic.guided import GuidedOperators

PlantObjective = LongRunObjective | MissionObjective


class _Options(Schema):
    resources: Names = ()
    repair: Switch | None = None


@with_inputs(TABLES)
class RedundancyProblem(Problem):
    """Redundancy allocation: how many of which components each subsystem should have.

    For a mission, the metrics are `reliability`, `unreliability` and `mttf`. For plant that is
    maintained, they are `availability`, `unavailability`, `failure_frequency`, `running_cost` and
    `life_cycle_cost`, and with capacities `production_availability` and
    `production_unavailability`. Each resource is one too.

    Parameters
    ----------
    components : list of dict, data frame or path
        The catalogue, with a row for each component that a subsystem may hold. Besides the columns
        below, it may have any resources that add up over the units, such as `weight`.
    demand_levels : list of dict, data frame or path, optional
        The load on the whole plant: each `demand`, and its `duration`. The `availability` is then
        the share of the time for which the demand is met.
    minimize, maximize : str or list of str, optional
        The metrics to optimise. Two or more in all give a Pareto front.
    limits : dict, optional
        For any metric, ``{"min": ...}``, ``{"max": ...}`` or both.
    preference : dict, optional
        A weight for each objective, by which one design is picked from the front.
    structure : str or dict, optional
        "series" (the default); blocks such as ``{"series": ["a", {"parallel": ["b", "c"]}]}`` and
        ``{"k": 2, "of": [...]}``; ``{"cut_sets": [...]}`` or ``{"path_sets": [...]}``; a fault
        tree, ``{"tree": "model.xml"}``, whose basic events the subsystems replace by name; or
        ``{"source": ..., "sink": ...}`` where each subsystem links its `source` and `target`.
    resources : str or list of str, optional
        Further columns to add up and report, besides those that the goals name.
    columns : dict, optional
        The heading that each of our columns has in the table: ``{"component": "Part"}``.
    ignore : str or list of str, optional
        The headings of columns to pass over, or "unused" for all that name no input.
    defaults : dict, optional
        A value for each column that fills the rows which lack it: ``{"cost": 1}``.
    time_unit : str, optional
        The unit of the times that state none, such as "hours". Others are converted to it.
    repair : bool, optional
        Whether failed units are repaired during a mission, while the system runs. It must be
        given where an `mttr` could change the `reliability` or the `mttf`.
    **keys
        The same as `defaults`, one by one: ``max_units=4``.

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
    tables = TABLES

    def __init__(
        self,
        components: TableLike,
        *,
        demand_levels: TableLike | None = None,
        minimize: MetricNames = None,
        maximize: MetricNames = None,
        limits: Limits = None,
        preference: Preference = None,
        structure: StructureLike | None = None,
        resources: MetricNames = None,
        columns: Mapping[str, str] | None = None,
        ignore: str | Sequence[str] | None = None,
        defaults: Mapping[str, object] | None = None,
        time_unit: str | None = None,
        repair: bool | None = None,
        **keys: object,
    ) -> None:
        goals = Goals.stated(
            minimize=minimize, maximize=maximize, limits=limits, preference=preference
        )
        given = _Options.given(resources=resources, repair=repair)
        has_levels = demand_levels is not None
        tables = tables_with(resource_names([*goals.metrics, *given.resources]), has_levels)
        fills = with_keys(defaults, keys, key_names(tables["components"]), RedundancyProblem)
        with Reading(tables, columns=columns, ignore=ignore, defaults=fills) as reading:
            table = reading.table("components", components)
            levels = reading.table("demand_levels", demand_levels) if has_levels else None
            read = Catalogue(
                reading, table, levels, goals, given.resources, structure, time_unit, given.repair
            )
        self.scope = read.scope
        self._read_places = read.places
        self._prices = read.downtime_cost, read.horizon, read.production_cost
        objective = self._take_plant(read.plant, read.period, read.production)
        super().__init__(objective, self.plant.space, **goals.to_dict())
        self.format: RedundancyFormat = RedundancyFormat(
            self.plant, self._shown_period, read.time_unit
        )
        self.files += read.files

    def _take_plant(
        self, plant: Plant, period: Period, production: Production | None
    ) -> PlantObjective:
        """Keep a plant and its models, and give the objective that evaluates its designs."""
        self.plant = plant
        self.production = production
        self.totals = Totals(plant, period, *self._prices)
        self._usual_period = period
        self.system = period.system
        if isinstance(period, LongRun):
            return LongRunObjective(plant, period, self.totals, production)
        if needs_a_joint_chain(plant.subsystems, period.system):
            from reliopt.redundancy.joint_repair import JointRepairObjective

            return JointRepairObjective(plant, period, self.scope)
        return MissionObjective(plant, period, self.scope)

    @functools.cached_property
    def _places(self) -> PlantFigures | None:
        """Where the uncertain figures enter the plant."""
        from reliopt.redundancy.uncertain.lives import with_stretched_lives

        return self._read_places and with_stretched_lives(
            self._read_places,
            self.plant.subsystems,
            self.figures,
            lambda values: self.rebuilt(values)._read_places,
        )

    def averaged(self) -> "RedundancyProblem | None":
        """The problem with each subsystem averaged over its own figures, by quadrature."""
        from reliopt.redundancy.uncertain.averaged import averaged_subsystems

        period, subsystems = self._usual_period, self.plant.subsystems
        if not self._places or needs_a_joint_chain(subsystems, self.system):
            return None
        means = averaged_subsystems(subsystems, self._places, self.figures, len(period.times))
        if not means:
            return None
        if production := self.production and self.production.rebuilt(means):
            period = production.meeting
        elif isinstance(period, LongRun):
            period = period.rebuilt(means, period.timeline)
        else:
            period = Mission(means, self.system)
        other = copy.copy(self)
        other.figures = ()
        other.objective = other._take_plant(Plant(means, self.plant.resources), period, production)
        other.set_goals(self.goals)
        other.format = RedundancyFormat(other.plant, other._shown_period, self.format.time_unit)
        return other

    def scenarios(self) -> Scenarios | None:
        """Arrays over the draws, where every uncertain figure has a model in arrays."""
        from reliopt.redundancy.uncertain.scenarios import PlantScenarios, has_scenarios

        if not self._places or not has_scenarios(
            self.plant, self.system, self._places, self.figures
        ):
            return None
        if self.production and (
            self.production.demand.is_tabled or OF_PRODUCTION[0] in self.ranking.complements
        ):
            return None
        reported = None
        if isinstance(self.objective, MissionObjective):
            if self.objective.seeks_mean_life or not self.scope.has_mission:
                return self._scenarios_with_mean_life()
            reported = self._scenarios_with_mean_life
        periods = [self._usual_period] if self.scope.has_mission or self.scope.long_run else []
        return PlantScenarios(
            self.plant, periods, self.totals, self._places, self.figures, reported
        )

    def _scenarios_with_mean_life(self) -> Scenarios | None:
        from reliopt.redundancy.uncertain.scenarios import PlantScenarios

        averaged = self.averaged()  # whose timeline spans the lives of all the draws
        if not (self._places and averaged and isinstance(averaged.objective, MissionObjective)):
            return None
        periods = [self._usual_period] if self.scope.has_mission else []
        periods.append(averaged.objective.mean_life.period)
        return PlantScenarios(self.plant, periods, self.totals, self._places, self.figures)

    @property
    def _shown_period(self) -> Period:
        if isinstance(self.objective, MissionObjective) and not self.scope.has_mission:
            return self.objective.mean_life.period
        return self._usual_period

    @property
    def period(self) -> Period:
        """The period of the risk that the solvers work on."""
        return self._period_of(self.ranking.up)

    def _period_of(self, outcome: str) -> Period:
        if self.production and outcome in OF_PRODUCTION:
            return self.production.delivering
        return self._usual_period

    @property
    def periods(self) -> list[Period]:
        """The period of the risk and, with a goal on the mttf or a second risk, its period."""
        if isinstance(self.objective, MissionObjective) and self.objective.seeks_mean_life:
            return [self.period, self.objective.mean_life.period]
        return [self._period_of(each) for each in self.ranking.complements]

    def set_goals(self, goals: Goals) -> None:
        super().set_goals(goals)
        self.ranking: PlantRanking = PlantRanking(goals, self.plant, *self._outcomes(goals))
        vars(self).pop("_operators", None)

    def _outcomes(self, goals: Goals) -> list[tuple[str, str]]:
        """The pairs of probabilities that the goals depend on. Any that has a cost is first."""
        usual, named = self.scope.outcomes, set(goals.metrics)
        pairs = [each for each in (usual, OF_PRODUCTION) if named.intersection(each)]
        if named & {RUNNING_COST, LIFE_CYCLE_COST}:
            if self.totals.production_cost:
                pairs.insert(0, OF_PRODUCTION)
            elif self.totals.downtime_cost:
                pairs.insert(0, usual)
        return list(dict.fromkeys(pairs)) or [usual]

    def criteria(self) -> Criteria:
        """The goals as the columns that the solvers of this kind work on."""
        return read_criteria(self.totals, self.ranking)

    def ideal_bounds(self) -> dict[str, float]:
        """For each objective that has one, a value that not even more units could beat."""
        return ideal_bounds(self.totals, self.period, self.goals, self.ranking)

    @property
    def _ceilings(self) -> Floats:
        return np.array([self.ranking.ceiling(name) for name in self.plant.resources], float)

    def solvers(self) -> list[Solver]:
        """`exact`, which `auto` takes where a proof is in reach, and `local`.

        Both combine the subsystems' own probabilities, so a joint chain gets the general solvers.
        """
        if needs_a_joint_chain(self.plant.subsystems, self.system):
            return []
        why_not = objection(self.plant, self.ranking)
        in_reach = is_in_reach(self.plant, self.system)
        apart = "" if why_not else self.criteria().apart
        why_not_local = why_not or (apart and f"it takes no goal on the {apart}")
        if self.system.adds_capacities:
            why_not_local = "it takes demand_levels only for subsystems in series"
        return [
            Solver("exact", "reliopt.redundancy.solvers.exact", why_not, in_reach or bool(apart)),
            Solver("local", "reliopt.redundancy.solvers.local.search", why_not_local),
        ]

    def leanest(self) -> Floats:
        """The design with no spares that takes least of the limited resources."""
        return self.plant.leanest(1 / self._ceilings.clip(1e-100))

    @functools.cached_property
    def _operators(self) -> "BlindOperators | GuidedOperators":
        """Guided operators, where the goals and the plant allow lists of the best options."""
        blind = BlindOperators(self.plant, self._ceilings)
        is_joint = needs_a_joint_chain(self.plant.subsystems, self.system)
        if is_joint or self.system.adds_capacities or objection(self.plant, self.ranking):
            return blind
        from reliopt.redundancy.genetic.guided import GuidedOperators, affordable_lists

        criteria = self.criteria()
        lists = affordable_lists(self.periods, criteria)
        return GuidedOperators(self.plant, self.system, criteria, lists, blind) if lists else blind

    def start(self, count: int, rng: np.random.Generator) -> Floats:
        """Designs that use the resources well, each within their limits if it can be."""
        return self.repair(self._operators.start(count, rng), rng)

    def cross(self, firsts: Floats, seconds: Floats, rng: np.random.Generator) -> Floats:
        """Children that take each whole subsystem from either parent."""
        return self._operators.cross(firsts, seconds, rng)

    def mutate(self, designs: Floats, rng: np.random.Generator) -> Floats:
        """Designs in which a few subsystems have traded resources."""
        return self._operators.mutate(designs, rng)

    def repair(self, designs: Floats, rng: np.random.Generator) -> Floats:
        """Take spares from designs until they are within the limits on resources."""
        return trimmed(self.plant, designs, self._ceilings, rng)

    def flaw(self, design: Floats) -> str:
        """Names a subsystem that cannot carry its demand even while all its units work."""
        for genes in self.plant.with_demands:
            if not genes.subsystem.can_work(genes.decode(design[None]).counts)[0]:
                return f"subsystem {quote(genes.subsystem.name)} cannot carry its demand"
        return ""

    def infeasibility_proof(self) -> InfeasibilityProof | None:
        """A proof that even the least that any design needs of a resource is too much."""
        resources = self.plant.resources
        for name, ceiling, weights in zip(
            resources, self._ceilings, np.eye(len(resources)), strict=True
        ):
            if ceiling == math.inf:
                continue
            design = self.plant.leanest(weights)
            if (least := self.plant.totals(self.plant.decode(design[None]))[name][0]) > ceiling:
                reason = (
                    f"The {name} must be {self.goals.limits[name]}, "
                    f"but the least that any design needs is {show(least)}."
                )
                return InfeasibilityProof(
                    reason, design, self.objective.evaluate_fully(design, Effort())
                )
        return self._proof_by_other_events()

    def _proof_by_other_events(self) -> InfeasibilityProof | None:
        """A proof that the other events of a tree alone break the limit on its risk."""
        system, ranking, weights = self.system, self.ranking, self.period.weights
        if not len(system.others_up) or not system.is_coherent:
            return None
        perfect = np.ones((system.subsystems, len(weights)))
        least = float(system.probabilities(perfect, 0 * perfect)[1] @ weights)
        if least <= ranking.ceiling(ranking.down) * (1 + 1e-9):
            return None
        reason = (
            f"Even with subsystems that never fail, the other events of the tree leave an "
            f"{ranking.down} of {show(least)}, which is beyond the limit."
        )
        design = self.leanest()
        return InfeasibilityProof(reason, design, self.objective.evaluate_fully(design, Effort()))

    def explain(self, design: Floats, effort: Effort) -> Explanation:
        """The figures of each subsystem, the costs by part, and notes on what the model assumes."""
        period, held = self._shown_period, self.plant.decode(design[None])
        chances = profiles(period, held)
        tables, notes = {"subsystems": subsystem_rows(period, held, chances)}, []
        capped = len(self.goals.objectives) == 1 and self.plant.has_default_caps
        if capped or isinstance(period, LongRun):
            evaluation = self.objective.evaluate_fully(design, Effort())
            if isinstance(period, LongRun):
                tables["costs"] = cost_rows(period, self.totals, held, evaluation.metrics)
            if capped and (most := self.binding_max_units([evaluation])):
                cause = f"Without max_units, no subsystem got more than {most} units"
                notes.append(f"{cause}; more may do better.")
        if (made := self.production) and made.demand.partial_output and made.is_in_reach:
            tables["output"] = made.output_rows(held)
        notes += filter(None, [common_cause_note(period, held, chances)])
        notes += filter(None, [constant_rate_note(period, held, chances)])
        return Explanation({name: rows for name, rows in tables.items() if rows}, notes)

    def binding_max_units(self, found: Sequence[Evaluation]) -> int:
        """A default max_units that may have kept out a design better than these; else 0."""
        return binding_default(self.totals, self.period, self.ranking, found)

    def range_limit(self) -> str:
        most = self.binding_max_units([])
        return f"Give max_units to try more than {most} units in a subsystem." if most else ""
