"""Draws a radial feeder as a one-line diagram, from its supply on the left."""

import itertools
from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from reliopt._support.arrays import Floats
from reliopt.core.plots import OneLine
from reliopt.report.style import BLUE, GREY, INK, RED, add_legend, canvas, plain

_MOST_NAMED = 70
_MARKERS = "sD^vPX"
_BOW = 0.45  # how far a tie sags, in rows
_STUB = 9  # the length of a tie that leaves the feeder, in points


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
    for label, colour, word in (
        ("outside supply", BLUE, "old"),
        ("new outside supply", RED, "new"),
    ):
        if any(own := [each.tie == word for each in spans]):
            entries[label] = axes.scatter(
                x[own], y[own], 1.7 * size, facecolors="none", edgecolors=colour, zorder=4
            )
    entries |= _draw_ties(axes, plot, x, y)
    for span, place in zip(spans if is_small else (), zip(x, y, strict=True), strict=False):
        axes.annotate(
            plain(span.name, 10),
            place,
            (0, 5),
            textcoords="offset points",
            ha="center",
            fontsize=7.5,
        )
    axes.set(
        xlim=(-0.02 * x.max(), 1.04 * x.max()), ylim=(y.min() - (0.9 if plot.ties else 0.5), 0.7)
    )
    axes.set_axis_off()
    add_legend(axes, entries)
    return axes


def _draw_ties(axes: Axes, plot: OneLine, x: Floats, y: Floats) -> dict[str, Line2D]:
    """Draw each tie dashed: a bow to its other end, or a stub with that node's name.

    Returns the entries for the legend.
    """
    entries = {}
    far_ends: dict[tuple[int, bool], list[str]] = defaultdict(list)
    along = np.linspace(0, 1, 30)
    sag = 4 * _BOW * along * (1 - along)
    for span, other, is_new in plot.ties:
        entries["new tie" if is_new else "tie"] = Line2D([], [], **_dashes(is_new))
        if isinstance(other, str):
            far_ends[span, is_new].append(plain(other, 10))
            continue
        sideways = sag / 2 if x[span] == x[other] else 0
        bow_x = x[span] + (x[other] - x[span]) * along + sideways
        bow_y = y[span] + (y[other] - y[span]) * along - sag
        axes.plot(bow_x, bow_y, **_dashes(is_new))
    for (span, is_new), names in far_ends.items():
        side = -1 if is_new and (span, False) in far_ends else 1
        stub = {"arrowstyle": "-", "relpos": (side < 0, 0.5), "shrinkA": 0, "shrinkB": 0}
        axes.annotate(
            f"to {', '.join(names)}",
            (x[span], y[span]),
            (side * _STUB, -_STUB),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            va="center",
            color=RED if is_new else BLUE,
            fontsize=7.5,
            bbox={"facecolor": "white", "linewidth": 0, "pad": 0.5},
            arrowprops=_dashes(is_new) | stub,
        )
    return entries


def _dashes(is_new: bool) -> dict[str, Any]:
    return {"color": RED if is_new else BLUE, "linestyle": (0, (3, 1.5)), "linewidth": 1.1}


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
