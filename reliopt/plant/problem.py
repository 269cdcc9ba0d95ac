"""The `plant` kind: which units, crews, spares, tanks and maintenance a plant should have."""

from collections.abc import Mapping, Sequence

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import show
from reliopt.core.goals import Goals
from reliopt.core.objective import Effort, Stage
from reliopt.core.problem import Explanation, InfeasibilityProof, Problem
from reliopt.core.solver import Solver
from reliopt.core.stops import OutOfTime
from reliopt.core.types import Limits, MetricNames, Preference, StructureLike, TableLike
from reliopt.files.designs import Design, read_design
from reliopt.files.inputs.help import with_inputs
from reliopt.files.reading.keys import key_names, with_keys
from reliopt.files.reading.session import Reading
from reliopt.files.reading.uncertain_uses import require_certain
from reliopt.petri.problem import PetriProblem
from reliopt.plant.choices import Choices
from reliopt.plant.designs import PlantFormat
from reliopt.plant.explanation import explain
from reliopt.plant.inputs.checks import check_size, events_in_a_run, misplaced_columns
from reliopt.plant.inputs.declarations import TABLES
from reliopt.plant.inputs.reading import read_plant
from reliopt.plant.net import build_net
from reliopt.plant.objective import PlantObjective
from reliopt.plant.operators import crossed, mutated, scattered

_ROUNDING = 1e-9
_UNPRICED = "There is no production_value, so the life-cycle cost leaves out the lost production."

_CHOSEN = ("horizon", "every", "replacement_age", "opportunity_age", "volume", "count", "stock")


@with_inputs(TABLES)
class PlantProblem(Problem):
    """Production availability: the units, crews, spares, tanks and maintenance of a whole plant.

    Any count, stock, volume, age or interval may be a list to choose from. Its first value is that
    of the plant as it stands. The metrics are `production_availability`, `availability`,
    `lost_production`, `stops`, `cost` and `life_cycle_cost`.

    Parameters
    ----------
    components : list of dict, data frame or path
        The components of each subsystem. A row may also give one failure mode.
    modes, crews, parts, tanks, turnarounds : list of dict, data frame or path, optional
        The other tables.
    demand_levels : list of dict, data frame or path, optional
        A load that changes, in place of the key `demand`.
    structure : str or dict, default "series"
        How the flow passes the subsystems: nested blocks ``{"series": [...]}``,
        ``{"parallel": [...]}`` and ``{"k": 2, "of": [...]}``; ``{"cut_sets": [...]}``; or
        ``{"source": ..., "sink": ...}`` for subsystems that each have a `source` and a `target`.
    minimize, maximize : str or list of str, optional
        The metrics to optimise. Two or more in all give a Pareto front.
    limits : dict, optional
        For any metric, ``{"min": ...}``, ``{"max": ...}`` or both.
    preference : dict, optional
        A weight for each objective, by which one design is picked from the front.
    columns : dict, optional
        The heading that each of our columns has in the input: ``{"component": "Tag"}``.
    defaults : dict, optional
        A value for each column that fills the rows which lack it: ``{"mttr": 24}``.
    time_unit : str, optional
        The unit of plain numbers and of the results, such as "hours". Inputs that name another are
        converted to it.
    ignore : str or list of str, optional
        The headings of columns to pass over, or "unused" for all that name no input.
    **keys
        The same as `defaults`, one by one: ``horizon=175200, demand=100``.

    Raises
    ------
    InputError
        If a table cannot be used, a mode names an unknown crew or part, a tank stands in a loop,
        or no design can meet the demand.

    Examples
    --------
    A third pump of half the capacity pays for itself:

    >>> import reliopt
    >>> from reliopt.plant import PlantProblem
    >>> pumps = {"subsystem": "pumping", "component": "pump", "count": [2, 3, 4], "capacity": 50}
    >>> problem = PlantProblem(
    ...     [pumps | {"cost": 1e5, "mtbf": 1000, "mttr": 40}],
    ...     demand=100,
    ...     horizon=87600,
    ...     production_value=1,
    ...     minimize="life_cycle_cost",
    ... )
    >>> reliopt.solve(problem).design
    [{'name': 'pumping', 'setting': 'count', 'value': 3}]
    """

    kind = "plant"
    tables = TABLES

    def __init__(
        self,
        components: TableLike,
        *,
        modes: TableLike | None = None,
        crews: TableLike | None = None,
        parts: TableLike | None = None,
        tanks: TableLike | None = None,
        turnarounds: TableLike | None = None,
        demand_levels: TableLike | None = None,
        structure: StructureLike | None = None,
        minimize: MetricNames = None,
        maximize: MetricNames = None,
        limits: Limits = None,
        preference: Preference = None,
        columns: Mapping[str, str] | None = None,
        defaults: Mapping[str, object] | None = None,
        time_unit: str | None = None,
        ignore: str | Sequence[str] | None = None,
        **keys: object,
    ) -> None:
        goals = Goals.stated(
            minimize=minimize, maximize=maximize, limits=limits, preference=preference
        )
        known = key_names(each for inputs in TABLES.values() for each in inputs)
        defaults = with_keys(defaults, keys, known, PlantProblem)
        given = (components, modes, crews, parts, tanks, turnarounds, demand_levels)
        with Reading(TABLES, columns=columns, ignore=ignore, defaults=defaults) as reading:
            tables = {
                name: reading.table(name, source)
                for name, source in zip(TABLES, given, strict=True)
                if name == "components" or not _is_left_out(source)
            }
            for table in tables.values():
                require_certain(table, _CHOSEN, "it is chosen")
            self.plant, unit, files = read_plant(tables, structure, time_unit)
            reading.doubt(misplaced_columns(reading))
            events = events_in_a_run(self.plant)
            check_size(events)
        self.choices = Choices(self.plant)
        self.simulation = PlantObjective(self.choices, events)
        super().__init__(self.simulation, self.choices.space, **goals.to_dict())
        self.format: PlantFormat = PlantFormat(self.choices, unit)
        self.files += dict.fromkeys([*reading.files, *files])

    def to_petri(self, design: Design | None = None, *, long_run: bool = False) -> PetriProblem:
        """Express one design of the plant as a Petri net, which is slower to simulate.

        Parameters
        ----------
        design : Result, list of dict, data frame or path, optional
            By default, the plant as it stands.
        long_run : bool, default False
            Whether to give the steady state in place of the horizon. It is solved exactly if all
            times are exponential. `lost_production` and `stops` are then for each unit of time,
            and there is no `life_cycle_cost`.

        Returns
        -------
        PetriProblem
            A net with the plant's metrics, and with no variables or goals.

        Raises
        ------
        InputError
            If the design has a feature that no net states exactly, such as a tank.

        Examples
        --------
        >>> import reliopt
        >>> from reliopt.plant import PlantProblem
        >>> pump = {"subsystem": "pumping", "component": "pump", "count": 1, "capacity": 50}
        >>> plant = PlantProblem([pump | {"mtbf": 900, "mttr": 100}], demand=50, horizon=8760)
        >>> round(reliopt.evaluate(plant.to_petri(long_run=True)).metrics["availability"], 9)
        0.9
        """
        genes = self.choices.today if design is None else read_design(self, design)
        return build_net(self.choices, genes, long_run)

    def plain_designs(self) -> list[Floats]:
        return [self.choices.today]

    def solvers(self) -> list[Solver]:
        module = "front" if len(self.goals.objectives) > 1 else "local"
        return [Solver("local", f"reliopt.plant.solvers.{module}", tuning=["islands"])]

    def start(self, count: int, rng: np.random.Generator) -> Floats:
        return scattered(self.choices, count, rng)

    def cross(self, firsts: Floats, seconds: Floats, rng: np.random.Generator) -> Floats:
        return crossed(self.choices, firsts, seconds, rng)

    def mutate(self, designs: Floats, rng: np.random.Generator) -> Floats:
        return mutated(self.choices, designs, rng)

    def repair(self, designs: Floats, rng: np.random.Generator) -> Floats:
        return self.choices.canonical(self.space.snap(designs))

    def infeasibility_proof(self) -> InfeasibilityProof | None:
        """A proof that even the cheapest design costs more to buy than a limit allows."""
        design = self.choices.cheapest()
        least = self.choices.cost(self.choices.configuration(design))
        for metric in ("cost", "life_cycle_cost"):
            if least * (1 - _ROUNDING) > self.ranking.ceiling(metric):
                reason = (
                    f"The {metric} must be {self.goals.limits[metric]}, "
                    f"but the cheapest design costs {show(least)} to buy."
                )
                effort = self.objective.effort(Stage.REPORT)
                try:
                    evaluation = self.objective.evaluate_fully(design, effort)
                except OutOfTime:
                    return None
                return InfeasibilityProof(reason, design, evaluation)
        return None

    def explain(self, design: Floats, effort: Effort) -> Explanation:
        tables, notes = explain(self.format, self.simulation, design, effort)
        is_minimised = ("life_cycle_cost", 1) in self.ranking.aims
        if is_minimised and not self.plant.production_value:
            return Explanation(tables, [_UNPRICED, *notes])
        return Explanation(tables, notes)


def _is_left_out(table: object) -> bool:
    return table is None or (isinstance(table, list) and not table)
