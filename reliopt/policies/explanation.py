"""Gathers the tables and the notes that go with a policy's answer."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, cast

from reliopt._support.arrays import Floats
from reliopt.core.objective import Effort, Stage
from reliopt.core.problem import Explanation
from reliopt.core.ranking import Constraint, Ranking
from reliopt.policies.base import in_parts
from reliopt.policies.fleet import Fleet
from reliopt.policies.metrics import MetricValues, finite_or_none
from reliopt.policies.notes import about_savings, warnings_about
from reliopt.policies.strategies.candidates import about_strategies, strategy_table
from reliopt.policies.strategies.tasks import task_table
from reliopt.policies.summary import fitted_lives, savings, uncertainty
from reliopt.policies.target import Target

Tables = dict[str, list[dict[str, Any]]]

_MOST_GROUPS = 8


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
    if fleet.ages:
        columns["due_in"] = (choices[:, 0] - fleet.ages.ages).clip(0)
    tables = {"assets": _records(fleet.names, columns)}

    notes = list(policy.notes)
    if policy.menu and len(choices) > 1:
        notes += about_strategies(policy.menu, choices, columns)
    elif saved:
        notes += about_savings(columns, choices, policy.idle)
        if (policy.failures_are_hidden or policy.menu) and ranking.constraints:
            notes.append("The range of intervals that cost at most 1% more ignores the limits.")
    if fleet.ages:
        from reliopt.policies.due import tables as due

        due.add_dates(tables["assets"], fleet.ages, columns["due_in"])
        tables["due"] = due.due_first(tables["assets"], fleet.ages, choices[:, 0])
        notes.append(due.about_due(tables["due"], fleet.ages))
        if effort.stage == Stage.REPORT:
            tables["forecast"], error = due.forecast(policy.at_means, fleet.ages, choices[:, 0])
            notes.append(due.about_forecast(tables["forecast"], error, fleet.ages))
            if policy.at_means is not policy:
                notes.append("The forecast has each uncertain figure at its mean.")
    notes += warnings_about(policy, columns, choices, effort.replications if errors else 0)
    for start, fit, cell in _fits(fleet):
        found = ", ".join(
            f"{name} {cell[name]} as given"
            if isinstance(cell, Mapping) and name in cell
            else f"{name} {value:.5g}"
            for name, value in fit.parameters.items()
        )
        notes += [f"{start} figures hold for the fitted {fit.model}: {found}.", fit.message]
        if fit.check.get("fits") is False:
            notes.append(str(fit.check["sentence"]))
    if effort.stage != Stage.REPORT:
        return Explanation(tables, notes)

    tables |= _strategies_and_tasks(fleet, ranking, choices)
    if not errors and not policy.is_custom and len(ranking.aims) == 1:
        target = Target(*ranking.aims[0], _limits_on_each(fleet, ranking))
        if rows := uncertainty(fleet.inputs, policy.at_means, target):
            tables["uncertainty"] = rows
            notes.append("The table uncertainty has a 95% confidence range for the best choice.")
    if errors or fleet.paths:
        cost_rate = float(columns["cost_rate"][0]) if "cost_rate" in columns else 0.0
        of_wear = _explain_wear(fleet, choices[0], cost_rate, effort)
        tables |= of_wear.tables
        notes += of_wear.notes
    return Explanation(tables, notes)


def _strategies_and_tasks(fleet: Fleet, ranking: Ranking, choices: Floats) -> Tables:
    """The candidates of each asset, and the recurring work for a plan, where the fleet has them."""
    tables = {}
    limits = [
        each
        for each in ranking.constraints
        if len(choices) == 1 or fleet.objective.worst[each.metric] == each.sign
    ]
    target = Target("cost_rate", 1, limits)
    if len(ranking.aims) == 1:
        target = Target(*ranking.aims[0], limits)
    if menu := fleet.policy.menu:
        on_totals = [each.metric for each in ranking.constraints if each not in limits]
        shared = list(dict.fromkeys(on_totals))
        tables["strategies"] = strategy_table(
            fleet.names, fleet.policy, menu, choices, target, shared
        )
    if fleet.task_columns is not None:
        tables["tasks"] = task_table(fleet, choices, target)
    return tables


def _limits_on_each(fleet: Fleet, ranking: Ranking) -> Sequence[Constraint]:
    """The limits under which the range of each asset's best choice is found."""
    if len(fleet.names) == 1:
        return ranking.constraints
    if not (fleet.policy.failures_are_hidden or fleet.policy.menu):
        return ()
    return [each for each in ranking.constraints if fleet.objective.worst[each.metric] == each.sign]


def _fits(fleet: Fleet) -> Iterator[tuple[str, Any, object]]:
    """The fits of the first asset or groups: how to begin a sentence, the fit, and its cell."""
    table = fleet.inputs.table
    for column, fit in fitted_lives(table.rows[0], fleet.policy):
        used = fit.reading.get("used", {})
        by = "by" in used and table.column_headed(used["by"])
        if len(table) > 1 and any(role.startswith(("by ", "covariate")) for role in used):
            by = "asset"  # as no one column says which life a row has
        if not by:
            yield "The", fit, table.rows[0].cell(column)
            continue
        groups = {row.text(by): row for row in table if row.has(by)}
        for name, row in itertools.islice(groups.items(), _MOST_GROUPS):
            if own := dict(fitted_lives(row, fleet.policy)).get(column):
                yield f"For {name}, the", own, row.cell(column)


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


def _explain_wear(fleet: Fleet, choices: Floats, cost_rate: float, effort: Effort) -> Explanation:
    """The comparison of policies and the advice for units in service, for a single asset."""
    process = fleet.policy.watched_process()
    if process is None:
        return Explanation({}, [])
    from reliopt.policies.advice import about_inspecting, advice, comparison
    from reliopt.policies.models.monitoring import Monitoring

    tables, notes = {}, []
    if isinstance(fleet.policy, Monitoring):
        tables["comparison"] = comparison(fleet.policy, choices, effort)
        notes = [*about_inspecting(tables["comparison"], fleet.policy.name)]
    if fleet.paths:
        tables["advice"] = advice(fleet.policy.at_means, process, choices, fleet.paths, cost_rate)
    if tables and process.gauge_noise:
        notes.append(
            "The gauge's readings have errors. Advice rests on each unit's likeliest true wear, "
            "but inspections are simulated as exact, so leave a margin."
        )
    return Explanation(tables, notes)


def _records(names: list[str], columns: MetricValues) -> list[dict[str, Any]]:
    """A row for each asset, with None for each value that is not finite."""
    blank = dict.fromkeys(["asset", *columns])
    rows: list[dict[str, Any]] = []
    for own in in_parts(len(names), 2000):  # by column, which is quicker than by row
        part = [blank.copy() for _ in range(len(own))]
        cells = {name: finite_or_none(values[own]) for name, values in columns.items()}
        for name, column in (cells | {"asset": names[own[0] : own[-1] + 1]}).items():
            for row, cell in zip(part, column, strict=True):
                row[name] = cell
        rows += part
    return rows
