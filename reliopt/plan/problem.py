"""The `plan` kind: in which periods to do each task."""

import datetime
import itertools
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError
from reliopt.core.goals import Goals
from reliopt.core.objective import Effort, Evaluation
from reliopt.core.problem import Explanation, Problem
from reliopt.core.result import Result
from reliopt.core.solver import Solver
from reliopt.core.types import Limits, MetricNames, Preference, StructureLike, TableLike
from reliopt.files.inputs.help import with_inputs
from reliopt.files.reading.keys import with_keys
from reliopt.plan import explanation
from reliopt.plan.bounds import simple_bounds
from reliopt.plan.breaches import Breaches
from reliopt.plan.designs import PlanFormat
from reliopt.plan.genes import encode, space_of
from reliopt.plan.greedy import greedy_starts
from reliopt.plan.inputs.declarations import KEYS, TABLES
from reliopt.plan.inputs.reading import Reader
from reliopt.plan.inputs.times import read_calendar
from reliopt.plan.means import failure_arrays, means_over_builds, with_failure_arrays
from reliopt.plan.model import BUDGET, COST
from reliopt.plan.objective import PlanObjective
from reliopt.plan.outcome import Outcome
from reliopt.plan.paths import own_best
from reliopt.plan.programme import tables as programme
from reliopt.plan.programme.backlog import RULES, by_rule, due_periods
from reliopt.plan.reach import local_objection, prices_objection, solvers_of
from reliopt.plan.supply import PEAK

if TYPE_CHECKING:
    from reliopt.plan.breeding import Breeder

_MOST_BREACHES_TOLD = 3

_CELLS_AT_ONCE = 2_000_000


@with_inputs(TABLES)
class PlanProblem(Problem):
    """Maintenance planning: in which periods of a calendar to do each task, within hard limits.

    The metrics are `cost` and `stops`; with units and loads, `squared_reserve`, `reserve_margin`,
    `lole` and `unserved_energy`; with a structure, `unavailability` and `peak_unavailability`; in a
    capital programme, `expected_failures`; and for RTE's files, `risk`. None is simulated. Periods
    count from 1, and any may be given as a date.

    Parameters
    ----------
    tasks : list of dict, data frame, path or Result
        The table of tasks, with each one's need of each resource. Or one of RTE's JSON files,
        which holds the whole plan. Or the result of a policy, whose table `tasks` is read.
    periods : int, list of dict, data frame or path
        How many there are; or a table with a row for each, which may give any resource's limit.
    start_date : date or str, optional
        The first day of period 1.
    period_length : {"day", "workday", "week", "month", "quarter", "year"}, optional
        It is needed for dates, and for times that have a unit.
    closed : list, optional
        Periods or dates in which no work is under way, such as holidays.
    resources : dict, optional
        The most of each in a period: ``{"crew": 6}``.
    setup_cost : float or dict, optional
        For each period in which any task of a group is under way; one figure, or one by group.
    budget : float or list of float, optional
        The most that the work which starts in a period may cost: one figure, or one for each.
    discount_rate : float or str, optional
        It makes `cost` a present value. A plain 0.05 divides the costs of each year by 1.05 more
        than those of the year before. A rate with a unit, such as "5%/year", is continuous.
    units : list of dict, data frame or path, optional
        The table of the units that tasks take out of service.
    loads : list of dict, data frame or path, optional
        The table of the loads that the units must carry.
    load : float, optional
        One load for all periods.
    structure : str or dict, optional
        When the system of the units is down, in any form that `RedundancyProblem` takes.
    fixed : list of dict, data frame or path, optional
        The table of work that stays as it is, such as an old design.
    fixed_until : int, date or str, optional
        Keep only the rows of `fixed` that start by this period, and start nothing else by then.
    minimize, maximize : str or list of str, optional
        The metrics to optimise. Two or more in all give a Pareto front.
    limits : dict, optional
        For any metric, ``{"min": ...}``, ``{"max": ...}`` or both.
    preference : dict, optional
        A weight for each objective, by which one design is picked from the front.
    columns : dict, optional
        The heading that each of our columns has in its table: ``{"task": "Job"}``.
    defaults : dict, optional
        A value for each column of the tasks or units that fills the rows which lack it.
    ignore : str or list of str, optional
        The headings of columns to pass over, or "unused" for all that name no input.
    time_unit : str, optional
        The unit of the plain numbers that say how things fail and are mended, such as "hours".
    **keys
        The same as `defaults`, one by one: ``last_done=0``.

    Raises
    ------
    InputError
        If a table cannot be used, tasks wait for each other in a cycle, a task has no possible
        start, or the goals name a metric that there is not.

    Examples
    --------
    The filter is changed early, as that shares the stops for the oil:

    >>> import reliopt
    >>> from reliopt.plan import PlanProblem
    >>> tasks = [dict(task="oil", every=4, cost=50), dict(task="filter", every=5, cost=20)]
    >>> problem = PlanProblem(tasks, periods=10, setup_cost=100, last_done=0, minimize="cost")
    >>> result = reliopt.solve(problem)
    >>> result.status, result.metrics
    ('optimal', {'cost': 340, 'stops': 2})
    """

    kind = "plan"
    tables = TABLES
    every_design_is_valid = False

    def __init__(
        self,
        tasks: TableLike | Result,
        *,
        periods: int | TableLike | None = None,
        start_date: datetime.date | str | None = None,
        period_length: str | None = None,
        closed: Sequence[int | datetime.date | str] | None = None,
        resources: Mapping[str, float] | None = None,
        setup_cost: float | str | Mapping[str, float | str] | None = None,
        budget: float | Sequence[float] | None = None,
        discount_rate: float | str | None = None,
        units: TableLike | None = None,
        loads: TableLike | None = None,
        load: float | None = None,
        structure: StructureLike | None = None,
        fixed: TableLike | None = None,
        fixed_until: int | datetime.date | str | None = None,
        minimize: MetricNames = None,
        maximize: MetricNames = None,
        limits: Limits = None,
        preference: Preference = None,
        columns: Mapping[str, str] | None = None,
        defaults: Mapping[str, object] | None = None,
        ignore: str | Sequence[str] | None = None,
        time_unit: str | None = None,
        **keys: object,
    ) -> None:
        goals = Goals.stated(
            minimize=minimize, maximize=maximize, limits=limits, preference=preference
        )
        fillable = [*KEYS, *(resources if isinstance(resources, Mapping) else ())]
        if BUDGET in fillable and budget is not None:  # it fills the needs of that resource
            keys[BUDGET], budget = budget, None
        given = {
            "tasks": tasks,
            "periods": periods,
            "resources": resources,
            "setup_cost": setup_cost,
            "budget": budget,
            "discount_rate": discount_rate,
            "units": units,
            "loads": loads,
            "load": load,
            "structure": structure,
            "closed": closed,
            "fixed": fixed,
            "fixed_until": fixed_until,
            "columns": columns,
            "defaults": with_keys(defaults, keys, fillable, PlanProblem) or None,
            "ignore": ignore,
            "time_unit": time_unit,
        }
        reader = Reader(given, read_calendar(start_date, period_length), goals.metrics)
        self.plan = reader.read()
        self.evaluator = PlanObjective(self.plan)
        space = space_of(self.plan.tasks, self.evaluator.paths)
        super().__init__(self.evaluator, space, **goals.to_dict())
        self.format = PlanFormat(space, self.evaluator)
        self.files += reader.files
        self._curved = reader.curved
        self._rounding_notes = reader.rounding_notes
        self._notes: list[str] = []

    def averaged(self) -> Self | None:
        """The means are exact if each task and each unit has one uncertain figure beside prices."""
        curved = self._curved.separable(self.figures, PEAK in self.goals.metrics)
        if curved is None:
            return None
        problem = self.at_means()
        if not curved:
            return problem
        try:
            means = means_over_builds(self, curved, lambda build: failure_arrays(build.plan))
        except InputError:  # a node of the quadrature lies further out than any draw
            return None
        problem.plan = with_failure_arrays(self.plan, means)
        problem.objective = problem.evaluator = PlanObjective(problem.plan)
        problem.format = PlanFormat(self.space, problem.evaluator)
        vars(problem).pop("_breeder", None)
        problem.set_goals(self.goals)
        if PEAK in self.plan.metrics and any(self._curved.of_units):
            problem._notes = [f"The {PEAK} is the greatest of the periods' means."]
        return problem

    def solvers(self) -> list[Solver]:
        """`lagrangian` for a large programme, `exact` where a bound is in reach, and `local`."""
        return solvers_of(self.plan, self.evaluator.paths, self.goals)

    def simple_bounds(self) -> dict[str, float]:
        """For each objective that has one, a value that no plan beats."""
        return simple_bounds(self.plan, self.evaluator.paths, self.goals)

    def bounds(self, best: Evaluation | None, seconds: float) -> dict[str, float]:
        return self.simple_bounds()

    def first_plan(self) -> Floats:
        """Each task where it would be best by itself, and else at random."""
        risk, paths = self.plan.risk, self.evaluator.paths
        noise = 1e-9 * np.random.default_rng(0).random(paths.allowed.shape)
        return encode(self.plan.tasks, own_best(paths, risk.means if risk else noise, 1.0)[0])

    def starts_at_once(self) -> int:
        """A start takes time in proportion to the tasks and the periods."""
        return max(_CELLS_AT_ONCE // self.plan.tasks.fixed.size, 1)

    def plain_designs(self) -> list[Floats]:
        """The plans of two rules of thumb: the greedy one, and each task when it falls due.

        A capital programme has its own two: replacing by age, and by risk for the money.
        """
        plan, paths = self.plan, self.evaluator.paths
        if plan.is_programme and not prices_objection(plan, self.goals):
            due = due_periods(plan, paths)
            return [encode(plan.tasks, by_rule(plan, paths, due, rule)) for rule in RULES]
        return [
            encode(plan.tasks, rule(plan, paths)) for rule in (greedy_starts, explanation.when_due)
        ]

    @cached_property
    def _breeder(self) -> "Breeder":
        from reliopt.plan.breeding import Breeder

        return Breeder(self.evaluator, self.first_plan())

    def start(self, count: int, rng: np.random.Generator) -> Floats:
        """Plans that keep the rules of each task, after a short walk of the local search."""
        designs = self._breeder.scattered(count, rng)
        return self._breeder.settled(designs, self.ranking, rng) if self._can_walk else designs

    def cross(self, firsts: Floats, seconds: Floats, rng: np.random.Generator) -> Floats:
        """Each first plan with some tasks, or a stretch of time, as the second has them."""
        return self._breeder.crossed(firsts, seconds, rng)

    def mutate(self, designs: Floats, rng: np.random.Generator) -> Floats:
        """Each plan after a random move of the local search, and a few that mend and improve it."""
        if not self._can_walk:
            return super().mutate(designs, rng)
        return self._breeder.mutated(designs, self.ranking, rng)

    def repair(self, designs: Floats, rng: np.random.Generator) -> Floats:
        """The plans most like these that keep the rules of each task."""
        return self._breeder.repaired(designs, rng)

    @property
    def _can_walk(self) -> bool:
        return bool(self.goals.objectives) and not local_objection(self.goals)

    def breaches(self, design: Floats) -> Breaches:
        """The hard limits that a design breaks."""
        return self.evaluator.breaches(self.evaluator.outcome(design))

    def flaw_size(self, design: Floats) -> float:
        return self.evaluator.flaw_size(design)

    def flaw(self, design: Floats) -> str:
        if not self.flaw_size(design):
            return ""
        breaches = self.breaches(design)
        told = [each.sentence for each in itertools.islice(breaches, _MOST_BREACHES_TOLD + 1)]
        if len(told) > _MOST_BREACHES_TOLD:
            told[-1] = "the table breaches lists more"
        return "; ".join(told)

    def _keeps_limits(self, outcome: Outcome) -> bool:
        metrics = Evaluation(outcome.metrics(self.goals.metrics))
        return not (self.evaluator.breaches(outcome).size or self.ranking.missed(metrics))

    def explain(self, design: Floats, effort: Effort) -> Explanation:
        """The work list, the figures of each period, and what the plan breaks or saves."""
        plan, breaches = self.plan, self.breaches(design)
        outcome = breaches.outcome
        tables = {
            "work": explanation.work_rows(outcome),
            "periods": explanation.period_rows(outcome),
            "costs": explanation.cost_rows(outcome),
            "breaches": explanation.breach_rows(breaches),
        }
        planned = outcome.metrics(self.goals.metrics or plan.metrics[:1])
        missed = self.ranking.missed(Evaluation(planned))
        notes = explanation.worst_period_notes(outcome, missed, self.goals.limits)
        if plan.is_programme:
            own = programme.explained(outcome, self.evaluator.paths, self._keeps_limits)
            tables |= own.tables
            notes += [*own.notes, *explanation.run_down_note(plan)]
        if breaches.size or missed:
            notes += self._rounding_notes
        if breaches.size:
            notes += explanation.overdue_note(breaches)
        elif not (plan.risk or missed or plan.is_programme):
            due = Outcome(plan, explanation.when_due(plan, self.evaluator.paths))
            planned, usual = (each.metrics([COST, *planned]) for each in (outcome, due))
            is_valid = self._keeps_limits(due)
            tables["savings"], saved = explanation.savings(self.goals, planned, usual, is_valid)
            notes += saved + explanation.run_down_note(plan)
        return Explanation(
            {name: rows for name, rows in tables.items() if rows}, notes + self._notes
        )
