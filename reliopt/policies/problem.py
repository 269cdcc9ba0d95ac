"""The `policy` kind: when to replace, overhaul or inspect each asset."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field

from reliopt._support.arrays import Floats
from reliopt._support.garbage import gc_paused
from reliopt.core.errors import InputError, suggest, warn
from reliopt.core.goals import Goals
from reliopt.core.objective import Effort
from reliopt.core.problem import Explanation, Problem
from reliopt.core.schema import Schema
from reliopt.core.solver import Solver
from reliopt.core.types import Limits, MetricNames, Preference
from reliopt.core.variables import Integer, Real, Space
from reliopt.files.document import GOAL_KEYS, Document
from reliopt.files.tables.reader import read_table
from reliopt.files.tables.units import check_alike
from reliopt.files.words import hyphenated
from reliopt.lifetime.degradation.measurements import WEAR_COLUMNS, DegradationPath, read_paths
from reliopt.lifetime.families import PARAMETERS
from reliopt.policies.base import NEARLY_CERTAIN
from reliopt.policies.catalogue import TAKES_READINGS, policy_named
from reliopt.policies.designs import PolicyFormat
from reliopt.policies.explanation import explain, watched_process
from reliopt.policies.inputs import Inputs, settle_units
from reliopt.policies.objective import WORST_OF, PolicyObjective
from reliopt.policies.proof import doubt_about_counts

_ROUNDING = 1e-12


class _Options(Schema):
    columns: dict[str, str] = Field(default_factory=dict)


class PolicyProblem(Problem):
    """Tune a policy for one asset, whose inputs are keyword arguments, or for a table of `assets`.

    `assets` and `readings` are lists of records, data frames or the paths of tables. An input that
    is given as an argument fills the rows that lack it.
    """

    kind = "policy"

    @gc_paused()
    def __init__(
        self,
        policy: str,
        assets: Any = None,
        *,
        minimize: MetricNames = None,
        maximize: MetricNames = None,
        limits: Limits = None,
        preference: Preference = None,
        readings: Any = None,
        columns: Mapping[str, str] | None = None,
        time_unit: str | None = None,
        **inputs: Any,
    ) -> None:
        goals = Goals.stated(
            minimize=minimize, maximize=maximize, limits=limits, preference=preference
        )
        kind, mapped = policy_named(policy), _Options.given(columns=columns).columns
        policy = hyphenated(policy)
        known, given = (
            ["asset", *kind.keys, *PARAMETERS],
            {k: v for k, v in inputs.items() if v is not None},
        )
        for key in (key for key in given if key not in known):
            raise InputError(f"{policy} has no such input; {suggest(key, known)}", key=key)
        own = {
            ours: theirs
            for ours, theirs in mapped.items()
            if ours not in WEAR_COLUMNS or readings is None
        }
        rows = [{"asset": given.get("asset", "1")}] if assets is None else assets
        table = read_table(rows, known, name="assets", columns=own, defaults=given)
        if not table.rows:
            raise table.error("there are no assets")
        table.require("asset")
        self.time_unit = settle_units(table, kind.keys, time_unit)
        self.name, self.assets, self.inputs = policy, table.unique_names("asset"), Inputs(table)
        self.policy = kind(self.inputs)
        self.fleet = PolicyObjective(self.policy, self.inputs)
        usual = Goals.stated(**self.policy.usual_goals)
        stated = (
            goals if goals.objectives else usual.model_copy(update={"preference": goals.preference})
        )
        goals = stated.model_copy(update={"limits": usual.limits | goals.limits})
        content = [policy, given, [row.cells for row in table]]
        content += [self.time_unit, table.headers] if table.converted else []
        self.fleet.content = content
        super().__init__(self.fleet, self._space(), **goals.to_dict())
        self.format = PolicyFormat(self)
        self.files += [table.path] if table.path else []
        self.paths = (
            {}
            if readings is None
            else self._read_paths(readings, {k: mapped[k] for k in mapped.keys() - own})
        )
        check_alike(table)
        table.warn_of_unread(known)
        table.warn_of_unused_defaults(spare=["asset"])
        if "corrective_duration" in kind.keys and not any(
            name.endswith("_duration") for name in table.read
        ):
            if "availability" in goals.metrics:
                warn("availability is always 1, as no duration is given")
            if "downtime_cost" in table.read:
                warn("downtime_cost is not used, as no duration is given")

    def set_goals(self, goals: Goals) -> None:
        """Where only a count is chosen, a limit gives way by the rounding of the sums."""
        super().set_goals(goals)
        if not self.fleet.is_interval.any():
            self.ranking.constraints = [
                constraint
                if constraint.metric in WORST_OF and constraint.scale > NEARLY_CERTAIN
                else constraint._replace(bound=constraint.bound + _ROUNDING * abs(constraint.bound))
                for constraint in self.ranking.constraints
            ]

    def _space(self) -> Space:
        bounds = [
            (each.name, Integer if each.is_integer else Real, each.low.tolist(), each.high.tolist())
            for each in self.policy.decisions
        ]
        single = len(self.assets) == 1
        return Space(
            {
                name if single else f"{asset}: {name}": kind(low[at], high[at])
                for at, asset in enumerate(self.assets)
                for name, kind, low, high in bounds
            }
        )

    def _read_paths(self, readings: Any, columns: Mapping[str, str]) -> dict[str, DegradationPath]:
        if self.name not in TAKES_READINGS or watched_process(self.policy) is None:
            cause = f"readings need one process of wear, under {', '.join(TAKES_READINGS)}"
            raise InputError(cause, key="readings")
        table = read_table(readings, WEAR_COLUMNS, name="readings", columns=columns)
        self.files += [table.path] if table.path else []
        return read_paths(table, self.time_unit)

    @property
    def _is_coupled(self) -> bool:
        """Whether the best choice for one asset depends on the choices for the others."""
        return len(self.assets) > 1 and (
            len(self.goals.objectives) > 1
            or any(
                WORST_OF.get(constraint.metric) != constraint.sign
                for constraint in self.ranking.constraints
            )
        )

    def range_limit(self) -> str:
        if self.fleet.is_interval.any():
            return ""
        doubt = (
            ""
            if self._is_coupled
            else doubt_about_counts(self.policy, len(self.assets), self.ranking)
        )
        for each in self.policy.untried_counts(self.fleet.assets):
            for asset in np.flatnonzero(each.exists).tolist():
                beyond = self.policy.options(asset).max() > self.policy.decisions[0].high[asset]
                if self._is_coupled or beyond:
                    return self.policy.range_limit(asset)
        return doubt

    def solvers(self) -> list[Solver]:
        several = len(self.goals.objectives) > 1
        objection = (
            "it takes each asset alone, so no front and no limit on a total"
            if self._is_coupled
            else ""
        )
        if self.fleet.replications:
            objection = "it takes one objective" if several else objection
            return [Solver("local", "reliopt.policies.solvers.grid_search", objection)]
        return [Solver("exact", "reliopt.policies.solvers.exact", objection)]

    def start(self, count: int, rng: np.random.Generator) -> Floats:
        """Intervals spread over their orders of magnitude."""
        designs, is_interval = (
            self.space.sample(count, rng),
            np.tile(self.fleet.is_interval, len(self.assets)),
        )
        scaled = self.space.high * 10 ** -rng.uniform(0, 2, designs.shape)
        return self.space.snap(np.where(is_interval, scaled, designs))

    @gc_paused()
    def explain(self, design: Floats, effort: Effort) -> Explanation:
        return explain(self, design, effort)


def from_document(document: Document) -> PolicyProblem:
    keys = ["asset", *policy_named(document.keys.get("policy")).keys, *PARAMETERS]
    document.check_keys(["policy", "assets", "readings", "columns", "time_unit", *keys])
    return PolicyProblem(
        **{key: document.table(key) for key in document.given(["assets", "readings"])},
        **document.given(["policy", "columns", "time_unit", *GOAL_KEYS, *keys]),
    )
