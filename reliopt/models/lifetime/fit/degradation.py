"""Fits a process to the increments of wear between readings."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError, quote
from reliopt.models.lifetime.degradation.measurements import DegradationPath
from reliopt.models.lifetime.fit.gauge import Increments, noisy_likelihood
from reliopt.models.lifetime.fit.likelihood import Maximum, maximize_likelihood
from reliopt.models.lifetime.fit.result import CONFIDENCE, Fit, fit_at

WEAR_MODELS = (
    *("wiener", "wiener-power", "wiener-mixed", "wiener-power-mixed"),
    *("gamma-process", "gamma-process-power"),
)

_LEAST_SCATTER = 1e-12  # of the mean wear; any less is rounding
_SHOWS_NOISE = 3.32  # the gain in log-likelihood that exact readings pass one time in 200
_FALL_AT_LIMIT = special.chdtri(1, 1 - CONFIDENCE) / 2  # of log-likelihood
_LEAST_SIGMA = 0.01  # the scatter that wear gains over all the readings, as a share of the noise


class _Estimate(NamedTuple):
    """A maximum whose coordinates are the logarithms of the `free` parameters."""

    free: list[str]
    fixed: dict[str, float]
    maximum: Maximum

    @property
    def values(self) -> dict[str, float]:
        return self.fixed | dict(zip(self.free, np.exp(self.maximum.point).tolist(), strict=True))


def fit_wear(paths: Mapping[str, DegradationPath], model: str) -> Fit:
    """Fit one of `WEAR_MODELS` by maximum likelihood.

    A Wiener process gets the parameter `noise` if the readings show errors of the gauge.
    """
    steps = _increments(paths)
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
    rising = steps._replace(
        before=steps.before / span, after=steps.after / span, change=sign * steps.change
    )
    pace, scatter = _by_moments(rising, wiener)
    guesses = {"pace": pace, "scatter": scatter, "power": 1.0, "drift_sd": pace / 5}
    start = {name: guesses[name] for name in ("pace", "scatter", *names)}
    if wiener:
        found = _wiener_estimate(rising, start)
    else:
        found = _estimate(_gamma_likelihood, rising, start, {})
    if not found:
        why = "the units differ too little" if "drift_sd" in names else "the readings leave it open"
        raise InputError(f"the {model} fit does not converge, as {why}; try a simpler model")
    fit = _in_own_units(found, model, paths, sign, span)
    if "noise" not in found.free:
        return fit
    message = "The readings have errors, whose standard deviation is the parameter noise."
    if "scatter" in found.free:
        return replace(fit, message=f"{message} Only sigma is of the wear itself.")
    limit = _most_sigma(rising, found) / math.sqrt(span)
    return replace(
        fit,
        aic=fit.aic + 2,
        intervals=fit.intervals | {"sigma": (0.0, limit)},
        message=f"{message} They may explain all the scatter, so sigma may be 0.",
    )


def _increments(paths: Mapping[str, DegradationPath]) -> Increments:
    """The steps of all units. If all that were read at time 0 have one value, that is nominal."""
    at_zero = [path.value[0] for path in paths.values() if path.time[0] == 0]
    is_nominal = len(set(at_zero)) == 1 and (len(at_zero) > 1 or at_zero[0] == 0)
    pieces = [
        (np.full(len(t) - 1, at), t[:-1], t[1:], np.diff(v), 2.0 - (is_nominal & (t[:-1] == 0)))
        for at, (t, v) in enumerate(paths.values())
    ]
    return Increments(*map(np.concatenate, zip(*pieces, strict=True)))


def _estimate(
    likelihood: Callable[..., float],
    steps: Increments,
    start: dict[str, float],
    fixed: dict[str, float],
) -> _Estimate | None:
    """The maximum over the parameters in `start`, with the span of the readings as time's unit."""
    fixed = {"power": 1.0, "drift_sd": 0.0} | fixed

    def at(point: Floats) -> float:
        return likelihood(steps, **fixed | dict(zip(start, np.exp(point), strict=True)))

    maximum = maximize_likelihood(at, np.log(list(start.values())))
    return _Estimate(list(start), fixed, maximum) if maximum else None


def _wiener_estimate(steps: Increments, start: dict[str, float]) -> _Estimate | None:
    """The estimate with errors in the readings if that is clearly likelier, and else without."""
    exact = _estimate(_wiener_likelihood, steps, start, {})
    if len(steps.change) <= len(start) + 1:
        return exact
    noisy = _noisy_estimate(steps, {name: exact.values[name] for name in start} if exact else start)
    if "drift_sd" not in start or (exact and noisy):
        return noisy if exact and _gain(noisy, exact) > _SHOWS_NOISE else exact
    # One has no maximum, so the model of like units shows whether there is noise.
    alike = _wiener_estimate(steps, {name: start[name] for name in start if name != "drift_sd"})
    if exact:
        return None if _gain(alike, exact) > _SHOWS_NOISE else exact
    return noisy if alike and "noise" in alike.free else None


def _gain(one: _Estimate | None, other: _Estimate) -> float:
    """By how much one estimate's log-likelihood exceeds another's."""
    return one.maximum.log_likelihood - other.maximum.log_likelihood if one else -math.inf


def _noisy_estimate(steps: Increments, start: dict[str, float]) -> _Estimate | None:
    """The estimate with errors in the readings.

    The normal approximation fails for a scatter that may be 0, so that is fixed at its estimate,
    or else just above 0, as a process needs some.
    """
    noise = start["scatter"] * math.sqrt(np.mean(steps.after - steps.before) / 2)
    halved = start | {"scatter": start["scatter"] / 2, "noise": noise / 2}
    both = _estimate(noisy_likelihood, steps, halved, {})
    others = {name: value for name, value in start.items() if name != "scatter"} | {"noise": noise}
    steady = _estimate(noisy_likelihood, steps, others, {"scatter": _LEAST_SIGMA * noise})
    if not steady or _gain(both, steady) > _FALL_AT_LIMIT:
        return both
    if both and _gain(both, steady) > 0:
        return _estimate(noisy_likelihood, steps, others, {"scatter": both.values["scatter"]})
    return steady


def _most_sigma(steps: Increments, found: _Estimate) -> float:
    """The upper confidence limit of a sigma that may be 0, by its profile likelihood."""
    least = found.maximum.log_likelihood - _FALL_AT_LIMIT

    def excess(log_sigma: float) -> float:
        def loss(point: Floats) -> float:
            free = dict(zip(found.free, np.exp(point), strict=True))
            free["scatter"] = math.exp(log_sigma)
            return -noisy_likelihood(steps, **found.fixed | free)

        best = optimize.minimize(loss, found.maximum.point, method="Nelder-Mead")
        return float(-best.fun - least)

    low = math.log(found.fixed["scatter"])
    high = math.log(100 * found.values["noise"] / math.sqrt((steps.after - steps.before).min()))
    return math.exp(optimize.brentq(excess, low, high, xtol=1e-3))


def _in_own_units(
    found: _Estimate, model: str, paths: Mapping[str, DegradationPath], sign: float, span: float
) -> Fit:
    """The fit in the user's unit of time, and with the sign of the wear."""
    best, free, maximum = found.values, found.free, found.maximum
    wiener = model.startswith("wiener")
    mean_pace = best["pace"] * (1 if wiener else best["scatter"])
    firsts = [
        v[0] - sign * mean_pace * (t[0] / span) ** best["power"]
        for t, v in paths.values()
        if len(t) > 1
    ]
    shift = np.eye(len(free))  # in the user's unit of time, pace depends on power
    paced = [at for at, name in enumerate(free) if name in ("pace", "drift_sd")]
    if "power" in free:
        shift[paced, free.index("power")] = -best["power"] * math.log(span)
    point = maximum.point.copy()
    point[paced] -= best["power"] * math.log(span)
    if wiener and "scatter" in free:
        point[free.index("scatter")] -= math.log(span) / 2
    fixed_sigma = best["scatter"] / math.sqrt(span)
    start = float(np.mean(firsts))

    def named(at: Floats) -> dict[str, float]:
        rest = dict(zip(free, np.exp(at).tolist(), strict=True))
        pace, scatter = rest.pop("pace"), rest.pop("scatter", fixed_sigma)
        own = (
            {"drift": sign * pace, "sigma": scatter}
            if wiener
            else {"shape": pace, "scale": sign * scatter}
        )
        return own | rest | {"start": start}

    maximum = maximum._replace(point=point, covariance=shift @ maximum.covariance @ shift.T)
    data = {"units": len(paths), "readings": sum(len(path.time) for path in paths.values())}
    return fit_at(model, maximum, named, data=data, _records=paths)


def _by_moments(steps: Increments, wiener: bool) -> list[float]:
    """The pace and scatter of a linear process that all units share, by the method of moments."""
    lengths = steps.after - steps.before
    mean = float(steps.change.sum() / lengths.sum())
    variance = float(np.mean((steps.change - mean * lengths) ** 2 / lengths))
    if variance < (_LEAST_SCATTER * mean) ** 2:
        raise InputError("these readings fit no process, as the wear is steady and has no scatter")
    return [mean, math.sqrt(variance)] if wiener else [mean**2 / variance, variance / mean]


def _wiener_likelihood(
    steps: Increments, pace: float, scatter: float, power: float, drift_sd: float
) -> float:
    """The log-likelihood of a Wiener process, with each unit's normal drift integrated out."""
    variance = scatter**2 * (steps.after - steps.before)
    clock = steps.after**power - steps.before**power
    residual = steps.change - pace * clock
    information = drift_sd**2 * np.bincount(steps.unit, clock**2 / variance)
    evidence = drift_sd * np.bincount(steps.unit, clock * residual / variance)
    between = np.log1p(information) - evidence**2 / (1 + information)
    return -float((np.log(2 * np.pi * variance) + residual**2 / variance).sum() + between.sum()) / 2


def _gamma_likelihood(
    steps: Increments, pace: float, scatter: float, power: float, drift_sd: float
) -> float:
    """The log-likelihood of a gamma process.

    A step without change is taken to be smaller than the least change that was measured.
    """
    shape, seen = pace * (steps.after**power - steps.before**power), steps.change > 0
    unseen = np.log(special.gammainc(shape[~seen], steps.change[seen].min() / scatter))
    return float(
        stats.gamma.logpdf(steps.change[seen], shape[seen], scale=scatter).sum() + unseen.sum()
    )
