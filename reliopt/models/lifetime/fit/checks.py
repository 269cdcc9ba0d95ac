"""Checks a fitted life against its records, tests repairs for a trend, and says what was found."""

from dataclasses import replace

import numpy as np
from scipy import special

from reliopt._support.arrays import Floats
from reliopt.models.lifetime.fit.intervals import chance_of_deviance, size_of
from reliopt.models.lifetime.fit.likelihood import climb, climb_one_peak
from reliopt.models.lifetime.fit.models import LifeModel
from reliopt.models.lifetime.fit.result import CONFIDENCE
from reliopt.models.lifetime.fit.sample import Sample, Tally, tally

_FIRST_FAILURES = 3
_EARLY_LEVEL, _STAGES_LEVEL = 0.015, 0.03  # together, the most that a right model is doubted
_FEW_FAILURES, _MANY_FAILURES = 10, 50
_FEW_CUTS, _MANY_CUTS = (0.2, 0.7), (0.06, 0.25, 0.6, 0.9)  # shares of the expected failures
_MOST_AGES = 2000


def check_of(model: LifeModel, point: Floats) -> dict[str, object]:
    """Whether the model `fits` its sample, or None if that cannot tell, with a `sentence`."""
    failures = model.sample.failures
    if model.family != "power-law":
        model = replace(model, sample=_as_rounded(model.sample))
    steps = np.full(len(point), 1 / np.sqrt(failures))
    cuts = _cuts(model, point)
    brief = replace(model, sample=_condensed(model.sample, cuts))
    ascend = climb_one_peak if model.is_plain else climb
    point = ascend(brief.log_likelihood, point, model.bounds, steps)
    ages = np.unique(np.hstack([model.sample.ends.ages, model.sample.found.ages]))
    freedom = min(len(cuts), len(ages) - len(point)) if failures >= _FEW_FAILURES else 0
    if fault := _early_failures(model, point):
        rivals = ["weibull-mixture"]
    elif freedom <= 0:
        return {"fits": None, "sentence": "The records are too few to check the fit."}
    elif _chance_of_stages(brief, point, cuts, freedom) < _STAGES_LEVEL:
        fault, rivals = _worst_stage(model, point, cuts)
    else:
        return {"fits": True, "sentence": "The records agree with the fitted model."}
    rivals = [each for each in rivals if each != model.family and model.family != "power-law"]
    advice = f" Try {' or '.join(rivals[:2])}, which may do better." if rivals else ""
    return {"fits": False, "sentence": f"The model fits badly: {fault}.{advice}"}


def trend_of(model: LifeModel, point: Floats) -> dict[str, object]:
    """Whether failures come faster or slower with age, by the likelihood ratio of a steady rate."""
    sample = model.sample
    exposure = sample.ends.total(np.asarray) - sample.entries.total(np.asarray)
    steady = sample.failures * (np.log(sample.failures / exposure) - 1)
    return trend_from(model, point, float(steady))


def trend_from(model: LifeModel, point: Floats, steady: float) -> dict[str, object]:
    """The test for a trend, given the greatest log-likelihood of a `steady` rate of failures."""
    deviance = 2 * float(model.log_likelihood(point) - steady)
    chance = chance_of_deviance(deviance, size_of(model.sample), len(point))
    shown = f"p = {chance:.2g}" if chance >= 0.001 else "p < 0.001"
    if chance >= 1 - CONFIDENCE:
        trend, words = "none", "No trend is shown: a steady rate of failures would explain these"
    elif model.named(point)["shape"] > 1:
        trend, words = "worsening", "There is a trend: failures come faster as the units age"
    else:
        trend, words = "improving", "There is a trend: failures come more slowly as the units age"
    return {"trend": trend, "trend_p_value": chance, "sentence": f"{words} ({shown})."}


def _as_rounded(sample: Sample) -> Sample:
    """If most failures share their ages, take each to lie anywhere since the age before."""
    ages, counts = sample.exact
    if not len(ages) or counts.sum() < 2 * len(ages) or sample.entries.ages.size:
        return sample
    before = np.append(0.0, ages[:-1])
    ends = tally(*np.hstack([sample.ends, [ages, -counts], [before, counts]]))
    between = np.hstack([sample.between, [before, ages, counts]])
    return Sample(Tally(ages[:0], counts[:0]), sample.entries, ends, between)


def _condensed(sample: Sample, cuts: Floats) -> Sample:
    """A large sample with neighbouring ages merged, but never across a cut."""

    def merged(units: Tally) -> Tally:
        if len(units.ages) <= _MOST_AGES:
            return units
        edges = np.union1d(units.ages[:: len(units.ages) // _MOST_AGES], cuts)
        places = np.searchsorted(edges, units.ages)
        counts = np.bincount(places, units.counts).astype(float)
        logs = np.bincount(places, units.counts * np.log(units.ages))
        return Tally(np.exp(logs[counts > 0] / counts[counts > 0]), counts[counts > 0])

    return Sample(merged(sample.exact), merged(sample.entries), merged(sample.ends), sample.between)


def _expected(model: LifeModel, point: Floats, ages: Floats) -> Floats:
    return model.sample.expected_failures(lambda age: model.cumulative_hazard(point, age), ages)


def _early_failures(model: LifeModel, point: Floats) -> str:
    """Words for the first failures if they came too soon for the model, or else ""."""
    ages, counts = (each[:_FIRST_FAILURES] for each in model.sample.found)
    seen, expected = counts.cumsum(), _expected(model, point, ages)
    unlikely = np.flatnonzero(special.gammainc(seen, expected) < _EARLY_LEVEL / _FIRST_FAILURES)
    if not len(unlikely):
        return ""
    last = unlikely[-1]
    found = f"with {seen[last]:,.0f} by age {ages[last]:.4g}"
    return f"there are early failures, {found} where it expects {_rough(expected[last])}"


def _cuts(model: LifeModel, point: Floats) -> Floats:
    """Ages that divide life into stages, each with a set share of the expected failures."""
    sample = model.sample
    ages = np.unique(np.hstack([sample.ends.ages, sample.found.ages]))
    ages = np.union1d(ages, np.geomspace(ages[0] / 100, ages[-1], 200))
    expected = _expected(model, point, ages)
    shares = np.array(_FEW_CUTS if sample.failures < _MANY_FAILURES else _MANY_CUTS)
    return np.asarray(np.interp(shares * expected[-1], expected, ages))


def _chance_of_stages(model: LifeModel, point: Floats, cuts: Floats, freedom: int) -> float:
    """The p-value of the model, against one whose hazard has a factor of its own in each stage."""
    size, formulas, failures = len(point), model.formulas, model.sample.failures

    def likelihood(points: Floats) -> Floats:
        values = model.values(points[:, :size])
        logs = np.hstack([np.zeros((len(points), 1)), points[:, size:]])
        factors = np.exp(logs)
        edges = formulas.cumulative_hazard(np.append(0.0, cuts), *values)
        gains = factors[:, :-1] * np.diff(edges)
        reached = np.hstack([np.zeros((len(points), 1)), gains.cumsum(axis=1)])

        def hazard(ages: Floats) -> Floats:
            stage = np.searchsorted(cuts, ages)
            within = formulas.cumulative_hazard(ages, *values) - edges[:, stage]
            return np.asarray(reached[:, stage] + factors[:, stage] * within)

        return model.sample.log_likelihood(
            hazard,
            lambda ages: (
                formulas.log_hazard_rate(ages, *values) + logs[:, np.searchsorted(cuts, ages)]
            ),
        )

    start = np.append(point, np.zeros(len(cuts)))
    bounds = np.vstack([model.bounds, np.tile([-12.0, 12.0], (len(cuts), 1))])
    ascend = climb_one_peak if model.is_plain else climb
    top = ascend(likelihood, start, bounds, np.full(len(start), 1 / np.sqrt(failures)))
    plain, staged = likelihood(np.array([start, top]))
    deviance = 2 * (staged - plain) / (1 + len(start) / failures)  # which few failures inflate
    return float(special.chdtrc(freedom, max(deviance, 0.0)))


def _worst_stage(model: LifeModel, point: Floats, cuts: Floats) -> tuple[str, list[str]]:
    """Words for the stage whose failures are furthest from those expected, and models to try."""
    ages, counts = model.sample.found
    oldest = np.append(model.sample.ends.ages, ages).max()
    if model.sample.between.size:  # failures can be counted only up to an inspection
        cuts = ages[np.searchsorted(ages, cuts).clip(max=len(ages) - 1)]
    edges = np.unique([0.0, *cuts, oldest])
    seen = np.bincount(np.searchsorted(edges, ages) - 1, counts, len(edges) - 1)
    expected = np.diff(_expected(model, point, edges))
    worst = int(np.argmax(special.kl_div(seen, expected)))
    span = f"from age {edges[worst]:.4g} to {edges[worst + 1]:.4g}"
    words = f"{span}, failures number {seen[worst]:,.0f} where it expects {_rough(expected[worst])}"
    if seen[-1] < expected[-1] / 3:
        return words, ["limited-failure", "weibull-mixture"]
    if seen[0] < expected[0]:
        return words, ["weibull3", "lognormal", "gamma"]
    return words, ["weibull", "weibull-mixture"]


def _rough(count: float) -> str:
    return f"{count:,.0f}" if count >= 10 else f"{count:.2g}"
