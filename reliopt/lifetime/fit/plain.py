"""Estimates the four plain families from exact ages. surpyval gives the starting point.

These estimates enter the digests of stored problems, so they must not change in the last bit.
"""

import warnings
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError
from reliopt.lifetime import format1
from reliopt.lifetime.continuous import Continuous
from reliopt.lifetime.families import FAMILIES
from reliopt.lifetime.fit.formulas import LIFE_MODELS
from reliopt.lifetime.fit.likelihood import Maximum, maximize_likelihood
from reliopt.lifetime.fit.records import Records

IN_SURPYVAL = {
    "weibull": "Weibull",
    "lognormal": "LogNormal",
    "gamma": "Gamma",
    "exponential": "Exponential",
}


def naming(model: str) -> Callable[[Floats], dict[str, float]]:
    """The function that turns the logarithms of a typical life and of a shape into parameters."""
    names = LIFE_MODELS[model].names

    def named(point: Floats) -> dict[str, float]:
        first = {"mu": point[0], "rate": np.exp(-point[0])}.get(names[0], np.exp(point[0]))
        return dict(zip(names, map(float, [first, *np.exp(point[1:])]), strict=True))

    return named


def plain_maximum(records: Records, model: str) -> Maximum | None:
    """The maximum of the likelihood, or None if there is no clear one."""
    named, form = naming(model), FAMILIES[model][0]

    def likelihood(point: Floats) -> float:
        parameters = named(point.clip(-199, 199))
        life = cast(Continuous, form.make(*(parameters[name] for name in form.required)))
        at_end = format1.cumulative_hazard(life, records.time)
        at_entry = format1.cumulative_hazard(life, records.entry)
        ending = np.where(records.failed, life.log_density(records.time), -at_end)
        return float(records.weight @ (ending + at_entry))

    return maximize_likelihood(likelihood, _starting_point(records, model))


def by_rank_regression(records: Records, model: str, regressed: str) -> Floats:
    """The point that a straight line on probability paper gives, with Benard's ranks.

    `regressed` is "y" to make the errors in probability least, and "x" for those in age.
    """
    if records.entry.any() or model == "gamma":
        raise InputError("rank regression takes neither entry ages nor gamma; use likelihood")
    return _by_surpyval(records, model, how="MPP", heuristic="Benard", rr=regressed)


def _starting_point(records: Records, model: str) -> Floats:
    """surpyval's estimate, or the exponential life where it has none."""
    exposure = records.weight @ (records.time - records.entry) or records.time.max()
    mean = float(exposure / (records.weight @ records.failed))
    start = np.log([mean, 1.0])[: len(LIFE_MODELS[model].names)]
    watched = Records._make(each[records.time > records.entry] for each in records)
    if not watched.failed.any():
        return start
    try:
        found = _by_surpyval(watched, model)
    except (ValueError, ArithmeticError, RuntimeError):
        return start
    return found if np.isfinite(found).all() else start


def _by_surpyval(records: Records, model: str, **options: Any) -> Floats:
    """surpyval's estimate, as a point of the likelihood."""
    import surpyval

    unit = np.median(records.time)
    if records.entry.any():
        options["tl"] = records.entry / unit
    family = getattr(surpyval, IN_SURPYVAL[model])
    censored, counts = (~records.failed).astype(int), records.weight.astype(int)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        first, *rest = family.fit(records.time / unit, censored, counts, **options).params
        if model == "gamma":
            return np.log([unit / rest[0], first])
        typical = {"lognormal": first, "exponential": -np.log(first)}.get(model, np.log(first))
        return np.array([typical + np.log(unit), *np.log(rest)])
