"""The `policy` kind: when to replace, overhaul or inspect each asset."""

from collections.abc import Mapping

import numpy as np
from pydantic import Field

from reliopt._support.arrays import Floats
from reliopt._support.garbage import gc_paused
from reliopt.core.errors import InputError, quote, suggest
from reliopt.core.goals import Goals
from reliopt.core.objective import Effort
from reliopt.core.problem import Explanation, Problem
from reliopt.core.schema import Schema
from reliopt.core.solver import Solver
from reliopt.core.types import Limits, MetricNames, Preference, TableLike
from reliopt.files.document import GOAL_KEYS, Document
from reliopt.files.tables.money import check_money
from reliopt.files.tables.reader import read_table
from reliopt.files.tables.table import Table
from reliopt.models.lifetime.degradation.measurements import (
    WEAR_COLUMNS,
    DegradationPath,
    read_paths,
)
from reliopt.models.lifetime.families import PARAMETERS
from reliopt.models.lifetime.reading import warn_of_power_law
from reliopt.policies.base import FleetPolicy
from reliopt.policies.catalogue import built_in_policies, policy_named
from reliopt.policies.custom.adapter import CustomPolicy
from reliopt.policies.custom.declarations import check_class
from reliopt.policies.designs import PolicyFormat
from reliopt.policies.due import ages, histories
from reliopt.policies.explanation import explain
from reliopt.policies.fleet import Fleet
from reliopt.policies.inputs import Inputs, settle_units
from reliopt.policies.large import FleetSpace
from reliopt.policies.metrics import NEARLY_CERTAIN
from reliopt.policies.objective import PolicyObjective
from reliopt.policies.policy import Policy
from reliopt.policies.proof import doubt_about_counts

_ROUNDING = 1e-12
_MOST_ENUMERATED = 5000  # settings of the counts of one asset, under a user's policy


class _Options(Schema):
    columns: dict[str, str] = Field(default_factory=dict)


class PolicyProblem(Problem):
    """Tune a maintenance policy for one asset, or for each asset of a fleet.

    Parameters
    ----------
    policy : str or type
        The name of a built-in policy, as listed in the notes, or a subclass of `Policy`.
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
        The `unit`, `time` and `value` of readings of wear, for advice on units in service.
    columns : dict, optional
        For any column of `assets` or `readings`, the heading that it has in your table.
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

    Notes
    -----
    These are the built-in policies and their inputs. "The costs" are preventive_cost and
    corrective_cost, and the optional preventive_duration, corrective_duration and downtime_cost.
    The manual's pages on policies and on wear explain each input.

    age-replacement
        Replace at failure or at an age.
        Inputs: lifetime, the costs, discount_rate.
    block-replacement
        Replace at failure and at fixed times.
        Inputs: lifetime, the costs.
    minimal-repair
        Repair failures to as bad as old, and replace at fixed times.
        Inputs: lifetime, the costs, discount_rate.
    imperfect-maintenance
        Make some imperfect overhauls, and then replace.
        Inputs: family, lifetime, the costs, overhaul_cost, overhaul_duration, max_overhauls,
        intervals, improvement, age_factor, hazard_factor, success, success_decay, success_age,
        mishap, life_factor, duration_factor, shock_rate, shock_damage, threshold, damage_factor.
    two-environments
        Overhaul periodically in one environment, and then in another.
        Inputs: lifetime, preventive_cost, corrective_cost, hazard_factor, lifetime_2,
        preventive_cost_2, corrective_cost_2, hazard_factor_2, gamma, max_periods.
    warranty
        Overhaul periodically until a warranty ends.
        Inputs: warranty, lifetime, lifetime_2, interaction, age_reduction, the costs.
    failure-finding
        Test a hidden function periodically.
        Inputs: lifetime, mtbf, failure_rate, mttr, test_cost, corrective_cost, downtime_cost,
        demand_rate, demand_cost.
    standby-line
        Choose how many machines share one standby.
        Inputs: failure_rate, repair_rate, cycle_time, machines, max_machines.
    spares
        Choose the stock of spares for a period.
        Inputs: lifetime, period, units, underage_cost, overage_cost.
    service-life
        Readjust when the risk reaches the accepted one. It takes `readings`.
        Inputs: lifetime, risk, criterion.
    condition-based
        Inspect periodically, and replace from a level of wear. It takes `readings`.
        Inputs: lifetime, the costs, inspection_cost.
    adaptive
        Inspect and replace as each unit's own wear suggests. It takes `readings`.
        Inputs: lifetime, the costs, inspection_cost.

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
    objective: PolicyObjective

    @gc_paused()
    def __init__(
        self,
        policy: str | type[Policy],
        assets: TableLike | None = None,
        *,
        minimize: MetricNames = None,
        maximize: MetricNames = None,
        limits: Limits = None,
        preference: Preference = None,
        readings: TableLike | None = None,
        columns: Mapping[str, str] | None = None,
        time_unit: str | None = None,
        **inputs: object,
    ) -> None:
        goals = Goals.stated(
            minimize=minimize, maximize=maximize, limits=limits, preference=preference
        )
        declared = _policy_class(policy)
        of_assets, of_readings = _split_columns(columns, has_readings=readings is not None)
        known = ["asset", *declared.inputs, *PARAMETERS]
        given = {key: value for key, value in inputs.items() if value is not None}
        of_ages = [key for key in ages.KEYS if key not in known]
        for key in given:
            if key not in (*known, *of_ages):
                cause = f"{declared.name} has no such input; {suggest(key, [*known, *of_ages])}"
                raise InputError(cause, key=key)
        if issubclass(declared, Policy) or not declared.says_what_is_due:
            ages.refuse_ages([key for key in of_ages if key in given], declared.name)
        else:
            known += ages.columns(given)
        table = _read_assets(assets, known, of_assets, given)
        histories.keep_units_in_service(table, assets)
        self.time_unit = settle_units(table, [*declared.inputs, *of_ages], time_unit)
        names, reader = table.unique_names("asset"), Inputs(table)

        if issubclass(declared, Policy):
            self.policy: FleetPolicy = CustomPolicy(declared, reader)
        else:
            self.policy = declared(reader)
        today = ages.read_ages(reader) if self.policy.says_what_is_due else None
        objective = PolicyObjective(self.policy, reader)
        goals = _with_usual_goals(goals, self.policy)
        super().__init__(objective, FleetSpace(self.policy, names), **goals.to_dict())

        if table.path:
            self.files.append(table.path)
        paths = {} if readings is None else self._read_paths(readings, of_readings)
        self.fleet = Fleet(names, reader, self.policy, objective, self.time_unit, paths, today)
        self.format = PolicyFormat(self.space, self.fleet)
        check_money([table])
        if not self.policy.repairs_minimally:
            warn_of_power_law(table)
        table.warn_of_unread(known)
        table.warn_of_unused_defaults(spare=["asset"])
        self.policy.warn_of_inputs(table, goals.metrics)

    def _read_paths(
        self, readings: TableLike, columns: Mapping[str, str]
    ) -> dict[str, DegradationPath]:
        if not self.policy.takes_readings or self.policy.watched_process() is None:
            takers = sorted(each.name for each in built_in_policies() if each.takes_readings)
            cause = f"readings need one process of wear, under {', '.join(takers)}"
            raise InputError(cause, key="readings")
        table = read_table(readings, WEAR_COLUMNS, name="readings", columns=columns)
        if table.path:
            self.files.append(table.path)
        return read_paths(table, self.time_unit)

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

    def range_limit(self) -> str:
        """Why a count beyond those that are tried may do better, if one may."""
        if not self.objective.has_counts_only:
            return ""
        for untried in self.policy.untried_counts(self.objective.assets):
            for asset in np.flatnonzero(untried.exists).tolist():
                beyond = self.policy.options(asset).max() > self.policy.decisions[0].high[asset]
                if self._is_coupled or beyond:
                    return self.policy.range_limit(asset)
        if self._is_coupled:
            return ""
        return doubt_about_counts(self.policy, len(self.fleet.names), self.ranking)

    def solvers(self) -> list[Solver]:
        """The search that takes each asset alone, with any objection to it."""
        several = len(self.goals.objectives) > 1
        if self.policy.is_custom:
            return [] if several or self._is_coupled else [self._solver_of_custom_policy()]
        objection = ""
        if self._is_coupled:
            objection = "it takes each asset alone, so no front and no limit on a total"
        if self.objective.replications:
            objection = "it takes one objective" if several else objection
            return [Solver("local", "reliopt.policies.solvers.grid_search", objection)]
        return [Solver("exact", "reliopt.policies.solvers.exact", objection)]

    def _solver_of_custom_policy(self) -> Solver:
        """Only trying every setting proves anything of a policy whose shape is not known."""
        if self.objective.has_counts_only:
            settings = np.prod([each.high - each.low + 1 for each in self.policy.decisions], axis=0)
            if settings.max() <= _MOST_ENUMERATED:
                return Solver("exact", "reliopt.policies.solvers.exact")
        return Solver("local", "reliopt.policies.solvers.by_asset")

    def start(self, count: int, rng: np.random.Generator) -> Floats:
        """Designs whose intervals are spread over their orders of magnitude."""
        designs = self.space.sample(count, rng)
        is_interval = np.tile(self.objective.is_interval, len(self.fleet.names))
        scaled = self.space.high * 10 ** -rng.uniform(0, 2, designs.shape)
        return self.space.snap(np.where(is_interval, scaled, designs))

    @gc_paused()
    def explain(self, design: Floats, effort: Effort) -> Explanation:
        """The table of assets, the policy's further tables, and notes on the answer."""
        return explain(self.fleet, self.ranking, design, effort)


def _policy_class(policy: object) -> type[Policy] | type[FleetPolicy]:
    """The class that the argument `policy` stands for."""
    if isinstance(policy, type) and issubclass(policy, Policy):
        check_class(policy)
        return policy
    if isinstance(policy, Policy):
        cause = f"give the class {type(policy).__name__} itself, and its inputs as arguments"
        raise InputError(cause, key="policy")
    if isinstance(policy, type):
        cause = f"the class {quote(policy.__name__)} must inherit from reliopt.policies.Policy"
        raise InputError(cause, key="policy")
    return policy_named(policy)


def _split_columns(
    columns: Mapping[str, str] | None, has_readings: bool
) -> tuple[dict[str, str], dict[str, str]]:
    """The headings that the user gave for the table of assets, and those for the readings."""
    of_assets, of_readings = {}, {}
    for column, heading in _Options.given(columns=columns).columns.items():
        if has_readings and column in WEAR_COLUMNS:
            of_readings[column] = heading
        else:
            of_assets[column] = heading
    return of_assets, of_readings


def _read_assets(
    assets: TableLike | None, known: list[str], columns: dict[str, str], given: dict[str, object]
) -> Table:
    """The table of assets, which has one row if none was given."""
    rows = [{"asset": given.get("asset", "1")}] if assets is None else assets
    table = read_table(rows, known, name="assets", columns=columns, defaults=given)
    if not table.rows:
        raise table.error("there are no assets")
    table.require("asset")
    return table


def _with_usual_goals(goals: Goals, policy: FleetPolicy) -> Goals:
    """The user's goals, with the policy's objective if they have none, and with its limits."""
    usual = Goals.stated(**policy.usual_goals)
    limits = usual.limits | goals.limits
    if goals.objectives:
        return goals.model_copy(update={"limits": limits})
    return usual.model_copy(
        update={"limits": limits, "preference": goals.preference or usual.preference}
    )


def from_document(document: Document) -> PolicyProblem:
    """The problem that a TOML file of this kind describes."""
    keys = ["asset", *policy_named(document.keys.get("policy")).inputs, *PARAMETERS, *ages.KEYS]
    document.check_keys(["policy", "assets", "readings", "columns", "time_unit", *keys])
    return PolicyProblem(
        **{key: document.table(key) for key in document.given(["assets", "readings"])},
        **document.given(["policy", "columns", "time_unit", *GOAL_KEYS, *keys]),
    )
