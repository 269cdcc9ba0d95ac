"""Gathers the pictures of a result, and draws them as matplotlib figures."""

import itertools
from typing import cast

import numpy as np
from matplotlib.figure import Figure

from reliopt.core.plots import Bars, Blocks, Chart, Gantt, Map, Picture, Pictures, Series
from reliopt.core.result import Result
from reliopt.report.charts import draw_bars, draw_chart, draw_gantt
from reliopt.report.diagrams import draw_blocks, draw_map

_MOST_PAIRS = 3


def draw(picture: Picture) -> Figure:
    match picture:
        case Chart():
            axes = draw_chart(picture)
        case Bars():
            axes = draw_bars(picture)
        case Gantt():
            axes = draw_gantt(picture)
        case Map():
            axes = draw_map(picture)
        case Blocks():
            axes = draw_blocks(picture)
    return cast(Figure, axes.figure)


def pictures_of(result: Result, own: Pictures) -> Pictures:
    """Those of any front, then the kind's `own`, then the search's progress."""
    return _fronts(result) | own | _progress(result)


def _shown(result: Result, metric: str) -> str:
    """Near 1, only the complement shows any difference."""
    return (
        "unreliability" if metric == "reliability" and "unreliability" in result.metrics else metric
    )


def _is_wide(values: list[float]) -> bool:
    return min(values) > 0 and max(values) > 50 * min(values)


def _fronts(result: Result) -> Pictures:
    names = [
        _shown(result, name)
        for key in ("minimize", "maximize")
        for name in result.goals.get(key, ())
    ]
    names.sort(key=lambda name: name.endswith("reliability"))  # which goes up the side
    pairs = list(itertools.combinations(names, 2))[::-1] if result.front else []
    pictures: Pictures = {}
    for pair in pairs[:_MOST_PAIRS]:
        x, y = ([entry["metrics"][name] for entry in result.front] for name in pair)
        series = [
            Series(f"{len(x):,} designs", x, y, "points"),
            Series("chosen", result.metrics[pair[0]], result.metrics[pair[1]], "chosen"),
        ]
        title = f"The front: {pair[1]} against {pair[0]}"
        pictures[f"front_{len(pictures) + 1}" if pictures else "front"] = Chart(
            title, *pair, series, log_y=_is_wide(y)
        )
    return pictures


def _progress(result: Result) -> Pictures:
    history = result.solver.get("history", {})
    if len(steps := history.get("steps", ())) < 2:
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
            _is_wide(x.clip(1).tolist()),
            _is_wide(y.tolist()),
        )
    }
