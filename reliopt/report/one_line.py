"""Draws a radial feeder as a one-line diagram, from its supply on the left."""

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from reliopt._support.arrays import Floats
from reliopt.core.plots import OneLine
from reliopt.report.style import BLUE, GREY, INK, RED, add_legend, canvas, plain

_MOST_NAMED = 70
_MARKERS = "sD^vPX"


def draw_one_line(plot: OneLine) -> Axes:
    x, y = _places(plot)
    spans, is_small = plot.spans, len(plot.spans) <= _MOST_NAMED
    axes = canvas(plot.title, float(np.clip(1.3 + 0.3 * (1 - y.min()), 2, 9)))
    parents = [each.parent for each in spans]
    x0, y0 = np.append(x, 0)[parents], np.append(y, 0)[parents]
    corners = np.stack([np.column_stack(each) for each in ((x0, y0), (x0, y), (x, y))], axis=1)
    axes.add_collection(
        LineCollection(list(corners), color=GREY, linewidth=1.2 if is_small else 0.5)
    )
    size, entries = 42 if is_small else 12, dict[str, object]()
    axes.scatter(0, 0, 5 * size, INK, marker="|", linewidths=3)
    served = [each.has_customers for each in spans]
    axes.scatter(x[served], y[served], size / 3, INK, zorder=3, linewidths=0)
    for kind, marker in zip(plot.kinds, itertools.cycle(_MARKERS), strict=False):
        for label, colour, along, names in (
            (kind, BLUE, 0.25, [each.old for each in spans]),
            (f"new {kind}", RED, 0.55, [each.new for each in spans]),
        ):
            if any(own := [name == kind for name in names]):
                entries[label] = axes.scatter(
                    (x0 + along)[own], y[own], size, colour, marker=marker, zorder=4, linewidths=0
                )
    for label, colour, word in (("tie", BLUE, "old"), ("new tie", RED, "new")):
        if any(own := [each.tie == word for each in spans]):
            entries[label] = axes.scatter(
                x[own], y[own], 1.7 * size, facecolors="none", edgecolors=colour, zorder=4
            )
    for span, place in zip(spans if is_small else (), zip(x, y, strict=True), strict=False):
        axes.annotate(
            plain(span.name, 10),
            place,
            (0, 5),
            textcoords="offset points",
            ha="center",
            fontsize=7.5,
        )
    axes.set(xlim=(-0.02 * x.max(), 1.04 * x.max()), ylim=(y.min() - 0.5, 0.7))
    axes.set_axis_off()
    add_legend(axes, entries)
    return axes


def _places(plot: OneLine) -> tuple[Floats, Floats]:
    """The longest way on from a node stays in its row. Each branch takes the next free row."""
    count, children = len(plot.spans), [list[int]() for _ in plot.spans]
    x, y, heights = np.ones(count), np.zeros(count), np.zeros(count)
    for at, span in reversed(list(enumerate(plot.spans))[1:]):
        heights[span.parent] = max(heights[span.parent], heights[at] + 1)
        children[span.parent].append(at)
    floor, pending = np.ones(int(heights[0]) + 3), [(0, 1)]
    while pending:
        node, column = pending.pop()
        columns = slice(column - 1, column + int(heights[node]) + 1)
        floor[columns] = row = floor[columns].min() - 1
        for step in itertools.count(column):
            x[node], y[node] = step, row
            if not children[node]:
                break
            *others, node = sorted(children[node], key=lambda each: heights[each])
            pending += [(each, step + 1) for each in others[::-1]]
    return x, y
