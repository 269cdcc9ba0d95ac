"""Fits a process to the increments of wear between readings."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from reliopt._support.arrays import Floats, Ints
from reliopt.core.errors import InputError, quote
from reliopt.models.lifetime.degradation.measurements import DegradationPath
from reliopt.models.lifetime.fit.likelihood import maximize_likelihood
from reliopt.models.lifetime.fit.result import Fit, fit_at

WEAR_MODELS = (
    *("wiener", "wiener-power", "wiener-mixed", "wiener-power-mixed"),
    *("gamma-process", "gamma-process-power"),
)

_LEAST_SCATTER = 1e-12  # of the mean wear; any less is rounding


class _Increments(NamedTuple):
    """The steps between readings: for each its unit, its two times, and the change in wear."""

    unit: Ints
    before: Floats
    after: Floats
    change: Floats


def fit_wear(paths: Mapping[str, DegradationPath], model: str) -> Fit:
    """Fit one of `WEAR_MODELS` by maximum likelihood."""
    pieces = [
        (np.full(len(t) - 1, at), t[:-1], t[1:], np.diff(v))
        for at, (t, v) in enumerate(paths.values())
    ]
    steps = _Increments(*map(np.concatenate, zip(*pieces, strict=True)))
    names = [name for word, name in (("power", "power"), ("mixed", "drift_sd")) if word in model]
    if len(steps.change) < 3 + len(names) or not steps.change.sum():
        raise InputError(f"{model} needs {3 + len(names)} steps between readings, and a net change")
    if "drift_sd" in names and len(np.unique(steps.unit)) < 3:
        raise InputError(f"{model} needs readings of 3 units, to see how they differ")
    sign, span = math.copysign(1, steps.change.sum()), float(steps.after.max())
    wiener = model.startswith("wiener")
    if not wiener and (sign * steps.change < 0).any():
        unit = list(paths)[steps.unit[np.argmin(sign * steps.change)]]
        raise InputError(f"the wear of unit {quote(unit)} turns back, as only that of wiener can")
    rising = _Increments(steps.unit, steps.before / span, steps.after / span, sign * steps.change)

    def values(point: Floats) -> dict[str, float]:
        """The parameters at a point, with the span of the readings as the unit of time."""
        return {"power": 1.0, "drift_sd": 0.0} | dict(
            zip(["pace", "noise", *names], np.exp(point), strict=True)
        )

    likelihood = _wiener_likelihood if wiener else _gamma_likelihood
    start = _by_moments(rising, wiener)
    guesses = {"power": 1.0, "drift_sd": start[0] / 5}
    maximum = maximize_likelihood(
        lambda point: likelihood(rising, **values(point)),
        np.log([*start, *(guesses[name] for name in names)]),
    )
    if not maximum:
        why = "the units differ too little" if "drift_sd" in names else "the readings leave it open"
        raise InputError(f"the {model} fit does not converge, as {why}; try a simpler model")
    best = values(maximum.point)
    mean_pace = best["pace"] * (1 if wiener else best["noise"])
    firsts = [
        v[0] - sign * mean_pace * (t[0] / span) ** best["power"]
        for t, v in paths.values()
        if len(t) > 1
    ]
    shift = np.eye(len(maximum.point))  # to the user's unit of time, in which pace depends on power
    paced = [0, len(shift) - 1] if "drift_sd" in names else [0]
    if "power" in names:
        shift[paced, 2] = -best["power"] * math.log(span)
    point = maximum.point.copy()
    point[paced] -= best["power"] * math.log(span)
    if wiener:
        point[1] -= math.log(span) / 2

    def named(at: Floats) -> dict[str, float]:
        pace, noise, *rest = np.exp(at).tolist()
        own = (
            {"drift": sign * pace, "sigma": noise}
            if wiener
            else {"shape": pace, "scale": sign * noise}
        )
        return own | dict(zip(names, rest, strict=True)) | {"start": float(np.mean(firsts))}

    maximum = maximum._replace(point=point, covariance=shift @ maximum.covariance @ shift.T)
    data = {"units": len(paths), "readings": len(paths) + len(steps.change)}
    return fit_at(model, maximum, named, data=data, _records=paths)


def _by_moments(steps: _Increments, wiener: bool) -> list[float]:
    """The pace and the noise of a linear process that all units share, by the method of moments."""
    lengths = steps.after - steps.before
    mean = float(steps.change.sum() / lengths.sum())
    variance = float(np.mean((steps.change - mean * lengths) ** 2 / lengths))
    if variance < (_LEAST_SCATTER * mean) ** 2:
        raise InputError("these readings fit no process, as the wear is steady and has no scatter")
    return [mean, math.sqrt(variance)] if wiener else [mean**2 / variance, variance / mean]


def _wiener_likelihood(
    steps: _Increments, pace: float, noise: float, power: float, drift_sd: float
) -> float:
    """The log-likelihood of a Wiener process, with each unit's normal drift integrated out."""
    variance = noise**2 * (steps.after - steps.before)
    clock = steps.after**power - steps.before**power
    residual = steps.change - pace * clock
    information = drift_sd**2 * np.bincount(steps.unit, clock**2 / variance)
    evidence = drift_sd * np.bincount(steps.unit, clock * residual / variance)
    between = np.log1p(information) - evidence**2 / (1 + information)
    return -float((np.log(2 * np.pi * variance) + residual**2 / variance).sum() + between.sum()) / 2


def _gamma_likelihood(
    steps: _Increments, pace: float, noise: float, power: float, drift_sd: float
) -> float:
    """The log-likelihood of a gamma process.

    A step without change is taken to be smaller than the least change that was measured.
    """
    shape, seen = pace * (steps.after**power - steps.before**power), steps.change > 0
    unseen = np.log(special.gammainc(shape[~seen], steps.change[seen].min() / noise))
    return float(
        stats.gamma.logpdf(steps.change[seen], shape[seen], scale=noise).sum() + unseen.sum()
    )
