"""The cost against the decision, the fits behind it, and paths of wear."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.objective import Effort
from reliopt.core.plots import Bars, Chart, Plots, Series
from reliopt.core.result import Result
from reliopt.models.lifetime.degradation.measurements import DegradationPath, fitted_paths
from reliopt.models.lifetime.fit.plots import fit_plots, wear_chart
from reliopt.policies.base import Decision
from reliopt.policies.fleet import Fleet
from reliopt.policies.objective import metrics_of
from reliopt.policies.summary import fitted_lives

if TYPE_CHECKING:
    from reliopt.models.lifetime.degradation.process import Process

_POINTS, _SIMULATED_POINTS, _LIVES = 200, 16, 2000
_MOST_BARS = 15


def policy_plots(fleet: Fleet, design: Floats, result: Result) -> Plots:
    """The plots of a report. In a fleet, the curve and fits are of the asset that saves most."""
    choices = fleet.objective.choices(design[None])[0]
    tables: Mapping[str, list[dict[str, Any]]] = result.tables
    assets = tables["assets"]
    gains = [(row.get("run_to_failure") or 0) - (row.get("cost_rate") or 0) for row in assets]
    if (menu := fleet.policy.menu) and not menu.is_hidden.all():
        gains = (gains * ~menu.is_hidden).tolist()  # nobody means to leave those failed
    asset = int(np.argmax(gains))
    objectives = [*result.goals.get("minimize", ()), *result.goals.get("maximize", ())]
    metric = fleet.policy.plotted_metric or [*objectives, *fleet.policy.metrics][0]
    plots = _forecast(tables["forecast"], fleet) if "forecast" in tables else {}
    plots["curve"] = _curve(fleet, asset, choices[asset], metric, assets[asset])
    if fleet.policy.menu:
        plots |= _strategies(fleet, result, asset)
    if fleet.policy.failures_are_hidden and metric != "unavailability":
        risk = _curve(fleet, asset, choices[asset], "unavailability", assets[asset])
        if most := result.goals.get("limits", {}).get("unavailability", {}).get("max"):
            risk = risk._replace(series=[*risk.series, Series("limit", (), most, "level")])
        plots["unavailability"] = risk
    if len(assets) > 1 and "run_to_failure" in assets[0]:
        order = np.argsort(gains)[::-1]
        title = f"Where {fleet.policy.idle.work} saves most"
        if menu and menu.is_hidden.any() and not menu.is_hidden.all():
            title += ", among evident failures"
            order = order[~menu.is_hidden[order]]
        leading = {assets[at]["asset"]: gains[at] for at in order[:_MOST_BARS]}
        plots["savings"] = Bars(title, "cost rate saved", leading)
    if rows := tables.get("comparison"):
        costs, errors = (
            {row["policy"]: row[name] for row in rows} for name in ("cost_rate", "standard_error")
        )
        plots["comparison"] = Bars("Four policies on the same lives", "cost rate", costs, errors)
    fits = [fit for _, fit in fitted_lives(fleet.inputs.table.rows[asset], fleet.policy)]
    for ending, fit in zip(("", "_2"), fits, strict=False):
        plots |= {name + ending: each for name, each in fit_plots(fit).items()}
    if process := fleet.policy.watched_process():
        levels = {"limit": process.limit}
        if "level" in result.design[0]:
            levels["replace from"] = float(choices[0, 1])
        paths = fleet.paths or fitted_paths(process.fit, fleet.time_unit)
        title = "The wear of each unit" if paths else "Simulated wear"
        plots["wear"] = wear_chart(title, paths or _simulated(process), levels)
    return plots


def _strategies(fleet: Fleet, result: Result, asset: int) -> Plots:
    """What each strategy costs over the fleet, and the candidates of one asset."""
    plots = Plots()
    design: list[dict[str, Any]] = result.design
    rows: list[dict[str, Any]] = result.tables.get("strategies", [])
    if len(design) > 1:
        costs: dict[str, list[float]] = {}
        for row in design:
            costs.setdefault(row["policy"], []).append(row["cost_rate"])
        totals = {f"{name} ({len(own):,})": sum(own) for name, own in costs.items()}
        ranked = dict(sorted(totals.items(), key=lambda each: -each[1]))
        title = "The cost under each strategy, with its number of assets"
        plots["strategies"] = Bars(title, "cost rate", ranked)
    name = fleet.names[asset]
    candidates = {
        row["policy"]: row["cost_rate"]
        for row in rows
        if row["asset"] == name and row["cost_rate"] is not None
    }
    if len(candidates) > 1:
        whose = f", for {name}" if len(fleet.names) > 1 else ""
        plots["candidates"] = Bars(f"Each strategy at its best{whose}", "cost rate", candidates)
    return plots


def _forecast(rows: list[dict[str, Any]], fleet: Fleet) -> Plots:
    """The work and the spending to expect in each period."""
    unit = fleet.ages.unit if fleet.ages else ""
    x_label = f"{unit + 's' if unit else 'time'} from {rows[0].get('date', 'today')}"
    times = [row[end] for row in rows for end in ("from", "to")]

    def levels(label: str, column: str) -> Series:
        return Series(label, times, np.repeat([row[column] for row in rows], 2))

    work = [
        levels("planned replacements", "replacements"),
        levels("failures", "failures")._replace(style="second"),
    ]
    return {
        "forecast": Chart("The work to expect", x_label, "number in each period", work),
        "spending": Chart(
            "The spending to expect", x_label, "cost in each period", [levels("", "spending")]
        ),
    }


def _curve(fleet: Fleet, asset: int, chosen: Floats, metric: str, row: Mapping[str, Any]) -> Chart:
    """A metric of one asset against its first decision. `row` is from the table of assets."""
    objective, first = fleet.objective, fleet.policy.decisions[0]
    points = _SIMULATED_POINTS if objective.replications else _POINTS
    tried = _around(first, asset, chosen[0], points)
    choices = np.tile(fleet.policy.templates(chosen[None]), (len(tried), 1))
    choices[:, objective.is_interval] *= tried[:, None]
    choices[:, 0] = tried
    if objective.replications:
        values = objective.estimates(asset, choices, Effort(replications=_LIVES))[0][metric]
    else:
        values = metrics_of(fleet.policy, np.full(len(tried), asset), choices)[metric]
    label = "sampled" if objective.replications else ""
    series = [Series(label, tried, values, "points" if first.is_integer else "line")]
    if np.isfinite(chosen[0]):
        series.append(Series("chosen", chosen[0], row[metric], "chosen"))
    baseline = row.get("run_to_failure") if metric == "cost_rate" else None
    if baseline and not (fleet.policy.failures_are_hidden and baseline > 2 * values.max()):
        series.append(Series(fleet.policy.idle.order, (), baseline, "level"))
    words = metric.replace("_", " ")
    whose = f", for {fleet.names[asset]}" if len(fleet.names) > 1 else ""
    title = f"{words.capitalize()} against {first.name}{whose}"
    return Chart(title, first.name, words, series)


def _around(decision: Decision, asset: int, chosen: float, points: int) -> Floats:
    """The values of a decision to plot, on both sides of the chosen one."""
    low, high = decision.low[asset], decision.high[asset]
    if decision.is_interval:
        centre = chosen if np.isfinite(chosen) else high / 10
        return centre * np.linspace(0.25, 2.5, points)
    if decision.is_integer:
        reach = max(8.0, 4 * np.sqrt(abs(chosen)))
        counts = np.linspace(chosen - reach, chosen + reach, points).round()
        return np.unique(counts.clip(low, high))
    if low > 0:
        low, high = max(low, 0.25 * chosen), min(high, 2.5 * chosen)
    return np.linspace(low, high, points)


def _simulated(process: "Process") -> dict[str, DegradationPath]:
    """Some simulated paths of wear, to show where there are no readings."""
    from reliopt.models.lifetime.degradation.simulation import compile_wear, new_trace, trace_path

    model, trace, paths = compile_wear(process), new_trace(), {}
    for key in range(25):
        end = trace_path(model, key, trace) + 1
        paths[str(key)] = DegradationPath(trace.time[:end].copy(), process.value(trace.wear[:end]))
    return paths
