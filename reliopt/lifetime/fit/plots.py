"""Plots of a fit beside its data: lives on Weibull paper, or paths of wear."""

from collections.abc import Mapping

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.plots import Chart, Plots, Series
from reliopt.lifetime.degradation.measurements import DegradationPath
from reliopt.lifetime.fit.lives import LIFE_MODELS, life_of
from reliopt.lifetime.fit.records import Records
from reliopt.lifetime.fit.result import Fit, plausible_parameters

_PERCENTS = (0.01, 0.1, 1, 3, 10, 30, 63.2, 90, 99)
_MOST_PATHS, _MOST_POINTS = 60, 600


def fit_plots(fit: Fit) -> Plots:
    """The probability plot of a fit of lives, or the paths behind a fit of wear."""
    if fit.model not in LIFE_MODELS:
        return {"wear": wear_chart("The wear of each unit", fit._records)}
    life = life_of(fit.model, fit.parameters)
    times, hazards = _cumulative_hazard(fit._records)
    hazards += life.cumulative_hazard(fit._records.entry.min())  # no unit was seen before that age
    ages, step = np.geomspace(0.8 * times[0], 1.2 * times[-1], 100), len(times) // _MOST_POINTS + 1
    series = [
        Series("failures", times[::step], hazards[::step], "points"),
        Series(f"fitted {fit.model}", ages, life.cumulative_hazard(ages)),
    ]
    if plausible := plausible_parameters(fit, 256):
        curves = [life_of(fit.model, each).cumulative_hazard(ages) for each in plausible]
        band = np.quantile(curves, [0.025, 0.975], axis=0)
        series.append(Series("95% confidence", ages, band, "band"))
    ticks = {float(-np.log1p(-percent / 100)): f"{percent:g}%" for percent in _PERCENTS}
    return {
        "probability": Chart("Probability plot", "age", "failed by then", series, True, True, ticks)
    }


def _cumulative_hazard(records: Records) -> tuple[Floats, Floats]:
    """The times of failure, and the Nelson-Aalen estimate at the middle of each one's step."""
    times, places = np.unique(records.time[records.failed], return_inverse=True)
    failures = np.bincount(places, records.weight[records.failed])

    def before(ages: Floats) -> Floats:
        order = np.argsort(ages)
        return np.append(0.0, records.weight[order].cumsum())[np.searchsorted(ages[order], times)]

    steps = failures / np.maximum(before(records.entry) - before(records.time), failures)
    return times, steps.cumsum() - steps / 2


def wear_chart(
    title: str, paths: Mapping[str, DegradationPath], levels: Mapping[str, float] = {}
) -> Chart:
    """A chart of paths of wear, with a line at each named level."""
    series = [
        Series("", time, value, "faint") for time, value in list(paths.values())[:_MOST_PATHS]
    ]
    series += [Series(name, (), level, "level") for name, level in levels.items()]
    return Chart(title, "time", "value", series)
