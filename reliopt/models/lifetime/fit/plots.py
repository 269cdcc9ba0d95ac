"""Plots of a fit beside its data: lives on Weibull paper, repairs by age, or paths of wear."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.plots import Chart, Plots, Series
from reliopt.models.lifetime.degradation.measurements import DegradationPath
from reliopt.models.lifetime.fit.accelerated_fit import equivalent_records, fit_under
from reliopt.models.lifetime.fit.formulas import LIFE_MODELS
from reliopt.models.lifetime.fit.result import Fit, plausible_parameters
from reliopt.models.lifetime.fit.sample import Sample, Tally, sample_of_lives, sample_of_repairs

_PERCENTS = (0.01, 0.1, 1, 3, 10, 30, 63.2, 90, 99)
_MOST_PATHS, _MOST_POINTS = 60, 600
_TURNBULL_STEPS = 300


def fit_plots(fit: Fit) -> Plots:
    """The probability plot of lives, the mean failures of repaired units, or paths of wear."""
    if fit.model not in LIFE_MODELS:
        return {"wear": wear_chart("The wear of each unit", fit._records)}
    age = "age"
    if fit._regression:
        age = "equivalent age under the same conditions"
        fit = replace(fit_under(fit), _records=equivalent_records(fit._regression, fit._records))
    with np.errstate(all="ignore"):
        if fit.model == "power-law":
            series = _beside_data(fit, sample_of_repairs(fit._records))
            return {"failures": Chart("Mean cumulative failures", age, "for each unit", series)}
        series = _beside_data(fit, sample_of_lives(fit._records))
    ticks = {float(-np.log1p(-percent / 100)): f"{percent:g}%" for percent in _PERCENTS}
    return {
        "probability": Chart("Probability plot", age, "failed by then", series, True, True, ticks)
    }


def _beside_data(fit: Fit, sample: Sample) -> list[Series]:
    """The cumulative hazard that the records show, and that of the fit with its band."""
    formulas = LIFE_MODELS[fit.model]

    def hazard(ages: Floats, parameters: Mapping[str, float]) -> Floats:
        return formulas.cumulative_hazard(ages, *(parameters[name] for name in formulas.names))

    oldest = np.append(sample.ends.ages, sample.between[1]).max()
    if not sample.failures:
        ages = np.geomspace(oldest / 10, 1.2 * oldest, 100)
        return [Series("at most, with 95% confidence", ages, hazard(ages, fit.parameters))]
    times, seen = _turnbull(sample) if sample.between.size else _nelson_aalen(sample)
    seen += hazard(fit._records.entry.min(), fit.parameters)  # no unit was seen before that age
    location = fit.parameters.get("location", 0.0)
    first, last = 0.8 * (sample.found.ages[0] - location), max(1.2 * sample.found.ages[-1], oldest)
    ages, step = (
        location + np.geomspace(first, last - location, 100),
        len(times) // _MOST_POINTS + 1,
    )
    fitted = hazard(ages, fit.parameters)
    label = "failed by each inspection" if sample.between.size else "failures"
    series = [
        Series(label, times[::step], seen[::step], "points"),
        Series(f"fitted {fit.model}", ages, fitted),
    ]
    if plausible := plausible_parameters(fit, 256):
        band = np.nanquantile([hazard(ages, each) for each in plausible], [0.025, 0.975], axis=0)
        band = band.clip(fitted[0] / 30, 30 * fitted[-1])  # lest the band dwarf the data
        series.append(Series("95% confidence", ages, band, "band"))
    return series


def _reaching(units: Tally, ages: Floats) -> Floats:
    """How many units have each of these ages, or a greater one."""
    beyond = np.append(units.counts[::-1].cumsum()[::-1], 0.0)
    return beyond[np.searchsorted(units.ages, ages)]


def _nelson_aalen(sample: Sample) -> tuple[Floats, Floats]:
    """The ages of failure, and the Nelson-Aalen estimate at the middle of each one's step."""
    times, failures = sample.exact
    watched = _reaching(sample.ends, times) - _reaching(sample.entries, times)
    steps = failures / np.where(watched > 0, watched, failures)
    return times, steps.cumsum() - steps / 2


def _turnbull(sample: Sample) -> tuple[Floats, Floats]:
    """The ages at which failures were found, and Turnbull's estimate of the hazard up to each.

    Each step shares a failure among the ages of its interval, as the last estimate would.
    """
    times, (before, after, counts) = sample.found.ages, sample.between
    first, stop = (np.searchsorted(times, ages, side="right") for ages in (before, after))
    size = len(times) + 1
    exact = np.bincount(np.searchsorted(times, sample.exact.ages), sample.exact.counts, size - 1)
    watched = _reaching(sample.ends, times) - _reaching(sample.entries, times)
    begun = np.bincount(first, counts, size).cumsum()[:-1]
    survival = np.linspace(1.0, 0.5, size)
    for _ in range(_TURNBULL_STEPS):
        weights = counts / np.maximum(survival[first] - survival[stop], 1e-300)
        covering = (np.bincount(first, weights, size) - np.bincount(stop, weights, size)).cumsum()
        shared = -np.diff(survival) * covering[:-1]
        at_risk = watched + begun - (shared.cumsum() - shared)
        chances = ((exact + shared) / np.maximum(at_risk, 1e-9)).clip(0, 1 - 1e-9)
        survival = np.append(1.0, (1 - chances).cumprod())
    shown = (survival[1:] > 1e-6) & (survival[1:] < 1 - 1e-9)
    return times[shown], -np.log(survival[1:][shown])


def wear_chart(
    title: str, paths: Mapping[str, DegradationPath], levels: Mapping[str, float] = {}
) -> Chart:
    """A chart of paths of wear, with a line at each named level."""
    series = [
        Series("", time, value, "faint") for time, value in list(paths.values())[:_MOST_PATHS]
    ]
    series += [Series(name, (), level, "level") for name, level in levels.items()]
    return Chart(title, "time", "value", series)
