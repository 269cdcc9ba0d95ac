"""Draws the plots that have axes."""

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from reliopt._support.numbers import significant
from reliopt.core.plots import Bars, Chart, Gantt, Series, Tornado, WorkChart
from reliopt.report.style import (
    AMBER,
    BLUE,
    GREEN,
    GREY,
    INK,
    PURPLE,
    RED,
    add_legend,
    canvas,
    plain,
    plain_names,
)

_MANY_POINTS, _MANY_MARKS = 2000, 40
_PALE_RED = "#f7d9c2"


def draw_chart(chart: Chart) -> Axes:
    axes, levels = canvas(chart.title, chart.height), itertools.cycle([(GREY, "--"), (RED, ":")])
    colours = itertools.cycle([BLUE, GREEN, AMBER, PURPLE, GREY, INK])
    strokes = itertools.cycle(
        itertools.product(["-", "--", ":"], [BLUE, RED, GREEN, PURPLE, AMBER])
    )
    entries: dict[str, object] = {}
    for series in chart.series:
        if series.style == "level":
            colour, dashes = next(levels)
            entries[series.label] = axes.axhline(
                float(np.asarray(series.y)), color=colour, linestyle=dashes
            )
        elif series.style == "marked":
            (entries[series.label],) = axes.plot(
                series.x, series.y, "o-", color=next(colours), markersize=_mark_size(series)
            )
        elif series.style == "spread":
            entries[series.label] = _draw_spread(axes, series, *next(strokes))
        else:
            entries[series.label] = _draw_series(axes, series)
    axes.set(xscale="log" if chart.log_x else "linear", yscale="log" if chart.log_y else "linear")
    label_axis(axes.xaxis, chart.x_label)
    label_axis(axes.yaxis, chart.y_label)
    if chart.x_ticks:
        axes.set_xticks(list(chart.x_ticks), plain_names(list(chart.x_ticks.values()), 22))
        axes.margins(x=0.06 * any(series.style == "marked" for series in chart.series))
        if any(series.style == "dashes" for series in chart.series):
            axes.set_xlim(min(chart.x_ticks) - 0.5, max(chart.x_ticks) + 0.5)
    if chart.y_ticks:
        ends = axes.get_ylim()
        axes.set_yticks(list(chart.y_ticks), list(chart.y_ticks.values()))
        axes.set_ylim(ends)
        axes.yaxis.set_minor_locator(LogLocator(subs=()))
    axes.grid(color="#e6e8ec")
    add_legend(axes, entries)
    return axes


def _draw_spread(axes: Axes, series: Series, dashes: str, colour: str) -> object:
    x, (middle, low, high) = np.asarray(series.x, float), np.asarray(series.y, float)
    axes.fill_between(x, low, high, step="post", color=colour, alpha=0.15, linewidth=0)
    axes.scatter(x[-1], middle[-1], 16, colour, zorder=3)
    return axes.step(x, middle, where="post", color=colour, linestyle=dashes)[0]


def _draw_series(axes: Axes, series: Series) -> object:
    x, y = np.asarray(series.x, float), np.asarray(series.y, float)
    if series.style == "band":
        return axes.fill_between(x, y[0], y[1], color=BLUE, alpha=0.15, linewidth=0)
    if series.style == "area":
        area = axes.fill_between(x, y, color=BLUE, alpha=0.55, linewidth=0)
        area.sticky_edges.y.append(0)
        return area
    if series.style == "points":
        many = x.size > _MANY_POINTS
        return axes.scatter(x, y, 3 if many else 14, BLUE, linewidths=0, alpha=0.7, rasterized=many)
    if series.style == "dashes":
        return axes.scatter(x, y, 700, RED, marker="_", zorder=0.9)
    if series.style == "chosen":
        return axes.scatter(x, y, 70, RED, edgecolors="white", zorder=5)
    if series.style == "ringed" and x.size > _MANY_MARKS:  # so many rings would hide the lines
        return axes.scatter(x, y, 90, _PALE_RED, zorder=0.9, rasterized=x.size > _MANY_POINTS)
    if series.style == "ringed":
        return axes.scatter(x, y, 130, "none", edgecolors=RED, linewidths=1.5, zorder=5)
    if series.style == "upright":
        along = axes.get_xaxis_transform()
        axes.update_datalim(np.column_stack([x, x]), updatey=False)
        return axes.vlines(x, 0, 1, RED, "dotted", transform=along)
    if series.style == "compared":
        return axes.plot(x, y, "s--", color=GREY, markersize=_mark_size(series), zorder=1)[0]
    if series.style == "second":
        return axes.plot(x, y, color=RED, linestyle="--")[0]
    if series.style == "faint":
        return axes.plot(x, y, color=BLUE, alpha=0.45, linewidth=0.9)[0]
    return axes.plot(
        x, y, color=BLUE, drawstyle="steps-post" if series.style == "steps" else "default"
    )[0]


def _mark_size(series: Series) -> float:
    return 4 if np.size(series.x) <= _MANY_MARKS else 2


def label_axis(axis: Axis, text: str) -> None:
    axis.set_label_text(plain(text.replace("_", " "), 60), fontsize=9.5)
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_formatter(NullFormatter())
    low, high = axis.get_view_interval()
    if axis.get_scale() == "log" and high < 300 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 6 * low else "all"))


def draw_bars(bars: Bars) -> Axes:
    axes, places = canvas(bars.title, 1.1 + 0.26 * len(bars.values)), range(len(bars.values))
    errors = [2 * bars.errors[name] for name in bars.values] if bars.errors else None
    drawn = axes.barh(places, list(bars.values.values()), 0.65, color=BLUE, xerr=errors, ecolor=INK)
    axes.bar_label(
        drawn,
        [f"{significant(value, 3):,.10g}" for value in bars.values.values()],
        padding=4,
        fontsize=8.5,
    )
    axes.set_yticks(places, plain_names(list(bars.values), bars.longest_name))
    axes.invert_yaxis()
    axes.margins(x=0.14)
    label_axis(axes.xaxis, f"{bars.label}, with two standard errors" if errors else bars.label)
    return axes


def draw_tornado(tornado: Tornado) -> Axes:
    count, mean = len(tornado.swings), tornado.mean
    axes, places = canvas(tornado.title, 1.6 + 0.3 * count), np.arange(count)
    low, high = np.array(list(tornado.swings.values())).T
    entries = {
        "at its 5% point": axes.barh(places, low - mean, 0.62, mean, color=BLUE),
        "at its 95% point": axes.barh(places, high - mean, 0.5, mean, color=AMBER),
        "mean": axes.axvline(mean, color=INK, linewidth=1),
    }
    axes.set_yticks(places, plain_names(list(tornado.swings), 44))
    axes.use_sticky_edges = False
    axes.set_ylim(count - 0.4, -0.6)
    axes.locator_params(axis="x", nbins=5)
    axes.grid(axis="x", color="#e6e8ec")
    label_axis(axes.xaxis, tornado.label)
    add_legend(axes, entries)
    return axes


def draw_gantt(gantt: Gantt) -> Axes:
    count = len(gantt.tasks)
    pitch = min(0.26, 8.2 / count)
    axes, places = canvas(gantt.title, 1.5 + pitch * count), np.arange(count)
    early, start, end, late = np.array([task.times for task in gantt.tasks]).T
    entries = {
        "median start to median end": axes.barh(
            places, end - start, 0.6, start, color=BLUE, zorder=2
        ),
        "5% start to 95% end": axes.barh(places, late - early, 0.6, early, color=BLUE, alpha=0.2),
        "planned start": axes.scatter(
            [t.planned for t in gantt.tasks], places, 170 * pitch, AMBER, marker="D", zorder=3
        ),
    }
    step = int(0.11 / pitch) + 1
    axes.set_yticks(
        places[::step], plain_names([task.name for task in gantt.tasks[::step]], 32), fontsize=8
    )
    axes.set(xlim=(-0.01 * axes.get_xlim()[1], None), ylim=(count - 0.3, -0.7))
    axes.grid(axis="x", color="#e6e8ec")
    label_axis(axes.xaxis, gantt.x_label)
    add_legend(axes, entries)
    return axes


def draw_work(chart: WorkChart) -> Axes:
    count, (left, right) = len(chart.rows), chart.ends
    pitch = min(0.26, 8.2 / count)
    axes, entries = canvas(chart.title, 1.4 + pitch * count), {}
    for start, end in chart.closed:
        entries["closed"] = axes.axvspan(start, end, color=GREY, alpha=0.25, linewidth=0)
    gap = min(0.06, (right - left) / 500)  # which keeps bars that touch apart
    for place, spans in enumerate(chart.rows.values()):
        bars = [(start + gap, end - start - 2 * gap) for start, end in spans]
        axes.broken_barh(bars, (place - 0.32, 0.64), color=BLUE, linewidth=0.3)
    step = int(0.11 / pitch) + 1
    axes.set_yticks(range(0, count, step), plain_names(list(chart.rows)[::step], 32), fontsize=8)
    label_axis(axes.xaxis, chart.x_label)
    axes.set_xticks(list(chart.x_ticks), list(chart.x_ticks.values()))
    axes.set(xlim=chart.ends, ylim=(count - 0.3, -0.7))
    axes.grid(color="#e6e8ec")
    add_legend(axes, entries)
    return axes
