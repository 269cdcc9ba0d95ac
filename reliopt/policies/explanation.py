"""Gathers the tables and the notes that go with a policy's answer."""

from typing import Any, cast

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.objective import Effort, Stage
from reliopt.core.problem import Explanation
from reliopt.core.ranking import Ranking
from reliopt.policies.fleet import Fleet
from reliopt.policies.metrics import MetricValues
from reliopt.policies.notes import about_savings, warnings_about
from reliopt.policies.summary import fitted_lives, savings, uncertainty
from reliopt.policies.target import Target

Tables = dict[str, list[dict[str, Any]]]


def explain(fleet: Fleet, ranking: Ranking, design: Floats, effort: Effort) -> Explanation:
    """The tables and notes of a design.

    After Ctrl-C, which leaves the effort at that of the search, nothing slow is done.
    """
    policy = fleet.policy
    choices = fleet.objective.choices(design[None])[0]
    metrics, errors = fleet.objective.by_asset(design[None], effort)
    columns = {name: values[0] for name, values in metrics.items()}
    if errors:
        columns["standard_error"] = errors["cost_rate"][0]
    saved = _savings(fleet, choices, columns)
    columns |= saved
    tables = {"assets": _records(fleet.names, columns)}

    notes = list(policy.notes)
    if saved:
        notes += about_savings(columns, choices)
    notes += warnings_about(policy, columns, choices, effort.replications if errors else 0)
    for _, fit in fitted_lives(fleet.inputs.table.rows[0], policy):
        found = ", ".join(f"{name} {value:.5g}" for name, value in fit.parameters.items())
        notes += [f"The figures hold for the fitted {fit.model}: {found}.", fit.message]
    if effort.stage != Stage.REPORT:
        return Explanation(tables, notes)

    if not errors and not policy.is_custom and len(ranking.aims) == 1:
        target = Target(*ranking.aims[0], ranking.constraints if len(choices) == 1 else ())
        if rows := uncertainty(fleet.inputs, policy, target):
            tables["uncertainty"] = rows
            notes.append("The table uncertainty has a 95% confidence range for the best choice.")
    if errors or fleet.paths:
        tables |= _tables_of_wear(fleet, choices[0], effort)
    return Explanation(tables, notes)


def _savings(fleet: Fleet, choices: Floats, columns: MetricValues) -> MetricValues:
    """The columns that compare each asset with running to failure, where that has a meaning."""
    policy, assets = fleet.policy, fleet.objective.assets
    if policy.replications:
        baseline = cast(Floats, policy.run_to_failure(assets))
        saving = 1 - columns["cost_rate"] / baseline.clip(1e-300)
        return {"run_to_failure": baseline, "saving": saving}
    if "cost_rate" in columns:
        return savings(policy, assets, choices, columns["cost_rate"])
    return {}


def _tables_of_wear(fleet: Fleet, choices: Floats, effort: Effort) -> Tables:
    """The comparison of policies and the advice for units in service, for a single asset."""
    process = fleet.policy.watched_process()
    if process is None:
        return {}
    from reliopt.policies.advice import advice, comparison
    from reliopt.policies.models.monitoring import Monitoring

    tables = {}
    if isinstance(fleet.policy, Monitoring):
        tables["comparison"] = comparison(fleet.policy, choices, effort)
    if fleet.paths:
        tables["advice"] = advice(fleet.policy, process, choices, fleet.paths)
    return tables


def _records(names: list[str], columns: MetricValues) -> list[dict[str, Any]]:
    """A row for each asset, with None for each value that is not finite."""
    headings = ["asset", *columns]
    lists = (np.where(np.isfinite(each), each, None).tolist() for each in columns.values())  # type: ignore[call-overload]
    return [dict(zip(headings, row, strict=True)) for row in zip(names, *lists, strict=True)]
