"""The cost against the decision, the fits behind it, and paths of wear."""

from typing import TYPE_CHECKING

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.objective import Effort
from reliopt.core.plots import Bars, Chart, Plots, Series
from reliopt.core.result import Result
from reliopt.lifetime.degradation.measurements import DegradationPath, fitted_paths
from reliopt.lifetime.fit.plots import fit_plots, wear_chart
from reliopt.policies.explanation import watched_process
from reliopt.policies.objective import metrics_of
from reliopt.policies.summary import fitted_lives

if TYPE_CHECKING:
    from reliopt.lifetime.degradation.process import Process
    from reliopt.policies.problem import PolicyProblem

_POINTS, _SIMULATED_POINTS, _LIVES = 200, 16, 2000
_MOST_BARS = 15


def policy_plots(problem: "PolicyProblem", design: Floats, result: Result) -> Plots:
    choices, assets = problem.fleet.choices(design[None])[0], result.tables["assets"]
    gains = [(row.get("run_to_failure") or 0) - (row.get("cost_rate") or 0) for row in assets]
    asset = int(np.argmax(gains))
    plots: Plots = {"curve": _curve(problem, asset, choices[asset], assets[asset])}
    if len(assets) > 1 and "saving" in assets[0]:
        leading = {assets[at]["asset"]: gains[at] for at in np.argsort(gains)[::-1][:_MOST_BARS]}
        plots["savings"] = Bars("Where prevention saves most", "cost rate saved", leading)
    if rows := result.tables.get("comparison"):
        costs, errors = (
            {row["policy"]: row[name] for row in rows} for name in ("cost_rate", "standard_error")
        )
        plots["comparison"] = Bars("Four policies on the same lives", "cost rate", costs, errors)
    fits = [fit for _, fit in fitted_lives(problem.inputs.table.rows[asset], problem.policy)]
    for number, fit in enumerate(fits):
        plots |= {name + "_2" * number: each for name, each in fit_plots(fit).items()}
    if process := watched_process(problem.policy):
        levels = {"limit": process.limit}
        levels |= {"replace from": result.design[0]["level"]} if "level" in result.design[0] else {}
        paths = problem.paths or fitted_paths(process.fit, problem.time_unit)
        title = "The wear of each unit" if paths else "Simulated wear"
        plots["wear"] = wear_chart(title, paths or _simulated(process), levels)
    return plots


def _curve(
    problem: "PolicyProblem", asset: int, chosen: Floats, metrics: dict[str, float]
) -> Chart:
    fleet, first = problem.fleet, problem.policy.decisions[0]
    metric = (
        "risk"
        if "risk" in metrics
        else problem.goals.objectives[0]
        if problem.goals.objectives
        else "cost_rate"
    )
    centre = chosen[0] if np.isfinite(chosen[0]) else first.high[asset] / 10
    if first.is_interval:
        tried = centre * np.linspace(
            0.25, 2.5, _SIMULATED_POINTS if fleet.replications else _POINTS
        )
    else:
        reach = max(8.0, 4 * np.sqrt(centre))
        tried = np.unique(
            np.linspace(centre - reach, centre + reach, _POINTS)
            .round()
            .clip(first.low[asset], first.high[asset])
        )
    with np.errstate(invalid="ignore"):
        choices = np.tile(
            np.where(fleet.is_interval, np.nan_to_num(chosen / chosen[0], nan=1.0), chosen),
            (len(tried), 1),
        )
    choices[:, fleet.is_interval] *= tried[:, None]
    choices[:, 0] = tried
    if fleet.replications:
        values = fleet.estimates(asset, choices, Effort(replications=_LIVES))[0][metric]
    else:
        values = metrics_of(problem.policy, np.full(len(tried), asset), choices)[metric]
    label = "sampled" if fleet.replications else ""
    series = [Series(label, tried, values, "line" if first.is_interval else "points")]
    if np.isfinite(chosen[0]):
        series.append(Series("chosen", chosen[0], metrics[metric], "chosen"))
    if metric == "cost_rate" and metrics.get("run_to_failure"):
        series.append(Series("run to failure", (), metrics["run_to_failure"], "level"))
    words = metric.replace("_", " ")
    whose = f", for {problem.assets[asset]}" if len(problem.assets) > 1 else ""
    title = f"{words.capitalize()} against {first.name}{whose}"
    return Chart(title, first.name, words, series)


def _simulated(process: "Process") -> dict[str, DegradationPath]:
    from reliopt.lifetime.degradation.simulation import compile_wear, new_trace, trace_path

    model, trace, paths = compile_wear(process), new_trace(), {}
    for key in range(25):
        end = trace_path(model, key, trace) + 1
        paths[str(key)] = DegradationPath(trace.time[:end].copy(), process.value(trace.wear[:end]))
    return paths
