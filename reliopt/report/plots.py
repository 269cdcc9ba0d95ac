"""Gathers the plots of a result, and draws them as matplotlib figures."""

from collections.abc import Callable
from typing import cast

import numpy as np
from matplotlib.figure import Figure

from reliopt.core.plots import (
    Bars,
    Blocks,
    Chart,
    Flow,
    Front,
    Gantt,
    Map,
    OneLine,
    Plot,
    Plots,
    Series,
    Tornado,
    Tree,
    WorkChart,
)
from reliopt.core.result import Result
from reliopt.core.sweep import Sweep, compares_solvers
from reliopt.core.types import Interval
from reliopt.core.wording import is_tree
from reliopt.report.charts import draw_bars, draw_chart, draw_gantt, draw_tornado, draw_work
from reliopt.report.diagrams import draw_blocks
from reliopt.report.flows import draw_flow
from reliopt.report.fronts import draw_front, front_plots
from reliopt.report.maps import draw_map
from reliopt.report.one_line import draw_one_line
from reliopt.report.solvers import solver_plots
from reliopt.report.style import is_wide
from reliopt.report.sweeps import sweep_plots
from reliopt.report.trees import draw_tree

_MOST_BARS = 15


def draw(plot: Plot) -> Figure:
    match plot:
        case Chart():
            axes = draw_chart(plot)
        case Front():
            axes = draw_front(plot)
        case Bars():
            axes = draw_bars(plot)
        case Tornado():
            axes = draw_tornado(plot)
        case Gantt():
            axes = draw_gantt(plot)
        case WorkChart():
            axes = draw_work(plot)
        case OneLine():
            axes = draw_one_line(plot)
        case Map():
            axes = draw_map(plot)
        case Blocks():
            axes = draw_blocks(plot)
        case Flow():
            axes = draw_flow(plot)
        case Tree():
            axes = draw_tree(plot)
    return cast(Figure, axes.figure)


def plots_of(result: Result, own: Callable[[], Plots]) -> Plots:
    """The plots of a result: its front, the kind's `own`, a tree's rankings, and the progress."""
    if isinstance(result, Sweep):
        return solver_plots(result) if compares_solvers(result) else sweep_plots(result)
    plots = front_plots(result) | own() | _rankings(result)
    return plots | _tornadoes(result) | _memberships(result) | _progress(result)


def _tornadoes(result: Result) -> Plots:
    """For each metric in the table of drivers, how far the main ones swing it."""
    plots = Plots()
    for spread in result.tables.get("ranges", []):
        metric = str(spread["metric"])
        rows = [row for row in result.tables.get("drivers", []) if row["metric"] == metric]
        swings = {
            f"{row['share']:.1%}: {row['figure']}": cast(Interval, (row["at_p05"], row["at_p95"]))
            for row in rows[:_MOST_BARS]
            if row["at_p05"] is not None
        }
        if swings:
            name = f"tornado_{metric}" if plots else "tornado"
            title = "The uncertain figures, by their share of the spread"
            plots[name] = Tornado(title, metric, cast(float, spread["mean"]), swings)
    return plots


def _rankings(result: Result) -> Plots:
    """The likeliest cut sets of a fault tree, and its most important events."""
    tables, plots = result.tables if is_tree(result) else {}, Plots()
    if rows := tables.get("cut_sets", [])[:_MOST_BARS]:
        bars = {f"{row['rank']}. {row['events']}": cast(float, row["probability"]) for row in rows}
        plots["cut_sets"] = Bars("The likeliest minimal cut sets", "probability", bars)
    if rows := tables.get("importance", [])[:_MOST_BARS]:
        column, label = "fussell_vesely", "Fussell-Vesely importance"
        if rows[0][column] is None:
            column, label = "birnbaum", "Birnbaum importance"
        bars = {str(row["event"]): cast(float, row[column]) for row in rows}
        plots["importance"] = Bars("The most important basic events", label, bars)
    return plots


def _memberships(result: Result) -> Plots:
    """For each metric of a model with fuzzy figures, how possible each of its values is."""
    rows, plots = result.tables.get("fuzzy", []), Plots()
    for name in dict.fromkeys(str(row["metric"]) for row in rows):
        cuts = [
            [row[key] for key in ("alpha", "lower", "upper")]
            for row in rows
            if row["metric"] == name
        ]
        alpha, lower, upper = np.array(cuts, float).T
        series = [Series("", np.append(lower, upper[::-1]), np.append(alpha, alpha[::-1]))]
        plots[f"fuzzy_{name}"] = Chart(f"The fuzzy {name}", name, "membership", series, height=2.9)
    return plots


def _progress(result: Result) -> Plots:
    history = result.solver.get("history")
    if not history or len(steps := history["steps"]) < 2:
        return {}
    x, y = np.array([*steps, (max(result.solver["evaluations"], steps[-1][0]), steps[-1][1])]).T
    series = [Series("", x.clip(1), y, "steps")]
    label = f"best {history['metric']} so far"
    return {
        "progress": Chart(
            "The search's progress",
            "evaluations",
            label,
            series,
            is_wide(x.clip(1).tolist()),
            is_wide(y.tolist()),
        )
    }
