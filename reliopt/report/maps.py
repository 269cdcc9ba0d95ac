"""Draws a network on its map."""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch

from reliopt._support.arrays import Floats
from reliopt.core.plots import Area, Map
from reliopt.report.labels import place_labels
from reliopt.report.map_layout import lay_out
from reliopt.report.style import (
    AMBER,
    BLUE,
    GREEN,
    GREY,
    INK,
    PURPLE,
    RED,
    WIDTH,
    add_legend,
    canvas,
    plain,
    plain_names,
)

_MOST_NAMED, _MOST_NAMED_AREAS = 70, 6
_MOST_AVOIDED = 1000  # links that labels keep clear of; a sample stands for any more
_AREA_COLOURS = (GREEN, PURPLE, "#56b4e9", "#f0e442", GREY, "#8c510a")
_WEAK = "single point of failure"


def draw_map(plot: Map) -> Axes:
    places = lay_out(plot)
    width, height = np.ptp(list(places.values()), axis=0) + 1e-300
    tallest = 7.5 if len(places) > 12 else 5
    axes = canvas(plot.title, float(np.clip(WIDTH * height / width, 3, tallest)))
    seen, paths = Counter[frozenset[str]](), []
    for link in plot.links:
        pair = frozenset((link.one, link.other))
        path = _arc(places[min(pair)], places[max(pair)], seen[pair])
        paths.append(path if link.one == min(pair) else path[:, ::-1])
        seen[pair] += 1
    entries = _draw_links(axes, plot, paths)
    entries |= _draw_areas(axes, plot.areas, paths) | _draw_nodes(axes, plot, places)
    axes.set_aspect("equal", "datalim")
    axes.margins(0.08)
    axes.set_axis_off()
    add_legend(axes, entries)
    named = list(places) if len(places) <= _MOST_NAMED else [*plot.marked, *plot.weak][:_MOST_NAMED]
    labels = list(zip(plain_names(named, 22), (places[name] for name in named), strict=True))
    place_labels(axes, labels, paths[:: 1 + len(paths) // _MOST_AVOIDED])
    return axes


def _draw_links(axes: Axes, plot: Map, paths: list[Floats]) -> dict[str, object]:
    """Draw the links, and return their entries for the legend."""
    styles = itertools.cycle([(BLUE, "-"), (GREEN, "--"), (PURPLE, "-."), (INK, ":")])
    roles: dict[str, Any] = {
        role: (GREY, "-") if role == "existing" else next(styles)
        for role in dict.fromkeys(link.role for link in plot.links)
    }
    entries: dict[str, object] = {
        role: Line2D([], [], color=colour, linestyle=dashes)
        for role, (colour, dashes) in roles.items()
    }
    weight = 1.8 if len(plot.links) <= 200 else 1.0
    drawn = list(zip(plot.links, paths, strict=True))
    if critical := [path for link, path in drawn if link.critical]:
        band: dict[str, Any] = {"color": AMBER, "linewidth": 7, "alpha": 0.55}
        _draw_lines(axes, critical, zorder=1, **band)
        entries["most critical"] = Line2D([], [], **band)
    for role, (colour, dashes) in roles.items():
        own = [path for link, path in drawn if link.role == role]
        width = 1 if colour == GREY else weight
        _draw_lines(axes, own, color=colour, linestyle=dashes, linewidth=width, zorder=2)
        if one_way := [path for link, path in drawn if link.role == role and link.one_way]:
            _draw_arrowheads(axes, one_way, colour)
    if weak := [path.mean(axis=1) for link, path in drawn if link.weak]:
        entries[_WEAK] = _mark_weak(axes, weak)
    for link, (x, y) in drawn if len(drawn) <= _MOST_NAMED // 2 else ():
        if link.label:  # a block of a diagram
            box = {"facecolor": "white", "edgecolor": BLUE, "pad": 3}
            text = plain(link.label, 22)
            axes.text(x.mean(), y.mean(), text, ha="center", va="center", fontsize=8, bbox=box)
    return entries


def _draw_lines(axes: Axes, paths: list[Floats], **style: Any) -> None:
    """Draw many paths as one artist, which is far quicker than one for each."""
    axes.add_collection(LineCollection([path.T for path in paths], **style))


def _draw_arrowheads(axes: Axes, paths: list[Floats], colour: str) -> None:
    tails, tips = (np.array([_along(path, share) for path in paths]) for share in (0.69, 0.7))
    ways = tips - tails
    ways /= np.maximum(np.linalg.norm(ways, axis=1, keepdims=True), 1e-300)
    shape: dict[str, Any] = {"width": 0.01, "headwidth": 8, "headlength": 10, "headaxislength": 10}
    axes.quiver(
        *tips.T, *ways.T, color=colour, pivot="tip", units="inches", scale=10, zorder=2, **shape
    )


def _along(path: Floats, share: float) -> list[float]:
    """The point at a share of the way along a path."""
    return [float(np.interp(share, np.linspace(0, 1, len(each)), each)) for each in path]


def _draw_areas(axes: Axes, areas: Sequence[Area], paths: list[Floats]) -> dict[str, object]:
    """Draw each region as a disc, and each other group as a band along its links."""
    entries: dict[str, object] = {}
    shown = [area for area in areas if area.links or area.disc]
    for area, colour in zip(shown, itertools.cycle(_AREA_COLOURS), strict=False):
        label = area.name + (" (weak point)" if area.weak else "")
        if len(shown) > _MOST_NAMED_AREAS:
            label, colour = (
                ("group that is a weak point", RED) if area.weak else ("shared-risk group", GREEN)
            )
        entries[label] = Patch(color=colour, alpha=0.3, linewidth=0)
        if area.disc:
            axes.add_patch(
                Circle(area.disc[:2], area.disc[2], color=colour, alpha=0.3, linewidth=0, zorder=0)
            )
            continue
        own = [paths[link] for link in area.links]
        _draw_lines(axes, own, color=colour, linewidth=12, alpha=0.3, zorder=0)
    return entries


def _draw_nodes(axes: Axes, plot: Map, places: dict[str, Floats]) -> dict[str, object]:
    entries: dict[str, object] = {}
    x, y = np.array(list(places.values())).T
    axes.scatter(x, y, 20 if len(places) <= _MOST_NAMED else 4, INK, zorder=3)
    if plot.marked:
        x, y = np.array([places[name] for name in plot.marked]).T
        entries["terminal"] = axes.scatter(x, y, 55, RED, marker="s", zorder=4)
    if plot.weak:
        entries[_WEAK] = _mark_weak(axes, [places[name] for name in plot.weak])
    return entries


def _mark_weak(axes: Axes, points: list[Floats]) -> object:
    x, y = np.transpose(points)
    return axes.scatter(x, y, 130, facecolors="none", edgecolors=RED, linewidths=1.8, zorder=4)


def _arc(start: Floats, stop: Floats, earlier: int) -> Floats:
    """Parallel links bow out to either side in turn."""
    share = np.linspace(0, 1, 15 if earlier else 2)[:, None]
    bow = 0.7 * ((earlier + 1) // 2) * (-1) ** earlier
    normal = (stop - start)[::-1] * [1, -1]
    return np.asarray(start + share * (stop - start) + bow * share * (1 - share) * normal).T
