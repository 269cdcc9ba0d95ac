"""The plots of a placement: each feeder, the worst-served nodes, and the gain for each sum."""

from typing import Literal, cast

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.plots import Bars, Chart, OneLine, OpenLine, Plots, Series, Span
from reliopt.core.result import Result
from reliopt.feeder.model import Feeders

_MOST_FEEDERS, _MOST_BARS = 8, 15


def feeder_plots(feeders: Feeders, result: Result, design: Floats) -> Plots:
    plots: Plots = {}
    rows = sorted(result.tables["feeders"], key=lambda row: -cast(float, row["saidi"]))
    shown = {row["feeder"] for row in rows[:_MOST_FEEDERS]}
    for number, head in enumerate(np.flatnonzero(feeders.parents == 0)[1:].tolist(), 1):
        if feeders.names[head] in shown:
            plots[f"feeder_{number}"] = _one_line(feeders, head, design)
    served = [
        (str(r["node"]), cast(float, r["hours"])) for r in result.tables["nodes"] if r["customers"]
    ]
    worst = dict(sorted(served, key=lambda each: -each[1])[:_MOST_BARS])
    plots["worst_nodes"] = Bars("The worst-served nodes", "hours without supply in a year", worst)
    if gains := result.tables.get("gains"):
        name = list(gains[0])[-1]
        gains = [row for row in gains if row[name] is not None]
        spent, values = (np.array([row[key] for row in gains], float) for key in ("spent", name))
        series = [Series("", spent, values, "steps"), Series("", spent, values, "points")]
        plots["gains"] = Chart("The gain for each sum spent", "spent", name, series)
    return plots


def _one_line(feeders: Feeders, head: int, design: Floats) -> OneLine:
    nodes = np.flatnonzero(feeders.heads == head).tolist()
    numbers = {0: -1} | {node: at for at, node in enumerate(nodes)}
    added = {
        place.node: place.options[int(choice) - 1].name
        for place, choice in zip(feeders.places, design.tolist(), strict=True)
        if choice and not place.tie
    }
    tied: dict[int, Literal["", "old", "new"]] = {}
    lines = []
    for tie in (each for each in feeders.ties if each.is_in(design)):
        if tie.source is None:
            tied[tie.nodes[1]] = "old" if tie.place < 0 else "new"
            continue
        source, target = (numbers.get(node, -1) for node in tie.nodes)
        if source >= 0:
            lines.append(OpenLine(source, target if target >= 0 else tie.target, tie.place >= 0))
        elif target >= 0:
            lines.append(OpenLine(target, tie.source, tie.place >= 0))
    spans = [
        Span(
            feeders.names[node],
            numbers[feeders.parents[node]],
            feeders.devices[node].name,
            added.get(node, ""),
            tied.get(node, ""),
            bool(feeders.customers[node]),
        )
        for node in nodes
    ]
    every = [*feeders.devices, *(each for place in feeders.places for each in place.options)]
    kinds = list(dict.fromkeys(each.name for each in every if each.name))
    return OneLine(f"The feeder from {' to '.join(feeders.ends[head])}", spans, kinds, lines)
