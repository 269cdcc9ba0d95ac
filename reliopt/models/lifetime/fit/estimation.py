"""Finds the estimate of any model of lives, from starting points that the sample suggests."""

import functools
import itertools
from dataclasses import replace
from typing import TypeVar

import numpy as np
import scipy

from reliopt._support.arrays import Floats
from reliopt.models.lifetime.fit.likelihood import (
    Maximum,
    climb,
    climb_one_peak,
    maximize_likelihood,
)
from reliopt.models.lifetime.fit.models import LifeModel

M = TypeVar("M", bound=LifeModel)

_PLAIN_VALUES = {"location": 0.0, "share": 1.0}
_NO_GAIN = 1e-4  # of log-likelihood
_AT_BOUND = 1e-4
_NARROW = 0.1  # the standard deviation of the logarithms of the ages at failure


def estimate(model: M) -> tuple[M, Maximum | None]:
    """The highest clear maximum of the likelihood, or None, with the model that has it.

    Where a `location` of 0 or a `share` of 1 is best, that model has the parameter fixed there.
    """
    steps = np.full(len(model.free), 0.3)
    starts = _starts(model)
    by_newton = functools.partial(climb_one_peak, derivatives=model.derivatives)
    ascend = by_newton if model.is_plain else climb
    tops = [ascend(model.log_likelihood, start, model.bounds, steps) for start in starts]
    tops.sort(key=lambda top: -float(model.log_likelihood(top)))
    candidates = [*tops, *starts] if model.is_plain else tops  # a climb may stray along a ridge
    best = next(filter(None, (_settled(model, point) for point in candidates)), None)
    extra = [name for name in _PLAIN_VALUES if name in model.free]
    if not extra or model.family == "weibull-mixture" or len(model.own) == 1:
        return model, best
    plain, simpler = estimate(
        replace(model, fixed={**model.fixed, extra[0]: _PLAIN_VALUES[extra[0]]})
    )
    if best and not (simpler and simpler.log_likelihood > best.log_likelihood - _NO_GAIN):
        return model, best
    lowest = min(float(model.log_likelihood(top)) for top in tops)
    is_edge = best or (simpler and simpler.log_likelihood > lowest - _NO_GAIN)
    return (plain, simpler) if is_edge else (model, None)


def _settled(model: LifeModel, top: Floats) -> Maximum | None:
    """The exact maximum near a point, if there is one inside the bounds."""

    def is_inside(point: Floats) -> bool:
        low, high = model.bounds.T
        return bool(((low + _AT_BOUND < point) & (point < high - _AT_BOUND)).all())

    if not is_inside(top):
        return None
    if model.family == "weibull-mixture" and not model.fixed and top[1] > top[3]:
        top = np.array([-top[0], *top[3:5], *top[1:3], *top[5:]])  # the shorter life comes first
    found = maximize_likelihood(
        lambda point: float(model.log_likelihood(point)),
        top,
        model.log_likelihood,
        model.derivatives,
    )
    return found if found and is_inside(found.point) else None


def _starts(model: LifeModel) -> list[Floats]:
    """Points to search from: several where there may be many maxima, or one that is far to seek."""
    sample = model.sample
    ages, counts = sample.found
    oldest = np.append(sample.ends.ages, ages).max(keepdims=True)
    exposure = sample.expected_failures(lambda age: age, oldest)[0] or oldest[0]
    typical = np.log(exposure / sample.failures)
    guesses = [{"scale": typical, "mu": typical, "rate": typical}]
    if "shape" in model.fixed and model.formulas.names[:2] == ("scale", "shape"):
        guesses.append({"scale": np.log(oldest[0])})
    if "location" in model.free:
        guesses = [{"scale": typical, "shape": 0.5, "location": at} for at in (0.05, 1.0, 3.0)]
        if model.first_failure > ages[0]:  # a regression measures the location against a later age
            for guess in guesses:
                share = -np.expm1(-guess["location"]) * ages[0] / model.first_failure
                guess["location"] = -np.log1p(-share)
    logs, shares = np.log(ages), counts.cumsum() / counts.sum()
    centre = np.average(logs, weights=counts)
    spread = np.sqrt(np.average((logs - centre) ** 2, weights=counts))
    if model.family == "gamma" and 0 < spread < _NARROW:
        guesses.append({"scale": centre + 2 * np.log(spread), "shape": -2 * np.log(spread)})
    units = sample.ends.counts.sum() + sample.between[2][sample.between[0] == 0].sum()
    failed = sample.failures / (units + 1)
    if model.family == "limited-failure":
        early = {"share": scipy.special.logit(failed), "scale": centre}
        guesses = [early, {"share": 1.0, "scale": typical}]
    if model.family == "weibull-mixture":
        guesses = [
            {
                "share": scipy.special.logit(split * failed),
                "scale_1": np.interp(split * 0.6, shares, logs),
                "scale_2": np.interp(0.6 + 0.4 * split, shares, logs) if failed > 0.5 else typical,
                "shape_1": shape,
                "shape_2": 1.0,
            }
            for split, shape in itertools.product((0.05, 0.25, 0.5, 0.75, 0.95), (0.0, 1.2))
        ]
    return [np.array([guess.get(name, 0.0) for name in model.free]) for guess in guesses]


def shortest_life(model: LifeModel, confidence: float) -> Floats:
    """The point at which it is just credible that no unit failed, where only the scale is free."""

    def excess(coordinate: float) -> float:
        value = float(model.log_likelihood(np.array([coordinate])))
        return float(max(value, -1e6) - np.log1p(-confidence))

    low, high = model.bounds[0]
    return np.array([scipy.optimize.brentq(excess, low - 500, high + 500, xtol=1e-13)])
