"""Draws networks and block diagrams."""

import itertools
from collections import Counter
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from reliopt._support.arrays import Floats
from reliopt.core.plots import Block, Blocks, Map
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

_MOST_NAMED, _MOST_BY_DISTANCE = 70, 300
_COLUMNS = 5
_BOX, _PITCH = 0.2, 0.25  # inches


def draw_map(plot: Map) -> Axes:
    places = _layout(plot)
    width, height = np.ptp(list(places.values()), axis=0) + 1e-300
    tallest = 7.5 if len(places) > 12 else 4
    axes = canvas(plot.title, float(np.clip(WIDTH * height / width, 3, tallest)))
    styles = itertools.cycle([(BLUE, "-"), (GREEN, "--"), (PURPLE, "-."), (INK, ":")])
    roles: dict[str, Any] = {
        role: (GREY, "-") if role == "existing" else next(styles)
        for role in dict.fromkeys(link.role for link in plot.links)
    }
    entries: dict[str, object] = {
        role: Line2D([], [], color=colour, linestyle=dashes)
        for role, (colour, dashes) in roles.items()
    }
    seen = Counter[frozenset[str]]()
    for link in plot.links:
        pair = frozenset((link.one, link.other))
        x, y = _arc(places[min(pair)], places[max(pair)], seen[pair])
        seen[pair] += 1
        if link.critical:
            entries["most critical"] = axes.plot(
                x, y, color=AMBER, linewidth=7, alpha=0.55, zorder=1
            )[0]
        colour, dashes = roles[link.role]
        axes.plot(x, y, color=colour, linestyle=dashes, linewidth=1 if colour == GREY else 1.8)
        if link.label and len(plot.links) <= _MOST_NAMED // 2:
            box = {"facecolor": "white", "edgecolor": BLUE, "pad": 3}
            axes.text(
                x.mean(),
                y.mean(),
                plain(link.label, 22),
                ha="center",
                va="center",
                fontsize=8,
                bbox=box,
            )
    x, y = np.array(list(places.values())).T
    axes.scatter(x, y, 20 if len(places) <= _MOST_NAMED else 6, INK, zorder=3)
    if plot.marked:
        x, y = np.array([places[name] for name in plot.marked]).T
        entries["terminal"] = axes.scatter(x, y, 55, RED, marker="s", zorder=4)
    named = list(places) if len(places) <= _MOST_NAMED else plot.marked[:_MOST_NAMED]
    for name, text in zip(named, plain_names(named, 22), strict=True):
        axes.annotate(
            text,
            tuple(places[name]),
            (0, 6),
            textcoords="offset points",
            ha="center",
            fontsize=7.5,
            color=INK,
            zorder=5,
        )
    axes.set_aspect("equal", "datalim")
    axes.margins(0.06)
    axes.set_axis_off()
    add_legend(axes, entries)
    return axes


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


def draw_blocks(plot: Blocks) -> Axes:
    rows = [plot.blocks[at : at + _COLUMNS] for at in range(0, len(plot.blocks), _COLUMNS)]
    heights = [0.62 + _PITCH * max(len(block.boxes) for block in row) for row in rows]
    axes, top = canvas(plot.title, 0.45 + sum(heights)), 0.0
    for number, (row, height) in enumerate(zip(rows, heights, strict=True)):
        middle = top + height / 2 - 0.04
        for column, block in enumerate(row):
            _draw_block(axes, block, column + 0.5, middle, 0.5 if plot.joined else 0.44)
        top += height
        if plot.joined and number + 1 < len(rows):
            below = top + heights[number + 1] / 2 - 0.04
            axes.plot(
                [_COLUMNS, _COLUMNS, 0, 0],
                [middle, top - 0.02, top - 0.02, below],
                color=GREY,
                linewidth=0.6,
            )
    axes.set(xlim=(-0.02, _COLUMNS + 0.02), ylim=(top, 0))
    axes.set_axis_off()
    return axes


def _draw_block(axes: Axes, block: Block, x: float, middle: float, lead: float) -> None:
    ys = middle + _PITCH * (np.arange(len(block.boxes)) - (len(block.boxes) - 1) / 2)
    axes.hlines(ys, x - 0.4, x + 0.4, INK, linewidth=0.8, zorder=1)
    axes.hlines([middle, middle], [x - lead, x + 0.4], [x - 0.4, x + lead], INK, linewidth=0.8)
    axes.vlines([x - 0.4, x + 0.4], ys[0], ys[-1], INK, linewidth=0.8)
    fill, edge = ("#fbe3d0", RED) if block.critical else ("#e3f0f8", BLUE)
    axes.barh(ys, 0.68, _BOX, x - 0.34, color=fill, edgecolor=edge, linewidth=0.8, zorder=2)
    for y, box in zip(ys, block.boxes, strict=True):
        axes.text(x, y, plain(box, 16), ha="center", va="center", fontsize=7.5)
    axes.text(
        x,
        ys[0] - 0.14,
        plain(block.name, 20),
        ha="center",
        va="bottom",
        fontsize=8,
        fontweight="bold",
    )
    axes.text(
        x,
        ys[-1] + 0.14,
        plain(block.footer, 30),
        ha="center",
        va="top",
        fontsize=7,
        color="#555b66",
    )
