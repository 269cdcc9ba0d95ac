"""Draws a network on its map."""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch

from reliopt._support.arrays import Floats
from reliopt.core.plots import Area, Map
from reliopt.report.labels import place_labels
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

_MOST_NAMED, _MOST_BY_DISTANCE, _MOST_NAMED_AREAS = 70, 300, 6
_AREA_COLOURS = (GREEN, PURPLE, "#56b4e9", "#f0e442", GREY, "#8c510a")
_WEAK = "single point of failure"


def draw_map(plot: Map) -> Axes:
    places = _layout(plot)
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
    place_labels(axes, labels, paths)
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
    for link, (x, y) in zip(plot.links, paths, strict=True):
        if link.critical:
            (entries["most critical"],) = axes.plot(
                x, y, color=AMBER, linewidth=7, alpha=0.55, zorder=1
            )
        colour, dashes = roles[link.role]
        axes.plot(x, y, color=colour, linestyle=dashes, linewidth=1 if colour == GREY else weight)
        if link.weak:
            entries[_WEAK] = _mark_weak(axes, x.mean(), y.mean())
        if link.one_way:
            tail, tip = (
                [np.interp(at, np.linspace(0, 1, len(x)), v) for v in (x, y)] for at in (0.69, 0.7)
            )
            arrow = {"arrowstyle": "-|>", "color": colour, "mutation_scale": 14}
            axes.annotate("", (tip[0], tip[1]), (tail[0], tail[1]), arrowprops=arrow)
        if link.label and len(plot.links) <= _MOST_NAMED // 2:  # a block of a diagram
            box = {"facecolor": "white", "edgecolor": BLUE, "pad": 3}
            text = plain(link.label, 22)
            axes.text(x.mean(), y.mean(), text, ha="center", va="center", fontsize=8, bbox=box)
    return entries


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
        for link in area.links:
            axes.plot(
                *paths[link], color=colour, linewidth=12, alpha=0.3, zorder=0, solid_capstyle="butt"
            )
    return entries


def _draw_nodes(axes: Axes, plot: Map, places: dict[str, Floats]) -> dict[str, object]:
    entries: dict[str, object] = {}
    x, y = np.array(list(places.values())).T
    axes.scatter(x, y, 20 if len(places) <= _MOST_NAMED else 4, INK, zorder=3)
    if plot.marked:
        x, y = np.array([places[name] for name in plot.marked]).T
        entries["terminal"] = axes.scatter(x, y, 55, RED, marker="s", zorder=4)
    for name in plot.weak:
        entries[_WEAK] = _mark_weak(axes, *places[name])
    return entries


def _mark_weak(axes: Axes, x: float, y: float) -> object:
    return axes.scatter(x, y, 130, facecolors="none", edgecolors=RED, linewidths=1.8, zorder=4)


def _layout(plot: Map) -> dict[str, Floats]:
    """A node without a place goes among its neighbours that have one."""
    graph = nx.empty_graph(plot.nodes)
    graph.add_edges_from((link.one, link.other) for link in plot.links)
    if len(plot.places) < len(graph) / 2:
        small = len(graph) <= _MOST_BY_DISTANCE and nx.is_connected(graph)
        laid = nx.spring_layout(graph, seed=0, iterations=50)
        laid = nx.kamada_kawai_layout(graph, pos=laid) if small else laid
        points = np.array(list(laid.values()))
        along = np.linalg.eigh(points.T @ points)[1][:, ::-1]
        return dict(zip(laid, points @ along, strict=True))
    places = {name: np.array(place) for name, place in plot.places.items()}
    centre, extent = np.mean(list(places.values()), axis=0), np.ptp(list(places.values()))
    for at, name in enumerate(name for name in graph if name not in plot.places):
        near = np.mean(
            [places[other] for other in graph[name] if other in places] or [centre], axis=0
        )
        places[name] = near + 0.01 * extent * np.array([np.cos(at), np.sin(at)])
    return places


def _arc(start: Floats, stop: Floats, earlier: int) -> Floats:
    """Parallel links bow out to either side in turn."""
    share = np.linspace(0, 1, 15 if earlier else 2)[:, None]
    bow = 0.7 * ((earlier + 1) // 2) * (-1) ** earlier
    normal = (stop - start)[::-1] * [1, -1]
    return np.asarray(start + share * (stop - start) + bow * share * (1 - share) * normal).T
