"""The `policy` kind: when to replace, overhaul or inspect each asset."""

import functools
import inspect
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.garbage import gc_paused
from reliopt.core.errors import InputError
from reliopt.core.goals import Goals
from reliopt.core.objective import Effort
from reliopt.core.problem import Explanation, Problem
from reliopt.core.solver import Solver
from reliopt.core.types import Limits, MetricNames, Preference, TableLike
from reliopt.files.inputs.help import with_inputs
from reliopt.files.reading.session import Reading
from reliopt.files.reading.uncertain_uses import require_certain
from reliopt.models.lifetime.degradation.measurements import DegradationPath, read_paths
from reliopt.models.lifetime.parameters import parameter_inputs
from reliopt.models.lifetime.reading import warn_of_power_law
from reliopt.policies.arguments import (
    check_keys,
    own_inputs,
    policy_class,
    read_assets,
    strategy_name,
)
from reliopt.policies.base import FleetPolicy
from reliopt.policies.catalogue import built_in_policies
from reliopt.policies.custom.adapter import CustomPolicy
from reliopt.policies.declarations import (
    ASSET,
    BEST,
    FORECAST_KEYS,
    OF_TASKS,
    POLICY,
    STRATEGIES,
    TABLES,
)
from reliopt.policies.due import ages
from reliopt.policies.explanation import explain
from reliopt.policies.fleet import Fleet
from reliopt.policies.inputs import Inputs
from reliopt.policies.large import FleetSpace
from reliopt.policies.menu import other_policies
from reliopt.policies.metrics import NEARLY_CERTAIN
from reliopt.policies.objective import PolicyObjective
from reliopt.policies.operators import Operators
from reliopt.policies.policy import Policy
from reliopt.policies.proof import doubt_about_counts
from reliopt.policies.strategies.designs import format_of
from reliopt.policies.strategies.tasks import read_task_columns
from reliopt.policies.uncertain.averaged import AveragedPolicy
from reliopt.policies.uncertain.draws import FleetDraws
from reliopt.policies.uncertain.scenarios import FleetScenarios

_ROUNDING = 1e-12
_MOST_ENUMERATED = 5000  # settings of the counts of one asset, under a user's policy


@with_inputs(TABLES)
class PolicyProblem(Problem):
    """Tune a maintenance policy for one asset, or for each asset of a fleet.

    These are the built-in policies and their inputs. "The life" is lifetime, mtbf or failure_rate.
    "The costs" are preventive_cost and corrective_cost, and the optional preventive_duration,
    downtime_cost, and repair_time, corrective_duration or mttr.

    age-replacement
        Replace at failure or at an age.
        Inputs: the life, the costs, discount_rate.
    block-replacement
        Replace at failure and at fixed times.
        Inputs: the life, the costs.
    minimal-repair
        Repair failures to as bad as old, and replace at fixed times.
        Inputs: the life, the costs, discount_rate.
    imperfect-maintenance
        Make some imperfect overhauls, and then replace.
        Inputs: family, the life, the costs, overhaul_cost, overhaul_duration, max_overhauls,
        intervals, improvement, age_factor, hazard_factor, success, success_decay, success_age,
        mishap, life_factor, duration_factor, shock_rate, shock_damage, threshold, damage_factor.
    two-environments
        Overhaul periodically in one environment, and then in another.
        Inputs: the life, preventive_cost, corrective_cost, hazard_factor, lifetime_2,
        preventive_cost_2, corrective_cost_2, hazard_factor_2, gamma, max_periods.
    warranty
        Overhaul periodically until a warranty ends.
        Inputs: warranty, the life, lifetime_2, interaction, age_reduction, the costs.
    failure-finding
        Test a hidden function periodically.
        Inputs: the life, mttr, test_cost, corrective_cost, downtime_cost, demand_rate, demand_cost.
    on-condition
        Inspect periodically for a fault that shows some time before the failure.
        Inputs: the life, the costs, pf_interval, inspection_cost, detection.
    best
        Give each asset the cheapest strategy that its columns allow, or its own `policy`.
        Inputs: the life, the costs, pf_interval, inspection_cost, detection, hidden, test_cost,
        demand_rate, demand_cost.
    standby-line
        Choose how many machines share one standby.
        Inputs: failure_rate, mtbf, repair_rate, mttr, cycle_time, machines, max_machines.
    spares
        Choose the stock of spares for a period.
        Inputs: the life, period, units, underage_cost, overage_cost.
    service-life
        Readjust when the risk reaches the accepted one. It takes `readings`.
        Inputs: the life, risk, criterion.
    condition-based
        Inspect periodically, and replace from a level of wear. It takes `readings`.
        Inputs: lifetime, the costs, inspection_cost.
    adaptive
        Inspect and replace as each unit's own wear suggests. It takes `readings`.
        Inputs: lifetime, the costs, inspection_cost.

    Parameters
    ----------
    policy : str or type, optional
        The name of a built-in policy, as listed above, or a subclass of `Policy`. Without it,
        `assets` must have a column `policy`.
    assets : path, list of dict or data frame, optional
        A row for each asset, with its name in `asset` and any inputs. Without it there is one.
    minimize, maximize : str or list of str, optional
        The metrics to optimise. By default, the policy's usual goal, which is mostly the least
        `cost_rate`. Two or more in all give a Pareto front.
    limits : dict, optional
        For any metric, ``{"min": ...}``, ``{"max": ...}`` or both.
    preference : dict, optional
        A weight for each objective, by which one design is picked from the front.
    readings : path, list of dict or data frame, optional
        Readings of wear, for advice on units in service.
    columns : dict, optional
        For any column of `assets` or `readings`, the heading that it has in your table.
    ignore : str or list of str, optional
        The headings of columns to pass over, or "unused" for all that name no input.
    time_unit : str, optional
        The unit of plain times and of the results, such as ``"hour"``.
    **inputs
        The policy's inputs. With `assets`, each fills the rows that lack it. A `lifetime` is
        text such as ``"weibull(scale=1000, shape=2.5)"``, a `Fit` or a scipy distribution.
        The first three policies also say what is due, given `age`, or `installed` with
        `start_date`. Their forecast has `forecast_periods`, each of the length `forecast_period`.

    Raises
    ------
    InputError
        If an input is missing, unknown or out of range, or a goal names no metric of the policy.
    ObjectiveError
        If a policy of your own fails, or returns other metrics than it declares.

    Examples
    --------
    >>> import reliopt
    >>> problem = reliopt.policies.PolicyProblem(
    ...     "age-replacement",
    ...     lifetime="weibull(scale=1000, shape=2.5)",
    ...     preventive_cost=1,
    ...     corrective_cost=5,
    ... )
    >>> result = reliopt.solve(problem)
    >>> result.status, round(result.design[0]["interval"])
    ('optimal', 493)
    """

    kind = "policy"
    tables = TABLES
    objective: PolicyObjective

    @gc_paused()
    def __init__(
        self,
        policy: str | type[Policy] | None = None,
        assets: TableLike | None = None,
        *,
        minimize: MetricNames = None,
        maximize: MetricNames = None,
        limits: Limits = None,
        preference: Preference = None,
        readings: TableLike | None = None,
        columns: Mapping[str, str] | None = None,
        ignore: str | Sequence[str] | None = None,
        time_unit: str | None = None,
        **inputs: object,
    ) -> None:
        goals = Goals.stated(
            minimize=minimize, maximize=maximize, limits=limits, preference=preference
        )
        declared = policy_class(BEST if policy is None and assets is not None else policy)
        given = {key: value for key, value in inputs.items() if value is not None}
        own = own_inputs(declared, given)
        names_of_own = [each.name for each in own]
        tables = {"assets": [ASSET, *own, *parameter_inputs(*names_of_own)]}
        strategy = strategy_name(declared)
        if strategy:
            tables["assets"] += OF_TASKS
        if strategy == BEST:
            tables["assets"].append(POLICY)
        if strategy == BEST and policy is not None:
            given["policy"] = BEST
        if readings is not None:
            tables["readings"] = list(TABLES["readings"])
        forecast = {k: given.pop(k) for k in FORECAST_KEYS if k in given and k not in names_of_own}
        others = ["solver", *inspect.signature(PolicyProblem).parameters.keys() - {"inputs"}]
        check_keys(given, tables["assets"], declared.name, others)
        if assets is None:
            given.setdefault("asset", "1")

        with Reading(tables, columns=columns, ignore=ignore, defaults=given) as reading:
            table = read_assets(reading, assets, forecast)
            if not issubclass(declared, Policy):
                require_certain(table, ["age", "risk"], "it is known or chosen")
            reader = Inputs(table)
            self.time_unit = reader.settle_time_unit(time_unit, [*names_of_own, *forecast])
            names = table.unique_names("asset")
            if issubclass(declared, Policy):
                self.policy: FleetPolicy = CustomPolicy(declared, reader)
            else:
                self.policy = declared(reader)
            reading.doubt(reader.doubts)
            if strategy in STRATEGIES:
                reading.doubt(other_policies(table, strategy, reading))
            task_columns = read_task_columns(table, strategy) if strategy else None
            table.irrelevant = table.inputs.keys() - reader.asked
            today = ages.read_ages(reader) if self.policy.says_what_is_due else None
            paths = {} if readings is None else self._read_paths(reading, readings)

        objective = PolicyObjective(self.policy, reader)
        goals = _with_usual_goals(goals, self.policy)
        super().__init__(objective, FleetSpace(self.policy, names), **goals.to_dict())
        self.files += reading.files
        self.fleet = Fleet(
            names, reader, self.policy, objective, self.time_unit, paths, today, task_columns
        )
        self.format = format_of(self.space, self.fleet)
        if not self.policy.repairs_minimally:
            warn_of_power_law(table)
        self.policy.warn_of_inputs(table, goals.metrics)

    def _read_paths(self, reading: Reading, readings: TableLike) -> dict[str, DegradationPath]:
        if not self.policy.takes_readings or self.policy.watched_process() is None:
            takers = sorted(each.name for each in built_in_policies() if each.takes_readings)
            cause = f"readings need one process of wear, under {', '.join(takers)}"
            raise InputError(cause, key="readings")
        return read_paths(reading.table("readings", readings), self.time_unit)

    def set_goals(self, goals: Goals) -> None:
        """Where only counts are chosen, a limit gives way by the rounding of the sums."""
        super().set_goals(goals)
        if self.objective.has_counts_only:
            self.ranking.constraints = [
                constraint
                if self.objective.worst[constraint.metric] and constraint.scale > NEARLY_CERTAIN
                else constraint._replace(bound=constraint.bound + _ROUNDING * abs(constraint.bound))
                for constraint in self.ranking.constraints
            ]

    @property
    def _is_coupled(self) -> bool:
        """Whether the best choice for one asset depends on the choices for the others."""
        if len(self.fleet.names) == 1:
            return False
        return len(self.goals.objectives) > 1 or any(
            self.objective.worst[constraint.metric] != constraint.sign
            for constraint in self.ranking.constraints
        )

    @property
    def _shares_totals(self) -> bool:
        """Whether totals couple the assets, and any other goal wants the worst asset better."""
        goals = [*self.ranking.aims, *((c.metric, c.sign) for c in self.ranking.constraints)]
        ways = {self.objective.worst[metric] * sign for metric, sign in goals}
        return self._is_coupled and 0 in ways and -1 not in ways

    @property
    def lists_counts(self) -> bool:
        """Whether only counts are chosen, and each asset's settings are few enough to try."""
        if not self.objective.has_counts_only:
            return False
        settings = np.prod([each.high - each.low + 1 for each in self.policy.decisions], axis=0)
        return not self.policy.is_custom or bool(settings.max() <= _MOST_ENUMERATED)

    def range_limit(self) -> str:
        """Why a count beyond those that are tried may do better, if one may."""
        if not self.objective.has_counts_only:
            return ""
        has_confidence = any(each.confidence for each in self.goals.limits.values())
        is_drawn = any(has_confidence or not each.is_fitted for each in self.figures)
        for untried in self.policy.untried_counts(self.objective.assets):
            for asset in np.flatnonzero(untried.exists).tolist():
                beyond = self.policy.options(asset).max() > self.policy.decisions[0].high[asset]
                if self._is_coupled or beyond or is_drawn:
                    return self.policy.range_limit(asset)
        if self._is_coupled:
            return ""
        return doubt_about_counts(self.policy, len(self.fleet.names), self.ranking)

    def solvers(self) -> list[Solver]:
        """The search by prices or the one that takes each asset alone, with any objection to it."""
        if self._shares_totals:
            is_rough = self.policy.replications or (self.policy.is_custom and not self.lists_counts)
            name = "local" if is_rough else "exact"
            return [Solver(name, "reliopt.policies.solvers.budget.search")]
        several = len(self.goals.objectives) > 1
        if self.policy.is_custom:
            return [] if several or self._is_coupled else [self._solver_of_custom_policy()]
        objection = ""
        if self._is_coupled:
            objection = "it takes no front of worst assets, and no goal that wants one worse"
        if self.objective.replications:
            objection = "it takes one objective" if several else objection
            return [Solver("local", "reliopt.policies.solvers.grid_search", objection)]
        return [Solver("exact", "reliopt.policies.solvers.exact", objection)]

    def _solver_of_custom_policy(self) -> Solver:
        """Only trying every setting proves anything of a policy whose shape is not known."""
        if self.lists_counts:
            return Solver("exact", "reliopt.policies.solvers.exact")
        return Solver("local", "reliopt.policies.solvers.by_asset")

    def _fleet_at(self, values: Floats) -> Fleet:
        return self.rebuilt(values).fleet

    @functools.cached_property
    def _draws(self) -> FleetDraws:
        return FleetDraws(self.fleet, self.figures, self._fleet_at)

    def averaged(self) -> Self | None:
        """Each asset's means, by a quadrature over its own figures. Prices need none."""
        problem = self.at_means()
        vars(problem).pop("_operators", None)
        if not self._draws.curved_slots:
            return problem
        if self.policy.replications:
            return None
        try:
            problem.policy = policy = AveragedPolicy(self._draws)
        except InputError:  # a node of the quadrature lies further out than any draw
            return None
        problem.objective = PolicyObjective(policy, self.fleet.inputs)
        problem.space = FleetSpace(policy, self.fleet.names)
        problem.fleet = self.fleet._replace(policy=policy, objective=problem.objective)
        problem.format = format_of(problem.space, problem.fleet)
        problem.set_goals(self.goals)
        return problem

    def scenarios(self) -> FleetScenarios | None:
        """All the draws as one large fleet, where the policy has a formula."""
        return None if self.policy.replications else FleetScenarios(self._draws)

    def genes_in(self, build: Self, design: Floats) -> Floats:
        """The gene that stands for never is the top of a range, which moves with the life."""
        genes: Floats = build.objective.genes(self.objective.choices(design[None]))[0]
        return genes

    @functools.cached_property
    def _operators(self) -> Operators:
        return Operators(self.space, self.objective.is_interval)

    def start(self, count: int, rng: np.random.Generator) -> Floats:
        """Designs whose intervals are spread over their orders of magnitude."""
        return self._operators.start(count, rng)

    def cross(self, firsts: Floats, seconds: Floats, rng: np.random.Generator) -> Floats:
        """Children that take each whole asset from either parent, or blend the two."""
        return self._operators.cross(firsts, seconds, rng)

    def mutate(self, designs: Floats, rng: np.random.Generator) -> Floats:
        """Designs in which some intervals have changed by a factor, or some counts by a step."""
        return self._operators.mutate(designs, rng)

    @gc_paused()
    def explain(self, design: Floats, effort: Effort) -> Explanation:
        """The table of assets, the policy's further tables, and notes on the answer."""
        return explain(self.fleet, self.ranking, design, effort)


def _with_usual_goals(goals: Goals, policy: FleetPolicy) -> Goals:
    """The user's goals, with the policy's objective if they have none, and with its limits."""
    usual = Goals.stated(**policy.usual_goals)
    limits = usual.limits | goals.limits
    if goals.objectives:
        return goals.model_copy(update={"limits": limits})
    return usual.model_copy(
        update={"limits": limits, "preference": goals.preference or usual.preference}
    )
