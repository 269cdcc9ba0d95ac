"""The plots of a Pareto front: all its objectives at once, and pairs of them."""

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize

from reliopt._support.numbers import evenly_spaced, significant
from reliopt.core.plots import Chart, Front, Plots, Series
from reliopt.core.result import Result
from reliopt.core.wording import telling_metric
from reliopt.report.charts import label_axis
from reliopt.report.style import BLUE, GREY, INK, RED, add_legend, canvas, is_wide, plain_names

_MOST_PAIRS, _MOST_LINES, _MANY_POINTS = 3, 400, 500


def front_plots(result: Result) -> Plots:
    if not result.front:
        return {}
    objectives = [*result.goals.get("minimize", ()), *result.goals.get("maximize", ())]
    names = [telling_metric(result, name) for name in objectives]
    names.sort(key=lambda name: name.endswith("reliability"))  # which goes up the side
    values = {name: [entry["metrics"][name] for entry in result.front] for name in names}
    plots: Plots = {}
    if len(values) > 2:
        chosen = {name: result.metrics[name] for name in values}
        plots["front_all"] = Front(f"The front: all {len(values)} objectives", values, chosen)
    pairs = list(itertools.combinations(names, 2))[::-1]
    for number, (x, y) in enumerate(pairs[:_MOST_PAIRS], 1):
        series = [
            Series(f"{len(result.front):,} designs", values[x], values[y], "points"),
            Series("chosen", result.metrics[x], result.metrics[y], "chosen"),
        ]
        plots[f"front_{number}" if number > 1 else "front"] = Chart(
            f"The front: {y} against {x}", x, y, series, log_y=is_wide(values[y])
        )
    return plots


def draw_front(front: Front) -> Axes:
    return _coloured_points(front) if len(front.values) == 3 else _parallel_axes(front)


def _coloured_points(front: Front) -> Axes:
    """Two objectives as a place and the third as a colour. On a front, no two share a place."""
    axes = canvas(front.title, 4.6)
    x_name, y_name, colour_name = front.values
    x, y, colours = front.values.values()
    many = len(x) > _MANY_POINTS
    points = axes.scatter(
        x,
        y,
        7 if many else 28,
        colours,
        cmap="viridis",
        norm=LogNorm() if is_wide(colours) else Normalize(),
        linewidths=0,
        rasterized=many,
    )
    place = front.chosen[x_name], front.chosen[y_name]
    chosen = axes.scatter(*place, 90, RED, edgecolors="white", linewidths=1.5, zorder=5)
    bar = axes.figure.colorbar(points, ax=axes, aspect=30, pad=0.02)
    bar.ax.axhline(front.chosen[colour_name], color="white", linewidth=5)
    bar.ax.axhline(front.chosen[colour_name], color=RED, linewidth=3)
    bar.ax.tick_params(labelsize=9)
    label_axis(axes.xaxis, x_name)
    label_axis(axes.yaxis, y_name)
    label_axis(bar.ax.yaxis, colour_name)
    axes.grid(color="#e6e8ec")
    add_legend(axes, {f"{len(x):,} designs": points, "chosen": chosen})
    return axes


def _parallel_axes(front: Front) -> Axes:
    """An upright axis for each objective, from its least to its most, and a line for a design."""
    axes, places = canvas(front.title, 4.2), range(len(front.values))
    columns, names = [], []
    for place, (name, values) in enumerate(front.values.items()):
        column = np.array([*values, front.chosen[name]], float)
        for end, height, side in ((column.min(), -0.02, "top"), (column.max(), 1.02, "bottom")):
            text = f"{significant(end, 6):,.10g}"
            axes.text(place, height, text, ha="center", va=side, fontsize=8.5, color=INK)
        scaled = np.log(column) if is_wide(values) else column
        columns.append((scaled - scaled.min()) / (np.ptp(scaled) or 1.0))
        names.append(name.replace("_", " ") + (" (log)" if is_wide(values) else ""))
    *designs, chosen = np.column_stack(columns)
    lines = [np.column_stack([places, each]) for each in evenly_spaced(designs, _MOST_LINES)]
    drawn = LineCollection(
        lines, colors=BLUE, linewidths=0.8, alpha=0.6 if len(lines) < 50 else 0.2
    )
    axes.add_collection(drawn)
    axes.vlines(places, 0, 1, GREY)
    (marked,) = axes.plot(places, chosen, "o-", color=RED, linewidth=2.2)
    axes.set_xticks(places, plain_names(names, max(8, 88 // len(names))))
    axes.set(yticks=[], ylim=(-0.09, 1.1), xlim=(-0.3, len(names) - 0.7))
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    some = f"{len(lines):,} of " if len(lines) < len(designs) else ""
    add_legend(axes, {f"{some}{len(designs):,} designs": drawn, "chosen": marked})
    return axes
