"""Fits a model of lives to records of failures, and says how far the fit can be trusted."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from reliopt.core.errors import InputError, quote
from reliopt.models.lifetime.continuous import Continuous
from reliopt.models.lifetime.families import FAMILIES, MAY_NEVER_END
from reliopt.models.lifetime.fit.checks import check_of, trend_of
from reliopt.models.lifetime.fit.estimation import estimate, shortest_life
from reliopt.models.lifetime.fit.formulas import LIFE_MODELS as LIFE_MODELS
from reliopt.models.lifetime.fit.intervals import Limits, is_by_ratio, summary_of
from reliopt.models.lifetime.fit.models import LifeModel, family_named, read_model_text
from reliopt.models.lifetime.fit.records import Records
from reliopt.models.lifetime.fit.regression import STRAIGHT_ON_PAPER, by_rank_regression
from reliopt.models.lifetime.fit.result import CONFIDENCE, Fit, fit_at
from reliopt.models.lifetime.fit.sample import sample_of_lives, sample_of_repairs

BEST_AMONG = ("weibull", "lognormal", "gamma", "exponential")
"""The models that "best" compares."""

_FEW_FAILURES = 10
_REGRESSIONS = {
    "rank-regression": (
        "y",
        "Probability is regressed on age (y on x); rank-regression-x regresses the other way.",
    ),
    "rank-regression-x": (
        "x",
        "Age is regressed on probability (x on y); rank-regression regresses the other way.",
    ),
}
_WAYS_OUT = {
    "weibull3": "; fix the location, or try weibull",
    "weibull-mixture": "; fix a shape, or try weibull or limited-failure",
    "limited-failure": "; fix the share or the shape, or try weibull",
}


def is_life_model(text: str) -> bool:
    """Whether text names a model of lives, with or without fixed parameters."""
    return family_named(text) in LIFE_MODELS


def life_of(model: str, parameters: Mapping[str, float]) -> Continuous:
    """The distribution that the parameters of a fit describe."""
    if model == "limited-failure" and parameters["share"] < 1:
        raise InputError(MAY_NEVER_END)
    form = FAMILIES[model if model in FAMILIES else "weibull"][0]
    return cast(Continuous, form.unchecked(parameters))


def model_of(records: Records, text: str) -> LifeModel:
    """The model that text such as "weibull(shape=2)" names, for some records."""
    family, fixed = read_model_text(text)
    sample = (sample_of_repairs if family == "power-law" else sample_of_lives)(records)
    model = LifeModel(family, fixed, sample)
    if sample.failures and fixed.get("location", -1) >= model.first_failure:
        raise InputError(f"location must be below {model.first_failure:g}, the first failure")
    return model


def fit_life(records: Records, model: str, method: str, at: Sequence[float] = ()) -> Fit:
    """Fit a model by maximum likelihood or rank regression, with the reliability `at` some ages."""
    for age in at:
        if not 0 <= age < math.inf:
            raise InputError(f"{quote(age)} is no age; it must be 0 or more", key="at")
    asked = model_of(records, model)
    failures = asked.sample.failures
    with np.errstate(all="ignore"):
        if not failures:
            found = _lower_limit(asked, method, at)
        elif method in _REGRESSIONS:
            found = _by_regression(asked, records, method, at)
        else:
            found = _by_likelihood(asked, at)
    return described(found, asked, records)


def described(found: Fit, asked: LifeModel, records: Records) -> Fit:
    """A fit with its records, their counts, and any doubts about them."""
    failures = asked.sample.failures
    data = {"failures": failures, "running": int(records.weight.sum()) - failures}
    message = " ".join(filter(None, [found.message, *_doubts(asked, records)]))
    return replace(found, data=dict(data), message=message, _records=records)


def _doubts(model: LifeModel, records: Records) -> list[str]:
    """Sentences on what the records are too poor to show."""
    doubts, failures = [], model.sample.failures
    if failures == 1 and len(model.free) > 1:
        doubts.append(
            "With one failure, the fit is little more than a guess; "
            "fix the shape from experience, as in weibull(shape=2)."
        )
    elif 0 < failures < _FEW_FAILURES:
        doubts.append("With so few failures, the fit is rough.")
    if model.family == "power-law" and len(np.unique(records.unit)) == len(records.unit) > 1:
        doubts.append(
            "No unit has two records, so each record is taken as a unit of its own; "
            "if some belong together, name their unit in a column."
        )
    return doubts


def _by_likelihood(asked: LifeModel, at: Sequence[float]) -> Fit:
    model, maximum = estimate(asked)
    family = model.family
    if not maximum:
        if len(model.sample.found.ages) == 1 < len(model.free):
            raise InputError(f"{family} needs failures at two different times; try exponential")
        cause = f"the {family} fit does not converge, as these records leave it open"
        raise InputError(cause + _WAYS_OUT.get(family, ""))
    found, limits = fit_at(family, maximum, model.named), Limits(model, maximum)
    intervals = limits.of_parameters() if is_by_ratio(model) else found.intervals
    check = check_of(model, maximum.point)
    if family == "power-law" and not model.fixed:
        trend = trend_of(model, maximum.point)
        check |= trend | {"sentence": f"{trend['sentence']} {check['sentence']}"}
    return replace(
        found,
        aic=2 * (len(asked.free) - maximum.log_likelihood),
        intervals=intervals,
        summary=summary_of(model, maximum.point, at, limits),
        check=check,
        message=edge_notes(asked, model),
        _likelihood=model.log_likelihood if len(model.free) > 2 else None,
        _life_model=model,
    )


def edge_notes(asked: LifeModel, fitted: LifeModel) -> str:
    """A sentence for each parameter that the fit has fixed at the edge of its range."""
    return " ".join(
        f"The best {name} is {value:g}, as in a plain Weibull; the intervals take that as known."
        for name, value in fitted.fixed.items()
        if name not in asked.fixed
    )


def _by_regression(model: LifeModel, records: Records, method: str, at: Sequence[float]) -> Fit:
    if model.family not in STRAIGHT_ON_PAPER or model.fixed or model.sample.between.size:
        cause = "rank regression takes only weibull, lognormal or exponential, with nothing fixed"
        raise InputError(f"{cause} and no inspections; use likelihood")
    if records.entry.any():
        raise InputError("rank regression takes no entry ages; use likelihood")
    if len(model.sample.exact.ages) < len(model.free):
        raise InputError("rank regression needs failures at two different times; use likelihood")
    regressed, sentence = _REGRESSIONS[method]
    point = by_rank_regression(records, model.family, regressed)
    likelihood = float(model.log_likelihood(point))
    return Fit(
        model=model.family,
        method=method,
        parameters=model.named(point),
        log_likelihood=likelihood,
        aic=2 * (len(point) - likelihood),
        message=sentence,
        summary=summary_of(model, point, at, None),
        check=check_of(model, point),
    )


def _lower_limit(model: LifeModel, method: str, at: Sequence[float]) -> Fit:
    """The shortest life that is credible, for records without a failure."""
    is_scaled = model.free in (["scale"], ["rate"], ["mu"]) and "share" not in model.fixed
    oldest = model.sample.ends.ages.max(initial=0.0)
    if not is_scaled or method != "likelihood" or oldest <= model.fixed.get("location", 0.0):
        fix = "for a lower limit, fix the shape, as in weibull(shape=2), and use likelihood"
        raise InputError(f"no unit has failed, so no life can be fitted; {fix}")
    point, (name,) = shortest_life(model, CONFIDENCE), model.free
    parameters, likelihood = model.named(point), float(model.log_likelihood(point))
    limit, side = parameters[name], "at most" if name == "rate" else "at least"
    return Fit(
        model=model.family,
        method="lower-limit",
        parameters=parameters,
        log_likelihood=likelihood,
        aic=2 * (1 - likelihood),
        intervals={name: (0.0, limit) if name == "rate" else (limit, math.inf)},
        message=f"No unit has failed, so there is no estimate: the {name} is {side} {limit:.4g}, "
        f"with {CONFIDENCE:.0%} confidence.",
        summary=summary_of(model, point, at, None),
        check={"fits": None, "sentence": "Without a failure, the fit cannot be checked."},
    )
