"""The plots of a plan: its Gantt chart, each resource against its limit, and figures by period."""

from collections.abc import Mapping, Sequence

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.plots import Bars, Chart, Plots, Series, Style, WorkChart
from reliopt.core.result import Result
from reliopt.plan.model import BUDGET, COST, FAILURES, RISK, Plan
from reliopt.plan.outcome import Outcome
from reliopt.plan.supply import LOLE, MARGIN, PEAK, UNAVAILABILITY

_MOST_ROWS, _MOST_RESOURCES, _MOST_TICKS = 110, 12, 6


def plan_plots(outcome: Outcome, result: Result) -> Plots:
    plan, limits = outcome.plan, result.goals.get("limits", {})
    is_programme = plan.is_programme and "periods" in result.tables
    plots: Plots = _programme_plots(plan, result) if is_programme else {"gantt": _gantt(outcome)}
    resources, figures = plan.resources, outcome.figures(plan.metrics)
    count = len(resources.names) - resources.exclusions
    strain = (outcome.usage / resources.most.clip(1e-100))[:, :count].mean(axis=0)
    for at in sorted(np.argsort(-strain, kind="stable")[:_MOST_RESOURCES].tolist()):
        if at == plan.budget:
            continue
        name = resources.names[at]
        series = [_steps("used", outcome.usage[:, at], "area")]
        series.append(_steps("limit", resources.most[:, at], "second"))
        if resources.least[:, at].any():
            series.append(_steps("least", resources.least[:, at], "faint"))
        plots[f"resource_{at + 1}"] = _chart(plan, f"Use of {name}", name, series)
    if MARGIN in figures:
        series = [_steps("reserve", figures["reserve"], "area")]
        if (least := limits.get(MARGIN, {}).get("min")) is not None:
            series.append(_steps("least allowed", least * plan.supply.peaks, "second"))
        plots["reserve"] = _chart(plan, "Reserve by period", "reserve", series)
    if LOLE in figures:
        series = [_steps("", figures[LOLE], "area")]
        plots[LOLE] = _chart(plan, "Loss of load by period", "expected loss of load", series)
    if UNAVAILABILITY in figures:
        series = [_steps("unavailability", figures[UNAVAILABILITY], "area")]
        if (most := limits.get(PEAK, {}).get("max")) is not None:
            series.append(_steps("limit", np.full(plan.periods, most), "second"))
        plots[UNAVAILABILITY] = _chart(plan, "Unavailability by period", UNAVAILABILITY, series)
    if RISK in figures:
        series = [_steps("mean", figures["mean_risk"], "area")]
        series.append(_steps("quantile", figures["quantile"], "second"))
        plots[RISK] = _chart(plan, "Risk by period", RISK, series)
    if len(costs := result.tables.get("costs", [])) > 1:
        plots["costs"] = Bars("Cost by part", COST, {row["part"]: row[COST] for row in costs})  # type: ignore[misc]
    return plots


def _programme_plots(plan: Plan, result: Result) -> Plots:
    """Spending, failures and backlog by period, and the failures that each budget would leave."""
    rows, period = result.tables["periods"], plan.calendar.length or "period"

    def steps(column: str, label: str = "", style: Style = "area") -> Series:
        return _steps(label, _column(rows, column), style)

    spending = [steps("spending", "spending")]
    if plan.budget is not None:
        spending.append(steps(BUDGET, BUDGET, "second"))
    plots: Plots = {
        "spending": _chart(plan, f"Spending by {period}", "spending", spending),
    }
    if FAILURES in rows[0]:
        failures_by_period = [steps(FAILURES)]
        plots["failures"] = _chart(
            plan, f"Failures by {period}", "expected failures", failures_by_period
        )
    plots["backlog"] = _chart(plan, f"Backlog by {period}", "work that is due", [steps("backlog")])
    if len(front := result.tables.get("budgets", [])) > 1:
        budgets, failures = _column(front, BUDGET), _column(front, FAILURES)
        own = [_column(rows, BUDGET).mean()], [_column(rows, FAILURES).sum()]
        series = [Series("fewest failures found", budgets, failures, "marked")]
        series.append(Series("this plan", *own, "chosen"))
        labels = f"mean budget for a {period}", "expected failures in all"
        plots["budgets"] = Chart("Budget against risk", *labels, series)
    return plots


def _column(rows: Sequence[Mapping[str, object]], name: str) -> Floats:
    return np.array([row[name] for row in rows], float)


def _steps(label: str, values: Floats, style: Style) -> Series:
    """A value for each period, drawn across its width. Period s runs from s - 0.5 to s + 0.5."""
    edges = np.arange(len(values) + 1).repeat(2)[1:-1] + 0.5
    return Series(label, edges, values.repeat(2), style)


def _ticks(plan: Plan) -> dict[float, str]:
    """Some periods, each with its date if the plan has dates. A year needs only its number."""
    calendar = plan.calendar
    if calendar.start and calendar.length == "year":
        years = range(1, plan.periods + 1, -(-plan.periods // (2 * _MOST_TICKS)))
        return {at: str(calendar.first_day(at).year) for at in years}
    step = -(-plan.periods // (_MOST_TICKS if calendar.start else 2 * _MOST_TICKS))
    periods = range(1, plan.periods + 1, step)
    return {at: f"{at}\n{calendar.first_day(at)}" if calendar.start else str(at) for at in periods}


def _chart(plan: Plan, title: str, label: str, series: list[Series]) -> Chart:
    axis = plan.calendar.length or "period"
    ticks = {at: text.replace("\n", ": ") for at, text in _ticks(plan).items()}
    return Chart(title, axis, label, series, x_ticks=ticks, height=2.7)


def _gantt(outcome: Outcome) -> WorkChart:
    plan, title = outcome.plan, "When each task is under way"
    tasks, firsts = plan.tasks, outcome.chosen.argmax(axis=1)
    order = np.lexsort((firsts * ~tasks.recurs, ~tasks.recurs, tasks.groups))
    if len(order) > _MOST_ROWS:
        title += f": {_MOST_ROWS} of the {len(order):,}"
        order = order[np.linspace(0, len(order) - 1, _MOST_ROWS).astype(int)]
    spans = np.column_stack([outcome.starts, outcome.ends]) + 0.5
    rows = {tasks.names[at]: spans[outcome.tasks == at].tolist() for at in order.tolist()}
    closed = [(at + 0.5, at + 1.5) for at in np.flatnonzero(plan.closed).tolist()]
    ends, axis = (0.5, plan.periods + 0.5), plan.calendar.length or "period"
    return WorkChart(title, axis, rows, ends, _ticks(plan), closed)
