"""Gathers the tables and the notes that go with a policy's answer."""

from typing import TYPE_CHECKING, Any, cast

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.objective import Effort, Stage
from reliopt.core.problem import Explanation
from reliopt.policies.base import FleetPolicy, MetricValues
from reliopt.policies.notes import about_savings, warnings_about
from reliopt.policies.optimum import Target
from reliopt.policies.summary import fitted_lives, savings, uncertainty

if TYPE_CHECKING:
    from reliopt.lifetime.degradation.process import Process
    from reliopt.policies.problem import PolicyProblem


def watched_process(policy: FleetPolicy) -> "Process | None":
    """The process of wear, if there is just one."""
    from reliopt.lifetime.degradation.process import Process

    models = getattr(policy, "processes", None) or [
        m for own in getattr(policy, "models", []) for m in own
    ]
    return models[0] if len(models) == 1 and isinstance(models[0], Process) else None


def explain(problem: "PolicyProblem", design: Floats, effort: Effort) -> Explanation:
    """After Ctrl-C, which leaves the effort at that of the search, nothing slow is done."""
    fleet, policy, has_time = problem.fleet, problem.policy, effort.stage == Stage.REPORT
    choices, tables = fleet.choices(design[None])[0], dict[str, list[dict[str, Any]]]()
    metrics, errors = fleet.by_asset(design[None], effort)
    columns = {name: values[0] for name, values in metrics.items()}
    if errors:
        columns["standard_error"] = errors["cost_rate"][0]
        baseline = cast(Floats, policy.run_to_failure(fleet.assets))
        columns |= {
            "run_to_failure": baseline,
            "saving": 1 - columns["cost_rate"] / baseline.clip(1e-300),
        }
    elif "cost_rate" in columns:
        columns |= savings(policy, fleet.assets, choices, columns["cost_rate"])
    tables["assets"] = _records(problem.assets, columns)
    notes = [*policy.notes, *about_savings(columns, choices)]
    notes += warnings_about(policy, columns, choices, effort.replications if errors else 0)
    for row in problem.inputs.table.rows[:1]:
        for _, fit in fitted_lives(row, policy):
            found = ", ".join(f"{name} {value:.5g}" for name, value in fit.parameters.items())
            notes += [f"The figures hold for the fitted {fit.model}: {found}.", fit.message]
    if has_time and not errors and len(problem.ranking.aims) == 1:
        target = Target(
            *problem.ranking.aims[0], problem.ranking.constraints if len(choices) == 1 else ()
        )
        if rows := uncertainty(problem.inputs, policy, target):
            tables["uncertainty"] = rows
            notes.append("The table uncertainty has a 95% confidence range for the best choice.")
    if has_time and (errors or problem.paths) and (process := watched_process(policy)):
        from reliopt.policies.advice import advice, comparison
        from reliopt.policies.models.monitoring import Monitoring

        if isinstance(policy, Monitoring):
            tables["comparison"] = comparison(policy, choices[0], effort)
        if problem.paths:
            tables["advice"] = advice(policy, process, choices[0], problem.paths)
    return Explanation(tables, notes)


def _records(names: list[str], columns: MetricValues) -> list[dict[str, Any]]:
    headings = ["asset", *columns]
    lists = (np.where(np.isfinite(each), each, None).tolist() for each in columns.values())  # type: ignore[call-overload]
    return [dict(zip(headings, row, strict=True)) for row in zip(names, *lists, strict=True)]
