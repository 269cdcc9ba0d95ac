"""Confidence limits for the parameters of a life and for what follows from them."""

import functools
from collections.abc import Sequence

import numpy as np
import scipy

from reliopt._support.arrays import Floats
from reliopt.core.types import Interval
from reliopt.models.lifetime.fit.contour import contour, extremes
from reliopt.models.lifetime.fit.likelihood import Maximum, OfPoints, with_slope
from reliopt.models.lifetime.fit.models import LifeModel
from reliopt.models.lifetime.fit.result import CONFIDENCE
from reliopt.models.lifetime.fit.sample import Sample

_MANY_FOR_ONE, _MANY_FOR_TWO, _MANY_FOR_ANY = 25, 200, 1000  # failures, by the parameters
_PLAIN = ("weibull", "lognormal", "gamma", "exponential")
_ENDLESS = 40.0  # a limit whose logarithm is so far from the estimate's is 0 or infinite
_ON_EDGE = 1e-5
_ATTEMPTS, _SHORTER_MOVES = 3, 24


def is_by_ratio(model: LifeModel) -> bool:
    """Whether the failures are too few for the normal approximation."""
    is_plain = model.family in _PLAIN and not model.sample.between.size
    many = _MANY_FOR_ONE if len(model.free) == 1 else _MANY_FOR_TWO
    return model.sample.failures < (many if is_plain else _MANY_FOR_ANY)


def size_of(sample: Sample) -> int:
    """The size by which a likelihood ratio is corrected.

    It is the number of failures if the last one ended the observation. If units were watched
    beyond that, simulation shows that about half of the correction is needed.
    """
    goes_on = sample.between.size or sample.ends.ages[-1] > sample.exact.ages[-1]
    return 2 * sample.failures - 1 if goes_on else sample.failures


def chance_of_deviance(deviance: float, failures: int, parameters: int) -> float:
    """The p-value of a likelihood-ratio test of one quantity, corrected as `critical_deviance`."""
    freedom = max(failures - parameters + 1, 1)
    squared = freedom * np.expm1(max(deviance, 0.0) / (freedom + parameters - 1))
    return float(2 * scipy.special.stdtr(freedom, -np.sqrt(squared)))


def critical_deviance(failures: int, parameters: int, score: float | None = None) -> float:
    """Twice the fall in log-likelihood at a confidence limit, or at a standard normal `score`.

    For many failures this is the quantile of chi-squared, which is too small for few. So it is the
    value that is exact for the mean of a normal sample of as many values as there are failures.
    With one parameter there is no spread to estimate, and Bartlett's factor for a rate serves.
    """
    tail = (1 + CONFIDENCE) / 2 if score is None else scipy.special.ndtr(score)
    if parameters == 1:
        return float(scipy.special.ndtri(tail) ** 2 * (1 + 1 / (6 * failures)))
    freedom = max(failures - parameters + 1, 1)
    squared = scipy.special.stdtrit(freedom, tail) ** 2
    return float((freedom + parameters - 1) * np.log1p(squared / freedom))


class Limits:
    """The range of any function of the parameters, over the points that the sample allows."""

    def __init__(self, model: LifeModel, maximum: Maximum) -> None:
        self._model, self._maximum = model, maximum
        self._steps = np.sqrt(np.diag(maximum.covariance)).clip(max=1.0)
        variances, directions = np.linalg.eigh(maximum.covariance)
        self._axes = (directions * np.sqrt(variances).clip(max=3.0)).T
        self._critical = critical_deviance(size_of(model.sample), model.freedom)
        self._allowed = [maximum.point]
        self._contour = None
        if is_by_ratio(model) and model.is_plain:
            self._contour = contour(model.log_likelihood, maximum, self._critical, model.bounds)

    def of_parameters(self) -> dict[str, Interval]:
        """The interval of each free parameter. An end that the sample leaves open is 0 or inf."""
        intervals = {}
        rounds = 2 if len(self._model.own) > 2 else 1  # one's limit may lead to another's further
        for at, name in list(enumerate(self._model.free)) * rounds:
            ends = self.of(lambda points, at=at: points[:, at])  # type: ignore[misc]
            is_open = (ends - self._model.bounds[at]) * [1, -1] < _ON_EDGE
            ends = np.where(is_open, [0.0 if name == "location" else -np.inf, np.inf], ends)
            low, high = np.sort(self._model.value(name, ends)).tolist()
            intervals[name] = (low, high)
        return intervals

    def of(self, function: OfPoints) -> Floats:
        """The low and the high limit of a function that is free of bounds, such as a logarithm."""
        if self._contour is not None:
            around = function(self._contour)
            if around.max() - around.min() < _ENDLESS:
                return extremes(around)
        point, covariance = self._maximum.point, self._maximum.covariance
        value, slope = with_slope(function, point, self._steps)
        slope = slope / self._steps
        error = float(np.sqrt(slope @ covariance @ slope))
        signs = np.array([-1.0, 1.0])
        if not is_by_ratio(self._model):
            return np.asarray(value + signs * scipy.special.ndtri((1 + CONFIDENCE) / 2) * error)
        for sign in signs:
            if error:
                move = sign * np.sqrt(self._critical) * covariance @ slope / error
                self._allowed.append(self._towards(move))
            known = sign * function(np.array(self._allowed))
            if np.isfinite(known.max()):
                self._push(function, sign / (error or 1.0), self._allowed[known.argmax()])
        values = function(np.array(self._allowed))
        ends = np.array([np.nanmin(values), np.nanmax(values)])
        is_endless = np.isfinite(value) & (np.abs(ends - value) > _ENDLESS)
        return np.where(is_endless, signs * np.inf, ends)

    def _room(self, points: Floats) -> Floats:
        """Above 0 at the points that the sample allows, and below 0 at others."""
        deviance = 2 * (self._maximum.log_likelihood - self._model.log_likelihood(points))
        return np.asarray(np.arcsinh(self._critical / 4) - np.arcsinh(deviance.clip(max=1e300) / 4))

    def _towards(self, move: Floats) -> Floats:
        """An allowed point that is as far along a move from the estimate as may be."""
        points = self._maximum.point + move * 0.85 ** np.arange(_SHORTER_MOVES)[:, None]
        points = np.vstack([points.clip(*self._model.bounds.T), self._maximum.point])
        return np.asarray(points[np.argmax(self._room(points) > 0)])

    def _push(self, function: OfPoints, weight: float, start: Floats) -> None:
        """Add to the allowed points the one at which `weight` times a function is greatest."""
        axes, bounds, best = self._axes, self._model.bounds, start
        most, ones = weight * float(function(start[None])[0]), np.ones(len(start))

        def loss(move: Floats) -> tuple[float, Floats]:
            value, slope = with_slope(lambda moves: function(start + moves @ axes), move, ones)
            return min(max(-weight * value, -1e6), 1e6), -weight * slope

        @functools.lru_cache(1)
        def margins(move: tuple[float, ...]) -> tuple[Floats, Floats]:
            """How far a point is within the likelihood's limit and each bound, with the slopes."""
            nonlocal best, most
            point = start + move @ axes
            room, slope = with_slope(lambda at: self._room(start + at @ axes), np.array(move), ones)
            found = np.concatenate([[room], point - bounds[:, 0], bounds[:, 1] - point])
            if found.min() > -_ON_EDGE:
                value = weight * float(function(point[None])[0])
                best, most = (point, value) if value > most else (best, most)
            return found, np.concatenate([[slope], axes.T, -axes.T])

        within = {
            "type": "ineq",
            "fun": lambda move: margins(tuple(move))[0],
            "jac": lambda move: margins(tuple(move))[1],
        }
        for _ in range(_ATTEMPTS):
            move, before = np.linalg.solve(axes.T, best - start), most
            found = scipy.optimize.minimize(
                loss, move, jac=True, method="SLSQP", constraints=within
            )
            if most == before or (found.success and abs(most + found.fun) < 1e-3):
                break
        self._allowed.append(best)


def summary_of(
    model: LifeModel, point: Floats, at: Sequence[float], limits: Limits | None
) -> dict[str, object]:
    """The mean, B10, the median and the reliability at each age, with limits if there are any.

    Where nothing has failed, `point` is the shortest credible life, and gives the low limits.
    """
    formulas = model.formulas

    def entry(formula: OfPoints, is_hazard: bool = False) -> dict[str, float | None]:
        def logarithm(points: Floats) -> Floats:
            return np.log(formula(points)).ravel()

        value = logarithm(point[None])[0]
        found = np.exp([value, *(limits.of(logarithm) if limits else (np.nan, np.nan))])
        if is_hazard:
            found = np.exp(-found[[0, 2, 1]])
        if not model.sample.failures:
            found = np.array([np.nan, found[0], 1.0 if is_hazard else np.inf])
        numbers = [each if np.isfinite(each) else None for each in found.tolist()]
        return dict(zip(("value", "low", "high"), numbers, strict=True))

    def reliability(age: float) -> dict[str, float | None]:
        ages = np.array([age], float)
        return {"age": age} | entry(lambda points: model.cumulative_hazard(points, ages), True)

    return {
        "mean": entry(lambda points: formulas.mean(*model.values(points))),
        "b10": entry(lambda points: formulas.quantile(0.1, *model.values(points))),
        "median": entry(lambda points: formulas.quantile(0.5, *model.values(points))),
        "reliability": [reliability(age) for age in at],
    }
