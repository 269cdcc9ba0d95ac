"""The plots of an analysis that need more than its stored result: the tree, and its history."""

from collections.abc import Mapping, Sequence

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.plots import Chart, Plots, Series
from reliopt.models.structure.drawing import tree_plot
from reliopt.models.structure.formats.tree import FaultTree


def tree_plots(
    tree: FaultTree,
    probabilities: Mapping[str, float],
    marked: Sequence[str],
    curves: Sequence[Floats],
    mean: float | None,
) -> Plots:
    """`marked` is the likeliest cut set. `curves` is the top's probability, or its two bounds."""
    title = "The fault tree, with its likeliest cut set in orange" if marked else "The fault tree"
    plots: Plots = {"tree": tree_plot(tree, probabilities, title, marked)}
    if curves and mean is not None:
        labels = ["probability"] if len(curves) == 1 else ["lower bound", "upper bound"]
        series = []
        for label, curve in zip(labels, curves, strict=True):
            times, values = curve[:, np.argsort(curve[0])]
            series.append(Series(label, times, values, "faint" if "lower" in label else "line"))
        series.append(Series("mean" if len(curves) == 1 else "its mean", (), mean, "level"))
        time = f"time ({tree.time_unit}s)" if tree.time_unit else "time"
        plots["probability"] = Chart("The top event over time", time, "probability", series)
    return plots
