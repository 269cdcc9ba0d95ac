"""Fits a distribution to records of failures. surpyval gives the starting point."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError
from reliopt.lifetime import format1
from reliopt.lifetime.continuous import Continuous
from reliopt.lifetime.families import FAMILIES
from reliopt.lifetime.fit.likelihood import maximize_likelihood
from reliopt.lifetime.fit.records import Records
from reliopt.lifetime.fit.result import Fit, fit_at

_FEW_FAILURES = 10


class _Model(NamedTuple):
    """A family that can be fitted: its name in surpyval, and the names of its parameters.

    A point of its likelihood holds the logarithms of a typical life and of any shape.
    """

    in_surpyval: str
    names: tuple[str, ...]


LIFE_MODELS = {
    "weibull": _Model("Weibull", ("scale", "shape")),
    "lognormal": _Model("LogNormal", ("mu", "sigma")),
    "gamma": _Model("Gamma", ("scale", "shape")),
    "exponential": _Model("Exponential", ("rate",)),
}


def life_of(model: str, parameters: Mapping[str, float]) -> Continuous:
    """The distribution that the parameters of a fit describe."""
    form = FAMILIES[model][0]
    return cast(Continuous, form.make(*(parameters[name] for name in form.required)))


BEST_AMONG = tuple(LIFE_MODELS)


def is_life_model(text: str) -> bool:
    """Whether text names a model of lives."""
    return text in LIFE_MODELS


def fit_life(records: Records, model: str, method: str, at: Sequence[float] = ()) -> Fit:
    """Fit one of `LIFE_MODELS` by maximum likelihood or by rank regression."""
    failures, names = int(records.weight @ records.failed), LIFE_MODELS[model].names
    if not failures:
        raise InputError("no unit has failed, so no life can be fitted")
    if len(np.unique(records.time[records.failed])) < len(names):
        raise InputError(f"{model} needs failures at two different times; try exponential")

    def named(point: Floats) -> dict[str, float]:
        first = {"mu": point[0], "rate": np.exp(-point[0])}.get(names[0], np.exp(point[0]))
        return dict(zip(names, map(float, [first, *np.exp(point[1:])]), strict=True))

    def likelihood(point: Floats) -> float:
        life = life_of(model, named(point.clip(-199, 199)))
        at_end = format1.cumulative_hazard(life, records.time)
        at_entry = format1.cumulative_hazard(life, records.entry)
        ending = np.where(records.failed, life.log_density(records.time), -at_end)
        return float(records.weight @ (ending + at_entry))

    data = {"failures": failures, "running": int(records.weight.sum()) - failures}
    doubt = "With so few failures, the fit is rough." if failures < _FEW_FAILURES else ""
    shared: dict[str, Any] = {"data": data, "message": doubt, "_records": records}
    if method == "rank-regression":
        point = _by_rank_regression(records, model)
        aic = 2 * (len(point) - likelihood(point))
        shared |= {"parameters": named(point), "log_likelihood": likelihood(point), "aic": aic}
        return Fit(model=model, method=method, **shared)
    maximum = maximize_likelihood(likelihood, _starting_point(records, model))
    if not maximum:
        raise InputError(f"the {model} fit does not converge, as these records leave it open")
    return fit_at(model, maximum, named, **shared)


def _by_rank_regression(records: Records, model: str) -> Floats:
    """The point that a straight line on probability paper gives, with Benard's ranks."""
    if records.entry.any() or model == "gamma":
        raise InputError("rank regression takes neither entry ages nor gamma; use likelihood")
    return _by_surpyval(records, model, how="MPP", heuristic="Benard", rr="y")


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
    family = getattr(surpyval, LIFE_MODELS[model].in_surpyval)
    censored, counts = (~records.failed).astype(int), records.weight.astype(int)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        first, *rest = family.fit(records.time / unit, censored, counts, **options).params
        if model == "gamma":
            return np.log([unit / rest[0], first])
        typical = {"lognormal": first, "exponential": -np.log(first)}.get(model, np.log(first))
        return np.array([typical + np.log(unit), *np.log(rest)])
