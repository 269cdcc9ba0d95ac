"""Accelerated-life regression: fits a life that depends on covariates, and gives it for any row."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError, quote
from reliopt.core.types import Interval
from reliopt.files.tables.table import Row
from reliopt.models.lifetime.fit.acceleration import (
    TIMED,
    AcceleratedModel,
    contributions_of,
    stretched_records,
)
from reliopt.models.lifetime.fit.checks import check_of, trend_from
from reliopt.models.lifetime.fit.covariates import Conditions, Covariate, design_of, stated_terms
from reliopt.models.lifetime.fit.estimation import estimate
from reliopt.models.lifetime.fit.intervals import Limits, summary_of
from reliopt.models.lifetime.fit.likelihood import Maximum, with_slope
from reliopt.models.lifetime.fit.lives import described, edge_notes, model_of
from reliopt.models.lifetime.fit.models import LifeModel
from reliopt.models.lifetime.fit.records import Records
from reliopt.models.lifetime.fit.result import Fit

_LARGEST_SHIFT = 500.0  # the exponential of much more is no float


class Regression(NamedTuple):
    """What a fit keeps, to give the life under any conditions."""

    covariates: list[Covariate]
    names: list[str]
    """The name of each coordinate, as `parameters` has it."""
    design: Floats
    model: AcceleratedModel
    maximum: Maximum
    stated: dict[str, list[float]]
    """The terms of the covariates that `conditions` gave a value."""


def fit_accelerated(
    records: Records,
    conditions: Conditions,
    text: str,
    at: Sequence[float],
    stated: Mapping[str, object],
) -> Fit:
    """Fit the model that `text` names. The summary is for the `stated` conditions."""
    plain = model_of(records, text)
    if not plain.sample.failures:
        raise InputError("no unit has failed, so no effect of a covariate can be fitted")
    covariates, design = design_of(conditions, records.failed)
    names = [name for each in covariates for name in each.names]
    _check_request(plain, names)
    given = stated_terms(covariates, stated)
    with np.errstate(all="ignore"):
        asked = _model(plain, records, design)
        model, maximum = estimate(asked)
        if not maximum:
            cause = f"the {plain.family} fit does not converge, as these records leave it open"
            raise InputError(f"{cause}; try fewer covariates, or a simpler model")
        terms = _terms_of_summary(covariates, model.centre, given)
        model = replace(model, terms=np.concatenate(terms))
        limits = Limits(model, maximum)
        parameters, intervals, errors = _estimates(model, maximum, limits, names)
        shown = {c.heading: c.value_at(each) for c, each in zip(covariates, terms, strict=True)}
        regression = Regression(covariates, [*model.own, *names], design, model, maximum, given)
        found = Fit(
            model=model.family,
            parameters=parameters,
            log_likelihood=maximum.log_likelihood,
            aic=2 * (len(asked.free) - maximum.log_likelihood),
            intervals=intervals,
            standard_errors=errors,
            message=edge_notes(asked, model),
            summary=summary_of(model, maximum.point, at, limits) | {"conditions": shown},
            check=_check(regression, records),
            covariates=[
                {"covariate": each.text, "column": each.heading, "levels": list(each.levels)}
                for each in covariates
            ],
            _maximum=maximum,
            _likelihood=model.log_likelihood if len(model.own) > 2 else None,
            _life_model=model,
            _regression=regression,
        )
    return described(found, plain, records)


def terms_of_row(fit: Fit, row: Row, conditions: object = None) -> tuple[float, ...]:
    """The terms of a row's own conditions. Stated `conditions` stand in for empty cells."""
    regression: Regression = fit._regression
    if not isinstance(conditions, Mapping | None):
        raise InputError("conditions must be a table, such as { temperature = 40 }")
    stated = regression.stated | stated_terms(regression.covariates, conditions or {})
    terms: list[float] = []
    for covariate in regression.covariates:
        column = covariate.column_in(row.table)
        if covariate.text in stated and not (column and row.has(column)):
            terms += stated[covariate.text]
        elif column:
            terms += covariate.terms_of(row, column)
        else:
            cause = f"the life depends on {quote(covariate.heading)}"
            raise InputError(f"{cause}; add such a column, or give it in conditions beside fit")
    return tuple(terms)


def fit_under(fit: Fit, terms: Sequence[float] | None = None) -> Fit:
    """A regression as the plain fit for some terms, by default those of its summary.

    It keeps the regression's estimate and covariance, so all conditions share their uncertainty.
    """
    regression: Regression = fit._regression
    model = regression.model
    if terms is not None:
        model = replace(model, terms=np.array(terms))
    if abs(model.shift(regression.maximum.point, model.terms)) > _LARGEST_SHIFT:
        raise InputError("these conditions are too far from those of the fit; check their units")
    return replace(
        fit,
        parameters=model.named(regression.maximum.point),
        intervals={},
        standard_errors={},
        covariates=[],
        groups={},
        _named=model.named,
        _regression=regression._replace(model=model),
    )


def equivalent_records(regression: Regression, records: Records) -> Records:
    """The records with the ages that their units would have had under the model's conditions."""
    model, point = regression.model, regression.maximum.point
    shifts = model.shift(point, model.terms) - model.shift(point, regression.design)
    return stretched_records(records, shifts)


def _check_request(plain: LifeModel, names: list[str]) -> None:
    for name, value in plain.fixed.items():
        if name in TIMED and (name, value) != ("location", 0):
            raise InputError(
                f"{name} depends on the covariates, so it cannot be fixed", key="model"
            )
    for name in set(names) & set(plain.formulas.names):
        cause = f"{quote(name)} is also a parameter of {plain.family}; rename the column"
        raise InputError(cause, key="covariates")
    if plain.sample.failures < (needed := len(plain.free) + len(names)):
        cause = f"{needed} parameters need at least as many failures"
        raise InputError(f"{cause}, and there are {plain.sample.failures}; try fewer covariates")


def _model(plain: LifeModel, records: Records, design: Floats) -> AcceleratedModel:
    """The model to fit. Its guess is by least squares, or by a Weibull if it has many peaks."""
    centre = np.average(design, axis=0, weights=records.weight)
    spread = design.std(axis=0)
    standard = (design - centre) / spread
    contributions = contributions_of(records, standard, plain.family == "power-law")

    def starting_from(guess: Floats, family: str, fixed: Mapping[str, float]) -> AcceleratedModel:
        sample = model_of(stretched_records(records, -standard @ guess), family).sample
        return AcceleratedModel(family, fixed, sample, contributions, centre, spread, guess, centre)

    with_intercept = np.column_stack([np.ones(len(standard)), standard])
    guess = np.linalg.lstsq(with_intercept, np.log(records.time))[0][1:]
    if not plain.is_plain:
        weibull = starting_from(guess, "weibull", {})
        if maximum := estimate(weibull)[1]:
            guess = weibull.slopes(maximum.point)
    return starting_from(guess, plain.family, plain.fixed)


def _terms_of_summary(
    covariates: list[Covariate], centre: Floats, stated: Mapping[str, list[float]]
) -> list[Floats]:
    """The terms of each covariate: as stated, or else its first level or its mean."""
    ends = np.cumsum([len(each.names) for each in covariates])
    return [
        np.array(stated.get(each.text, np.zeros_like(mean) if each.levels else mean))
        for each, mean in zip(covariates, np.split(centre, ends[:-1]), strict=True)
    ]


def _estimates(
    model: AcceleratedModel, maximum: Maximum, limits: Limits, names: list[str]
) -> tuple[dict[str, float], dict[str, Interval], dict[str, float]]:
    """The parameters where every term is 0, and the coefficients; their intervals and errors."""
    point, origin = maximum.point, replace(model, terms=np.zeros(len(names)))
    if abs(model.shift(point, origin.terms)) > _LARGEST_SHIFT:
        cause = "the life where every covariate is 0 is too extreme to write"
        raise InputError(f"{cause}; subtract a usual value from each column", key="covariates")
    shown = dict(zip(model.free, [*model.own, *names], strict=True))
    intervals = _allowing_for_coefficients(model, limits.of_parameters())
    parameters, errors = origin.named(point), {}
    steps = np.sqrt(np.diag(maximum.covariance))
    correlations = maximum.covariance / np.outer(steps, steps)
    for at, name in enumerate(model.free):

        def value(points: Floats, at: int = at, name: str = name) -> Floats:
            if name in model.own:
                return np.ravel(origin.values(points)[model.formulas.names.index(name)])
            return model.value(name, points[:, at])

        parameters[shown[name]], slope = with_slope(value, point, steps)
        errors[shown[name]] = float(np.sqrt(slope @ correlations @ slope))
        if name == "mu":
            intervals[name] = tuple(limits.of(value).tolist())
        elif name in TIMED:
            low, high = np.exp(limits.of(lambda points: np.log(value(points)))).tolist()
            intervals[name] = (0.0 if intervals[name][0] == 0 else low, high)
    return parameters, {shown[name]: ends for name, ends in intervals.items()}, errors


def _allowing_for_coefficients(
    model: AcceleratedModel, intervals: dict[str, Interval]
) -> dict[str, Interval]:
    """The intervals, with that of the shape or sigma widened towards more scatter.

    Each coefficient takes up a degree of freedom, so the likelihood understates the scatter.
    """
    freedom = model.sample.failures - 1
    variance = freedom / max(freedom - len(model.centre), 1)
    if "sigma" in intervals:
        low, high = intervals["sigma"]
        return intervals | {"sigma": (low, high * variance**0.5)}
    if "shape" in intervals:
        low, high = intervals["shape"]
        power = 1.0 if model.family == "gamma" else 0.5
        return intervals | {"shape": (low / variance**power, high)}
    return intervals


def _check(regression: Regression, records: Records) -> dict[str, object]:
    """The check of the life against the records, once the covariates' effects are taken out."""
    model, maximum = regression.model, regression.maximum
    is_repaired = model.family == "power-law"
    central = regression._replace(model=replace(model, terms=model.centre))
    records = equivalent_records(central, records if is_repaired else _as_rounded(records))
    plain = LifeModel(model.family, model.fixed, model_of(records, model.family).sample)
    point = maximum.point[: len(model.own)].copy()
    if "location" in model.own:
        share = central.model.named(maximum.point)["location"] / plain.first_failure
        point[model.own.index("location")] = -np.log1p(-share)
    check = check_of(plain, point)
    has_trend = is_repaired and not model.fixed
    if has_trend and (steady := estimate(replace(model, fixed={"shape": 1.0}))[1]):
        trend = trend_from(model, maximum.point, steady.log_likelihood)
        check |= trend | {"sentence": f"{trend['sentence']} {check['sentence']}"}
    return check


def _as_rounded(records: Records) -> Records:
    """If most failures share their ages, take each to lie anywhere since the age before."""
    exact = records.failed & (records.working == records.time)
    ages = np.unique(records.time[exact])
    if not len(ages) or records.weight @ exact < 2 * len(ages) or records.entry.any():
        return records
    before = np.append(0.0, ages)[np.searchsorted(ages, records.time)]
    return records._replace(working=np.where(exact, before, records.working))
