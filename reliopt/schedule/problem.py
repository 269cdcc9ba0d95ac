"""The `schedule` kind: when to renew each unit."""

import datetime
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import Field

from reliopt._support.arrays import Floats
from reliopt._support.draws import new_stream
from reliopt.core.errors import warn
from reliopt.core.goals import Goals
from reliopt.core.objective import Effort
from reliopt.core.problem import Explanation, Problem
from reliopt.core.schema import Number, Schema, Whole
from reliopt.core.solver import Solver
from reliopt.core.types import Limits, MetricNames, Preference, StructureLike, TableLike
from reliopt.core.variables import Real, Space
from reliopt.files.inputs.help import with_inputs
from reliopt.files.reading.keys import key_names, with_keys
from reliopt.files.reading.session import Reading
from reliopt.files.reading.uncertain_uses import drawn_key, require_certain
from reliopt.petri.problem import PetriProblem
from reliopt.schedule.designs import ScheduleFormat
from reliopt.schedule.explanation import explain_plan
from reliopt.schedule.inputs import TABLES, read_calendar, read_fleet, with_resources
from reliopt.schedule.moves import Timing, move_each, reach_of, timing_of
from reliopt.schedule.net import build_net
from reliopt.schedule.objective import ScheduleObjective
from reliopt.schedule.starts import even_scenarios, own_best_starts, scattered


class _Options(Schema):
    """The arguments that are not tables, checked."""

    horizon: Annotated[Number, Field(ge=1e-100, le=1e100)]
    possession_cost: Annotated[Number, Field(ge=0, le=1e100)]
    resources: dict[str, Annotated[Whole, Field(ge=0, le=10**9)]] = Field(default_factory=dict)


@with_inputs(TABLES)
class ScheduleProblem(Problem):
    """Maintenance scheduling: when to renew each of some deteriorating units that share crews.

    A unit reaches its trigger, and later becomes unacceptable. It asks for its resources at its
    planned start or when it becomes unacceptable, whichever is first, and is renewed once. The
    metrics are `cost`, its parts `possession`, `unacceptable`, `early` and `deviation`, and
    `availability`.

    Parameters
    ----------
    units : list of dict, data frame or path
        The table of the units, with how many of each resource each needs.
    horizon : float
        The end of the plan.
    possession_cost : float
        The cost of each unit of time for which the system is down.
    resources : dict, optional
        How many there are of each: ``{"crew": 4}``.
    structure : str or dict, default "series"
        When the system is down: ``{"cut_sets": [...]}``; ``{"path_sets": [...]}``; nested blocks
        ``{"series": [...]}``, ``{"parallel": [...]}`` and ``{"k": 2, "of": [...]}``;
        ``{"source": ..., "sink": ...}`` for units that each have a `source` and a `target`; or
        ``{"tree": ...}`` with the file or the rows of a fault tree. A unit takes the place of the
        basic event of its name, and the other events keep their probabilities.
    start_date : date or str, optional
        The day on which the plan begins. Times are then days, and starts may be dates.
    minimize, maximize : str or list of str, optional
        The metrics to optimise. Two or more in all give a Pareto front.
    limits : dict, optional
        For any metric, ``{"min": ...}``, ``{"max": ...}`` or both.
    preference : dict, optional
        A weight for each objective, by which one design is picked from the front.
    columns : dict, optional
        The heading that each of our columns has in the input: ``{"unit": "Section"}``.
    defaults : dict, optional
        A value for each column that fills the rows which lack it: ``{"crew": 1}``.
    time_unit : str, optional
        The unit of plain numbers and of the results, such as "days". Inputs that name another are
        converted to it.
    ignore : str or list of str, optional
        The headings of columns to pass over, or "unused" for all that name no input.
    **keys
        The same as `defaults`, one by one: ``crew=1``.

    Raises
    ------
    InputError
        If the table cannot be used, a unit needs more of a resource than there is, or the goals
        name a metric that there is not.

    Examples
    --------
    Two units are planned for one day, but B must wait 2 days for the only crew:

    >>> import reliopt
    >>> from reliopt.schedule import ScheduleProblem
    >>> times = dict(to_trigger=50, to_unacceptable=20, planned_duration=2, corrective_duration=5)
    >>> costs = dict(unacceptable_cost=30, early_cost=1, deviation_cost=4)
    >>> problem = ScheduleProblem(
    ...     [{"unit": "A", "crew": 1}, {"unit": "B", "crew": 1}],
    ...     defaults=times | costs,
    ...     horizon=100,
    ...     possession_cost=10,
    ...     resources={"crew": 1},
    ...     minimize="cost",
    ... )
    >>> plan = [{"unit": "A", "start": 60}, {"unit": "B", "start": 60}]
    >>> metrics = reliopt.evaluate(problem, plan).metrics
    >>> metrics["possession"], metrics["deviation"]
    (40.0, 8.0)
    """

    kind = "schedule"
    tables = TABLES

    def __init__(
        self,
        units: TableLike,
        *,
        horizon: float | None = None,
        possession_cost: float | str | None = None,
        resources: Mapping[str, int] | None = None,
        structure: StructureLike | None = None,
        start_date: datetime.date | str | None = None,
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
        possession_cost = drawn_key("possession_cost", possession_cost)
        given = _Options.given(
            horizon=horizon, possession_cost=possession_cost, resources=resources
        )
        declared = with_resources(given.resources)
        defaults = with_keys(defaults, keys, key_names(declared["units"]), ScheduleProblem)
        calendar = read_calendar(given.horizon, start_date)
        with Reading(declared, columns=columns, ignore=ignore, defaults=defaults) as reading:
            if given.possession_cost:
                reading.money_keys.append("possession_cost")
            table = reading.table("units", units)
            rules = ["earliest", "latest", *given.resources]
            require_certain(table, rules, "it is a rule of the schedule")
            self.fleet = read_fleet(
                table, given.resources, structure, given.possession_cost, calendar, time_unit
            )
        self.simulation = ScheduleObjective(self.fleet)
        windows = zip(self.fleet.units, self.fleet.windows.tolist(), strict=True)
        space = Space({unit: Real(*window) for unit, window in windows})
        super().__init__(self.simulation, space, **goals.to_dict())
        self.format = ScheduleFormat(space, self.fleet, self.simulation, table.time_unit)
        for name, needs in zip(given.resources, self.fleet.needs.T, strict=True):
            if not needs.any():
                warn(f"no unit needs the resource {name}")
        self.files += dict.fromkeys([*reading.files, *self.fleet.structure.files])

    def to_petri(self) -> PetriProblem:
        """Express the schedule as a Petri net, which is slower to simulate.

        Returns
        -------
        PetriProblem
            A net with the same metrics and goals. Its variables are `start_1`, `start_2` and so
            on, in the order of the units.

        Examples
        --------
        >>> import reliopt
        >>> reliopt.load(reliopt.copy_example("zhang")).to_petri().kind
        'petri'
        """
        return build_net(self.fleet, **self.goals.to_dict())

    def solvers(self) -> list[Solver]:
        plain = len(self.goals.objectives) == 1 and not self.goals.limits
        objection = "" if plain else "it takes one objective and no limits"
        return [
            Solver(
                "local",
                "reliopt.schedule.solvers.local",
                objection,
                True,
                ["population", "islands"],
                1,
            )
        ]

    def start(self, count: int, rng: np.random.Generator) -> Floats:
        own_best = own_best_starts(self.fleet, even_scenarios(self.fleet, 256, rng))
        return scattered(self.fleet, own_best, count, rng)

    @cached_property
    def timing(self) -> Timing:
        return timing_of(self.fleet)

    def cross(self, firsts: Floats, seconds: Floats, rng: np.random.Generator) -> Floats:
        """Each first plan with the starts that the second has in a stretch of time.

        Units that start together therefore stay together.
        """
        cuts = np.take_along_axis(seconds, rng.integers(len(self.space), size=(len(seconds), 2)), 1)
        cuts.sort()
        return np.where((cuts[:, :1] <= seconds) & (seconds <= cuts[:, 1:]), seconds, firsts)

    def mutate(self, designs: Floats, rng: np.random.Generator) -> Floats:
        """Each plan after a few random moves of the local search."""
        plans = np.array(designs, float, order="C")
        if len(plans):
            move_each(self.timing, plans, new_stream(rng), reach_of(self.timing, plans))
        return plans

    def explain(self, design: Floats, effort: Effort) -> Explanation:
        return explain_plan(self.fleet, self.simulation, design, effort)
