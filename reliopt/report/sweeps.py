"""The plots of a sweep."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from reliopt._support.numbers import evenly_spaced
from reliopt.core.plots import Chart, Plots, Series
from reliopt.core.sweep import Sweep, SweepRun, in_words, shown_metrics, value_text

_MOST_LINES, _MOST_TICKS, _MOST_SETTINGS = 6, 12, 3
_UNEVEN = 8  # values whose gaps differ by more than this factor are drawn at equal steps


def sweep_plots(swept: Sweep) -> Plots:
    """Each objective against the first key, with a line for each combination of the others."""
    if not swept.runs:
        return {}
    key, *others = swept.runs[0]["values"]
    places, ticks = _axis([run["values"][key] for run in swept.runs])
    lines: dict[str, list[tuple[float, SweepRun]]] = {}
    for place, run in sorted(zip(places, swept.runs, strict=True), key=lambda pair: pair[0]):
        label = in_words({other: run["values"][other] for other in others})
        lines.setdefault(label, []).append((place, run))
    shown = dict(evenly_spaced(list(lines.items()), _MOST_LINES))
    some = f", {len(shown)} of {len(lines)} lines" if len(shown) < len(lines) else ""
    plots: Plots = {}
    for name in shown_metrics(swept):
        series = _series(shown, name, is_search=bool(swept.solver))
        heights = np.concatenate([np.ravel(each.y) for each in series])
        heights = heights[np.isfinite(heights)]
        is_wide = heights.size > 0 and 0 < 50 * heights.min() < heights.max()
        plots[f"sweep_{len(plots) + 1}" if plots else "sweep"] = Chart(
            f"{name} against {key}{some}", key, name, series, log_y=is_wide, x_ticks=ticks
        )
    for at, (name, chosen) in enumerate(_settings(swept).items(), 1):
        series = [
            Series(label, [x for x, _ in line], [chosen[id(run)] for _, run in line], "marked")
            for label, line in shown.items()
        ]
        title = f"The best {name} against {key}"
        plots[f"decision_{at}"] = Chart(title, key, name, series, x_ticks=ticks, height=2.9)
    return plots


def _axis(values: Sequence[object]) -> tuple[list[float], dict[float, str]]:
    """Where each value stands, and the labels of the axis unless it is one of numbers."""
    texts = list(map(value_text, values))
    numbers = [float(v) for v in values if isinstance(v, int | float) and not isinstance(v, bool)]
    order = list(dict.fromkeys(texts))
    if len(numbers) == len(values):
        gaps = np.diff(np.unique(numbers))
        if len(order) > _MOST_TICKS or (gaps.size and gaps.max() <= _UNEVEN * gaps.min()):
            return numbers, {}
        order.sort(key=dict(zip(texts, numbers, strict=True)).__getitem__)
    every = -(-len(order) // _MOST_TICKS)
    ticks = {float(at): text for at, text in enumerate(order) if at % every == 0}
    return [float(order.index(text)) for text in texts], ticks


def _series(
    lines: Mapping[str, list[tuple[float, SweepRun]]], name: str, is_search: bool
) -> list[Series]:
    def height(outcome: Any) -> float:
        counts = outcome and (outcome["status"] in ("optimal", "feasible") or not is_search)
        return float(outcome["metrics"].get(name, math.nan)) if counts else math.nan

    series, changes, lacking = [], [], []
    for label, line in lines.items():
        x, runs = [place for place, _ in line], [run for _, run in line]
        y = [height(run) for run in runs]
        series.append(Series(label or "the best design" * is_search, x, y, "marked"))
        pairs = zip(x[1:], y[1:], runs, runs[1:], strict=False)
        changes += [(a, b) for a, b, old, new in pairs if old["decision"] != new["decision"]]
        lacking += [place for place, run in line if is_search and run["decision"] is None]
        if len(lines) > 1:
            continue
        if not np.isnan(kept := [height(run["baseline"]) for run in runs]).all():
            series.append(Series("the baseline, where feasible", x, kept, "compared"))
        ends = [run["confidence_intervals"].get(name) or run["bounds"].get(name) for run in runs]
        if any(ends):
            band = [e if e and not math.isnan(h) else [h, h] for e, h in zip(ends, y, strict=True)]
            sampled = any(name in run["confidence_intervals"] for run in runs)
            series.append(
                Series("95% interval" if sampled else "bounds", x, np.transpose(band), "band")
            )
    if changes := [pair for pair in changes if not math.isnan(pair[1])]:
        places, heights = np.transpose(changes)
        series.append(Series("the decision changes", places, heights, "ringed"))
    if lacking:
        series.append(Series("no feasible design", lacking, [], "upright"))
    return series


def _settings(swept: Sweep) -> dict[str, dict[int, float]]:
    """Where a design is a few numbers, such as an age of replacement, each in every run."""
    chosen: dict[str, dict[int, float]] = {}
    for run in (run for run in swept.runs if run["decision"] is not None):
        for name, value in _numbers(run["design"], swept.kind).items():
            chosen.setdefault(name, {id(each): math.nan for each in swept.runs})[id(run)] = value
    return chosen if len(chosen) <= _MOST_SETTINGS else {}


def _numbers(design: Sequence[Mapping[str, Any]], kind: str) -> dict[str, float]:
    cells = {row["variable"]: row["value"] for row in design if "variable" in row}
    if kind == "policy" and len(design) == 1:
        cells = dict(design[0])
    return {name: float(value) for name, value in cells.items() if isinstance(value, int | float)}
